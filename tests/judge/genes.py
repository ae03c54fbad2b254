"""All that is free in a trial, as numbers from -1 to 1, for a population that is bred to do harm.

A problem's constants, the start and each choice of an oracle read their numbers here, by a key.
Arrays have the population on one axis, so one pass through a method tries all its members.
"""

import numpy as np


class Genes:
    def __init__(self, generator, size):
        self.generator, self.size, self.table = generator, size, {}

    def _fresh(self, shape):
        """Often exactly -1, 0 or 1, since edges, kinks and ties are where claims fail."""
        values = self.generator.uniform(-1.35, 1.35, shape).clip(-1, 1)
        return np.where(self.generator.random(shape) < 0.12, 0.0, values)

    def __call__(self, key, *shape, tree=()):
        """An array of shape (*tree, size, *shape). `tree` has an axis for each earlier draw."""
        if (key, shape, tree) not in self.table:
            self.table[key, shape, tree] = self._fresh((self.size, *tree, *shape))
        return np.moveaxis(self.table[key, shape, tree], 0, len(tree))

    def share(self, key, *shape):
        """From 0 to 1."""
        return (self(key, *shape) + 1) / 2

    def breed(self, scores):
        """Keep the best eighth, and replace the others by changed copies of those.

        Some copies are changed in few places, since a problem may have hundreds of genes.
        """
        best = np.argsort(-scores)[: max(self.size // 8, 1)]
        parents = np.resize(best, self.size)
        rates = self.generator.choice([1, 0.4, 0.15], self.size)
        for key, values in self.table.items():
            copies = values[parents]
            nudged = (copies + self.generator.normal(0, 0.2, copies.shape)).clip(-1, 1)
            luck = self.generator.random(copies.shape)
            rate = rates.reshape(-1, *[1] * (copies.ndim - 1))
            changed = np.where(luck < 0.1 * rate, self._fresh(copies.shape), copies)
            changed = np.where(luck > 1 - 0.2 * rate, nudged, changed)
            changed[: len(best)] = copies[: len(best)]
            self.table[key] = changed
