"""Concrete noise and errors, with no more properties than the theorem's words give them."""

import re

import numpy as np

from referee.formulas import name_of

#: Noise has two results. Their chances differ, so that it is not symmetric.
CHANCES = (0.25, 0.75)
_RESULTS = (np.sqrt(3), -1 / np.sqrt(3))
#: How much of its bound a disturbance takes. What it leaves makes the bound's weight matter.
_SHARE = 0.9

_NOISE = (
    r"\$([^$]+)\$ is a random vector that has, given all before it, "
    r"the mean 0 and a mean square of at most its argument"
)
_ERROR = r"(?:An error|\$([^$]+)\$) is any vector whose norm is at most its argument"


class Disturbances:
    """`noise` and `error` are the names of the two operations, or None."""

    def __init__(self, text, size, seed):
        noise, error = re.search(_NOISE, text), re.search(_ERROR, text)
        self.noise = noise and name_of(noise[1])
        self.error = error and name_of(error[1] or r"\mathrm{error}")
        self.are_entries_independent = "the entries are independent" in text
        self.size, self.seed = size, seed

    def _direction(self, history):
        vector = np.random.default_rng([self.seed, *history]).normal(size=self.size)
        return _SHARE * vector / np.linalg.norm(vector)

    def of_noise(self, mean_square, history, result):
        """`history` has numbers that tell the place and all that was drawn before it."""
        return _RESULTS[result] * np.sqrt(mean_square) * self._direction(history)

    def of_error(self, norm, history):
        return norm * self._direction(history)
