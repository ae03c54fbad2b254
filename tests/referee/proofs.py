"""A referee who has only the printed LaTeX, and tries each statement on a concrete problem.

A false or an undefined statement raises an AssertionError.
"""

import operator
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from referee.formulas import expression, name_of, parse
from referee.problems import Problem
from referee.runs import At, Iterate, Method

_MATH = r"\$([^$]+)\$"
_NUMBERED = re.compile(r"\\pepnumbered\{(\d+)\}\{([^$]*)\}\{([A-Za-z]+ .*)\}")
_TOLERANCE = 1e-8
_EXACT = {"<": operator.lt, ">": operator.gt, r"\ne": operator.ne}
#: The iteration at which a step of an induction is tried.
_LATER = 3


def referee(latex, seed=0, **values):
    """Return how many statements of each kind were checked. `values` are of the free symbols."""
    theorem, proof = re.search(r"n\{theorem\}(.*)n\{proof\}(.*)d\{proof\}", latex, re.S).groups()
    reader = _Reader(theorem, values, np.random.default_rng(seed))
    reader.method.counts_iterations = "marks a vector of iteration" in proof
    reader.read([line for line in proof.splitlines() if line])
    return reader.checked


def _formula(line):
    found = re.fullmatch(r"\\pepformula\{(.*?)\.?\}", line)
    return found[1] if found else None


def _holds(at, text):
    sides, signs = parse(text)
    values = list(map(at, sides))
    return all(map(_compare, signs, values, values[1:]))


def _compare(sign, left, right):
    if sign in _EXACT:
        return _EXACT[sign](left, right)
    if sign == "=":
        return np.allclose(left, right, rtol=_TOLERANCE, atol=_TOLERANCE)
    return (left - right if sign == r"\ge" else right - left) >= -_TOLERANCE


def _summands(tree):
    return tree.parts if tree.kind == "sum" else [(1, tree)]


class _Reader:
    def __init__(self, theorem, values, random):
        self.checked, self.inequalities, self.added = Counter(), {}, []
        self.method = method = Method(numbers={name_of(k): v for k, v in values.items()})
        before, state, after = re.split(rf"From the state {_MATH}", theorem)
        self._parameters(before)
        method.problem = problem = Problem(before, At(method, Iterate({})), random)
        self._draws(after.partition(" computes")[0])
        iteration, claim = re.split(r"\bThen\b", after)
        self._definitions(iteration)
        if averaged := re.search(r"states after \$1\$ to \$(\d+)\$", iteration):
            method.averaged = int(averaged[1])
        start = {
            name: np.array([problem.vector() for _ in range(problem.terms)])
            if f"{name}^+" in method.tables
            else problem.start()
            for name in map(name_of, state.strip("()").split(", "))
        }
        for sentence in re.findall(r"At the start (.*?)\.\s", iteration):
            for tied, given in (each.split(" = ") for each in re.findall(_MATH, sentence)):
                start[name_of(tied)] = start[name_of(given)]
        self.at = self.start = At(method, Iterate(start))
        for equations in re.findall(r"be a [a-z ]+ with (.*?\$)[.,] [A-Za-z]", before):
            for each in re.findall(_MATH, equations):
                self._require("stationarity", _holds(self.at, each), each)
        self._claim(claim)

    def _require(self, kind, is_true, text):
        assert is_true, f"this {kind} is false: {text}"
        self.checked[kind] += 1

    def _parameters(self, text):
        """Take the definitions. The values that were given must meet the hypotheses."""
        sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
        for sentence in (each for each in sentences if re.match(r"Put|Here \$[^$]* = ", each)):
            for each in re.findall(_MATH, sentence):
                self.method.define(each)
        for sentence in (each for each in sentences if re.match("Let(?!.* be a )", each)):
            for each in re.findall(_MATH, sentence):
                if "dots" not in each:
                    assert _holds(At(self.method, Iterate({})), each), f"the values fail {each}"

    def _draws(self, text):
        problem = self.method.problem
        how = r"uniformly|with probabilities (?:\$[^$]+\$,? ?)+"
        pattern = rf"(term|block|option) {_MATH}(?: of \S+)? ({how})"
        for what, name, how in re.findall(pattern, text):
            count = problem.terms if what == "term" else problem.blocks
            chances = list(map(expression, re.findall(_MATH, how)))
            self.method.draws[name_of(name)] = chances or [1 / count] * count

    def _definitions(self, text):
        for line in text.splitlines():
            inline = re.sub(r"At the start .*?\.(\s|$)", "", line)
            for each in [_formula(line)] if _formula(line) else re.findall(_MATH, inline):
                if " = " in each and "dots" not in each:
                    self.method.define(each)

    def _claim(self, text):
        """A limit must be a fixed point of the pseudo-code, whatever is drawn."""
        limits = re.findall(rf"At the solution {_MATH}", text)
        state = {}
        for (variable, limit), _ in map(parse, limits):
            if variable.name in self.start.iterate.state:
                state[variable.name] = self.at(limit)
            else:
                state[variable.parts[0].name] = np.array([at(limit) for at in self.at.entries()])
        solution = self.method.problem.solution
        if len(solution) == 1 and state:
            (star,) = solution.values()
            fixed = dict.fromkeys(self.start.iterate.state, star) | state
            for _, at in At(self.method, Iterate(fixed)).outcomes():
                later = at.following().iterate.state
                is_fixed = all(np.allclose(later[name], fixed[name]) for name in fixed)
                self._require("limit", is_fixed, limits)

    def read(self, lines):
        is_our_case, are_lemmas, is_function = True, False, False
        for line in lines:
            formula = _formula(line)
            if case := re.match(r"\\textbf\{Case (.*)\}", line):
                is_our_case = all(_holds(self.start, k) for k in re.findall(_MATH, case[1]))
            elif numbered := _NUMBERED.fullmatch(line):
                self.inequalities[numbered[1]] = numbered[2], numbered[3]
            elif formula is None:
                are_lemmas = line.startswith("No weight is negative")
                is_function = line.endswith("Put")
                self._sentences(line, is_our_case)
            elif is_function:
                self.method.define(re.sub(r"^V_\{\{k\}\}", "V", formula))
            elif is_our_case and are_lemmas:
                self._require("lemma", _holds(self.at, formula), formula)
            elif is_our_case:
                self._goal(formula)

    def _sentences(self, line, is_our_case):
        if line.startswith(r"Let ${k} \ge 1$"):
            self.at = self.start
            for _ in range(_LATER):
                self.at = self.at.outcomes()[-1][1].following()
        elif line.startswith("For the first iteration"):
            self.at = self.start
        weights = re.search(r"[Aa]dd (.*)\. Multiplied out", line)
        self.added = re.findall(_MATH, weights[1]) if weights else []
        for slope in re.findall(_MATH, line.partition(". Here ")[2]):
            self._slope(slope, is_our_case)
        if is_our_case and (kept := re.match(rf"By induction, {_MATH}", line)):
            self._require("lemma", _holds(self.at, kept[1]), line)

    def _slope(self, text, is_our_case):
        """Either a new name for one of the slopes at a point, or the value of a gradient."""
        equation, _, among = text.partition(r" \in ")
        if among:
            self.method.define(equation)
        places = [k for _, at in self.at.outcomes() for k in at.entries()] if is_our_case else []
        for at in places:
            if among:
                head, point = expression(among.removeprefix(r"\partial ")).parts
                is_true = at.term(head).has_slope(at(point), at(parse(equation)[0][0]))
            else:
                is_true = _holds(at, equation)
            self._require("slope", is_true, text)

    def _gap(self, number):
        """By how much the inequality holds, with only the means that its note names."""
        text, note = self.inequalities[number]
        (left, right), (sign,) = parse(text)
        places = self.at.outcomes() if "in expectation" in note else [(1, self.at)]
        if "averaged over $j$" in note:
            count = self.method.problem.terms
            places = [(p / count, replace(at, j=j)) for p, at in places for j in range(count)]
        gap = sum(p * (at(left) - at(right)) for p, at in places) * (-1 if sign == r"\le" else 1)
        self._require("inequality", _compare("=" if sign == "=" else r"\ge", gap, 0), text)
        return gap, sign

    def _goal(self, text):
        (left, squares, *_), signs = parse(text)
        assert signs[0] == (r"\ge" if self.added else "="), text
        total = size = 0
        for each in self.added:
            factor, number = re.fullmatch(r"(.*?)(?: \\times )?\\text\{\((\d+)\)\}", each).groups()
            weight = self.at(expression({"": "1", "-": "-1"}.get(factor, factor)))
            gap, sign = self._gap(number)
            self._require("weight", weight >= -_TOLERANCE or sign == "=", each)
            total += weight * gap
        for sign, square in _summands(squares):
            last = square.parts[-1] if square.kind == "product" else square
            is_square = last.name.endswith(r"\rVert^2") or r"\langle" not in square.name
            value = sign * self.at(square)
            self._require("square", is_square and value >= -_TOLERANCE, square.name)
            total, size = total + value, size + abs(value)
        self._require("identity", abs(self.at(left) - total) <= _TOLERANCE * (1 + size), text)
