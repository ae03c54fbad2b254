"""The proof that a person would write.

It has few inequalities and terms, low degrees and simple fractions. Floats at sample points choose
all of these. The identities and the signs are then worked out exactly.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

from pepcert.exact.errors import LimitError
from pepcert.search.programs.solvers import SolverError
from pepcert.search.theorems.directions import with_directions
from pepcert.search.theorems.functions import MANNERS, Found, FunctionSearch
from pepcert.search.theorems.goals import Function, Goal
from pepcert.search.theorems.lengths import has_long_number, written_size
from pepcert.search.theorems.patience import ImpatientError, Patience
from pepcert.search.theorems.sampling import Assignment
from pepcert.search.theorems.signs import UnprovedError
from pepcert.search.theorems.tasks import Proof, Task, Weighed
from pepcert.search.theorems.weights import Weighing
from pepcert.statement.declarations import CLOCK

_DEGREE = 4
#: With more unknown constants in V, one solve takes over a second.
_MOST_CONSTANTS = 250
#: So many points are tried one by one, to see whether a class of V has a chance.
_PROBES = 8
#: A proof with fewer characters is taken at once. Otherwise the shortest of a few is.
_NEAT, _COMPARED = 1500, 3
#: A goal's share of the effort that is left, by whether V is doubtful. Other V's wait their turn.
_SHARES = {False: 1 / 5, True: 1 / 20}


def length(proof: Proof) -> int:
    """Return how long it is for a reader."""
    return written_size(json.dumps(proof))


class ShortSearch:
    """After a search in vain, `failure` says why, and `point` where the last class fails."""

    def __init__(self, patience: Patience) -> None:
        self.patience = patience
        self.failure = "found no V whose coefficients are polynomials of low degree"
        self.point: Assignment | None = None
        #: Where any class has failed, the latest first. They stay if a richer one is cut short.
        self.suspects: list[Assignment] = []
        self._tried: list[tuple[Function, list[list[str]], bool]] = []

    def shortest(self, tasks: Iterable[Task]) -> tuple[Task, Proof] | None:
        """Return the best proof in the first class of V that has one."""
        found: list[tuple[Task, Proof]] = []
        with suppress(ImpatientError, LimitError), self.patience.enforced():
            for task in with_raised(list(tasks)):
                self.point = None
                for proof in islice(self._proofs(task), _COMPARED):
                    if not has_long_number(json.dumps(proof)):  # the others get half as long
                        self.patience.shorten(self.patience.used / 2 + 2)
                    found.append((task, proof))
                    if length(proof) <= _NEAT:
                        break
                if found:
                    break
        self.point = self.point if self.patience.left > 0 else None
        return min(found, key=lambda pair: length(pair[1]), default=None)

    def first(self, task: Task) -> Proof | None:
        """Return the first proof that is found."""
        with suppress(ImpatientError, LimitError), self.patience.enforced():
            return next(self._proofs(task), None)
        return None

    def _proofs(self, task: Task) -> Iterator[Proof]:
        for function, goals, is_doubtful in self._functions(task):
            attempt = function, [list(goal.facts.with_weaker) for goal in goals], is_doubtful
            if attempt in self._tried:
                continue
            self._tried.append(attempt)
            try:
                each = (*goals, *map(with_directions, task.later_goals(function)))
                share = 1 if task.hints.has_function else _SHARES[is_doubtful]
                weighed = [weigh(task, goal, function, self.patience.share(share)) for goal in each]
                yield task.proof(function, weighed, self.patience)
            except UnprovedError as error:
                self.failure = str(error)
            except (LimitError, ImpatientError, SolverError, ZeroDivisionError):
                self.patience.check()

    def _functions(self, task: Task) -> Iterator[Found]:
        goals = list(map(with_directions, [task.hints.restricted(task.goals[0]), *task.goals[1:]]))
        if (hinted := task.hints.function_in(task.now, task.domain)) is not None:
            yield Found(hinted, goals)
            return
        searches, degrees = list(self._searches(task, goals)), task.space.grading.degrees(_DEGREE)
        # A step to a higher degree counts for a little more than one to a richer menu.
        order = product(range(len(searches)), range(len(degrees)), range(len(MANNERS)))
        for menu, degree, manner in sorted(order, key=lambda k: k[0] + 1.2 * k[1] + 0.7 * k[2]):
            bases = searches[menu].bases(degrees[degree])
            if 0 < sum(map(len, bases.values())) <= _MOST_CONSTANTS:
                yield from searches[menu].find(bases, MANNERS[manner])

    def _searches(self, task: Task, goals: Sequence[Goal]) -> Iterator[FunctionSearch]:
        """One for each menu that has a chance, and differs from the one before."""
        before, denominator = None, task.constant * task.space.grading.bare(task.denominator)
        for terms, is_plain in task.menus():
            chosen = [goal.plain(terms) if is_plain else goal for goal in goals]
            if before != (before := (terms, [list(goal.facts.with_weaker) for goal in chosen])):
                search = FunctionSearch(chosen, terms, task.space, self.patience, denominator)
                self.point = hopeless_point(task, search)
                if self.point is None:
                    yield search
                else:
                    self.suspects.insert(0, self.point)


def with_raised(tasks: Sequence[Task]) -> Iterator[Task]:
    """Yield the tasks, and then those in which V has more coefficients to choose from."""
    yield from tasks
    yield from filter(None, (task.raised() for task in tasks))


def hopeless_point(task: Task, search: FunctionSearch) -> Assignment | None:
    """Return values of the parameters at which no V of these terms serves, up to some k."""
    symbols = task.given.domain.symbols
    points = ({name: point[name] for name in symbols} for point in task.space.points[:_PROBES])
    for point in {str(each): each for each in points}.values():
        run = [point | moment for moment in task.moments(point)]
        if search.hopeless(run):
            last = next(run[k] for k in range(len(run)) if search.hopeless(run[: k + 1]))
            return {name: value for name, value in last.items() if name in (*symbols, CLOCK)}
    return None


def weigh(task: Task, goal: Goal, function: Function, patience: Patience) -> Weighed:
    """Return the multipliers with the shortest text, of those found. Raises `UnprovedError`."""
    failure = UnprovedError(f"found no multipliers for the goal {goal.name}")
    options: list[tuple[int, Weighed]] = []
    with suppress(ImpatientError):
        for weighed in _choices(task, goal, function, patience):
            writer = task.writer(goal, patience)
            try:
                text = json.dumps([writer.summands(weighed.solved), writer.prover.lemmas])
            except UnprovedError as error:
                failure = error
                continue
            options.append((written_size(text), weighed))
            if options[-1][0] <= _NEAT // 3:
                break
            if not has_long_number(text):
                patience.shorten(patience.used + 1 / 2)  # to find a shorter one
    if not options:
        raise failure
    return min(options, key=lambda option: option[0])[1]


def _choices(task: Task, goal: Goal, function: Function, patience: Patience) -> Iterator[Weighed]:
    """Yield multipliers for each room in turn, the largest first."""
    hinted = task.hints.multipliers_in(task.domain) if goal.name == task.goals[0].name else {}
    for exact in task.exact(goal, function):
        weighing = Weighing(exact, task.space, patience, hinted)
        for rooms in weighing.rooms() if goal.rooms else [[]]:
            limit = patience.share(1 / 3) if goal.rooms else patience
            with suppress(ImpatientError):
                if thin := weighing.with_room(rooms, limit).thinned():
                    yield from (Weighed(solved, rooms) for solved in thin.solutions())
            patience.check()
