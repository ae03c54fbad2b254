"""A concrete problem of the class that a theorem's words describe.

Its solution is not 0, and each term has a slope there that is not 0, wherever stationarity allows.
"""

import re

import numpy as np

from referee.formulas import expression, name_of

_SYMBOL = r"\$([^$]+)\$"


class Quadratic:
    """Or an affine operator, if the matrix is not symmetric."""

    def __init__(self, matrix, centre, slope, height):
        self.matrix, self.centre, self.tilt, self.height = matrix, centre, slope, height

    def slope(self, x):
        return self.matrix @ (x - self.centre) + self.tilt

    def value(self, x):
        return self.height + (self.slope(x) + self.tilt) @ (x - self.centre) / 2

    def prox(self, x, step):
        moved = x - self.centre - step * self.tilt
        return self.centre + np.linalg.solve(np.eye(len(x)) + step * self.matrix, moved)

    def has_slope(self, x, slope):
        return np.allclose(self.slope(x), slope)

    def block(self, mask):
        return Quadratic(self.matrix * np.outer(mask, mask), self.centre, mask * self.tilt, 1)


class Mean:
    def __init__(self, terms):
        self.terms = terms

    def slope(self, x):
        return np.mean([term.slope(x) for term in self.terms], axis=0)

    def value(self, x):
        return np.mean([term.value(x) for term in self.terms])


class Cone:
    """A multiple of the distance from a point, rounded off. It is convex and Lipschitz."""

    def __init__(self, bound, centre):
        self.bound, self.centre = bound, centre

    def value(self, x):
        return self.bound * np.hypot(np.linalg.norm(x - self.centre), 1)

    def slope(self, x):
        return self.bound**2 * (x - self.centre) / self.value(x)

    def has_slope(self, x, slope):
        return np.allclose(self.slope(x), slope)


class Ball:
    """The indicator of a ball that has that outer normal at that point of its boundary."""

    def __init__(self, diameter, point, normal):
        self.radius, self.point, self.normal = diameter / 2, point, normal
        self.centre = point - self.radius * normal / np.linalg.norm(normal)

    def value(self, x):
        assert np.linalg.norm(x - self.centre) <= self.radius + 1e-9
        return 0

    def slope(self, x):
        return self.normal if np.allclose(x, self.point) else np.zeros_like(x)

    def lmo(self, direction):
        return self.centre - self.radius * direction / np.linalg.norm(direction)

    def prox(self, x, step):
        away = x - self.centre
        return self.centre + away * min(1, self.radius / np.linalg.norm(away))

    def has_slope(self, x, slope):
        return np.allclose(self.prox(x + slope, 1), x)


class Problem:
    """`number` gives the value of a formula in the parameters."""

    def __init__(self, theorem, number, random):
        self.number, self.random = number, random
        self.blocks = self._count(rf"has {_SYMBOL} blocks", theorem)
        self.terms = self._count(rf"mean of {_SYMBOL} terms", theorem)
        self.size = 6 if 6 % self.blocks == 0 else self.blocks
        self.masks = np.kron(np.eye(self.blocks), np.ones(self.size // self.blocks))
        point = re.search(rf"Let {_SYMBOL} be a (?:minimiser|zero|stationary)", theorem)[1]
        self.solution = {name_of(each): self.vector() for each in point.strip("()").split(", ")}
        self.functions, self.couplings, self.operators = {}, {}, set()
        objective = name_of(re.search(rf"Consider .*?{_SYMBOL}", theorem)[1])
        clauses = re.split(r"; (?:and )?", re.search(r"Here (.*?)\. [A-Z]", theorem)[1])
        pulls = {star: np.zeros(self.size) for star in self.solution}
        for clause in (each for each in clauses if each.startswith("the coupling")):
            self._couple(clause, objective, pulls)
        described = dict(re.findall(rf"^{_SYMBOL}.*? is (.*)", "\n".join(clauses), re.MULTILINE))
        for star, pull in pulls.items():
            variable = star.removesuffix(r"^\star")
            here = {
                name_of(name): words
                for name, words in described.items()
                if len(pulls) == 1 or f"{name_of(name)}({variable})" in objective
            }
            total = pull if rf"\max_{variable}" in objective else -pull
            for name, slope in zip(here, self._shares(total, len(here)), strict=True):
                self.functions[name] = self._term(here[name], self.solution[star], slope)
                if re.search("monotone|nonexpansive|cocoercive|^Lipschitz", here[name]):
                    self.operators.add(name)

    def _count(self, pattern, theorem):
        found = re.search(pattern, theorem)
        return round(self.number(expression(found[1]))) if found else 1

    def vector(self):
        return self.random.normal(size=self.size)

    def start(self):
        """A point that lies in any set."""
        for term in self.functions.values():
            if isinstance(term, Ball):
                return (term.centre + term.lmo(self.vector())) / 2
        return self.vector()

    def _shares(self, total, count):
        free = [self.vector() for _ in range(count - 1)]
        return [*free, total - sum(free)]

    def _couple(self, clause, objective, pulls):
        name = name_of(re.search(_SYMBOL, clause)[1])
        bound = min(self.number(expression(each)) for each in re.findall(r"\\le (.*?)\$", clause))
        matrix = self.random.normal(size=(self.size, self.size))
        self.couplings[name] = matrix = matrix * bound / np.linalg.norm(matrix, 2)
        ends = re.search(rf"\\langle{re.escape(name)}\((.*?)\),\\;(.*?)\\rangle", objective)
        source, target = (end + r"^\star" for end in ends.groups())
        pulls[source] += matrix.T @ self.solution[target]
        pulls[target] += matrix @ self.solution[source]

    def _term(self, words, star, slope):
        listed = ", ".join(re.findall(r"\((\$.*?\$)\)(?: |$)", words))
        given = [each.split(" = ") for each in re.findall(_SYMBOL, listed)]
        constants = {sides[0][:3]: self.number(expression(sides[-1])) for sides in given}
        if "indicator" in words:
            return Ball(constants.get("D", 1), star, slope)
        if "M" in constants:
            return Cone(constants["M"], star)
        if "the mean of" in words:
            slopes = self._shares(self.terms * slope, self.terms)
            return Mean([self._quadratic(words, constants, star, each) for each in slopes])
        return self._quadratic(words, constants, star, slope)

    def _quadratic(self, words, constants, star, slope):
        low, high = constants.get(r"\mu", 0), constants.get("L", 3)
        turn = np.linalg.qr(self.random.normal(size=(self.size, self.size)))[0]
        matrix = turn @ np.diag(np.linspace(low, high, self.size)) @ turn.T
        if "separable" in words:
            matrix *= self.masks.T @ self.masks
        if "nonexpansive" in words:
            matrix = np.eye(self.size) - 0.9 * turn
        elif "monotone" in words and not low:
            matrix += turn - turn.T
            matrix *= high / np.linalg.norm(matrix, 2)
        return Quadratic(matrix, star, slope, self.random.normal())
