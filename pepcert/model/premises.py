"""The hypotheses on which a model's samples rest.

A sample has a subgradient and a finite value, so its point lies in the term's domain. That needs no
hypothesis where the class has no other points, or where the point is

- an answer of the term's prox, mirror step or linear minimisation, or a point sampled before;
- for a set, a convex combination of such points and the solution, since 0 is a subgradient there;
- for a function with only a lower bound on its curvature, such a combination at which only the
  value is taken. The function is finite there. Less that quadratic, the convex hull of its finitely
  many samples has the same values and subgradients, and a subgradient at that point too.

A state variable inherits this from the iteration before, which is a step of an induction.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pepcert.exact.budget import spend
from pepcert.exact.forms import Parts
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.signs import Domain
from pepcert.model.gram import Asked, Site
from pepcert.model.labels import Place, place_of
from pepcert.model.layout import Layout
from pepcert.model.model import Model, Values
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import Curvature
from pepcert.statement.classes.restricted import SETS
from pepcert.statement.premises import InDomain, Premise, SameAnswer, of_setting
from pepcert.statement.trace import next_state


def _earliest(calls: Sequence[Asked]) -> Asked:
    """The call that a sample's point is named after."""
    return min(calls, key=lambda each: (each.iteration is None, each.iteration or 0))


class _Inside:
    """The points that are known to lie in one site's domain, and which of them have a slope."""

    def __init__(self, layout: Layout, site: Site, domain: Domain) -> None:
        self.layout, self.site, self.domain = layout, site, domain
        kinds = [CLASSES[kind] for kind in site.constants]
        self.is_set = any(kind.name in SETS for kind in kinds)
        #: A value alone needs no subgradient.
        self.has_hull = self.is_set or all(
            not CLASSES[kind].extra and isinstance(rule, Curvature) and rule.low is not None
            for kind, rule in site.rules.items()
        )
        self.is_everywhere = any(kind.single_valued or kind.everywhere for kind in kinds)
        self.known = [(each.point, True) for each in site.samples if each.argument is not None]

    def has(self, point: Parts, slope: bool) -> bool:
        spend(10 * len(self.known))
        slope = slope and not self.is_set
        if any(point == each and (has_slope or not slope) for each, has_slope in self.known):
            return True
        if slope or not self.has_hull or any(point[1:]):
            return False
        corners = [each for each, _ in self.known]
        weights = [*point[0].values(), ONE - sum(point[0].values(), ZERO)]  # the last for z*
        return all(({leaf: ONE}, *point[1:]) in corners for leaf in point[0]) and all(
            self.domain.holds(weight, ">=") for weight in weights
        )

    def assumed(self) -> Iterator[InDomain]:
        """The samples that do not follow from the answers, the state, and those before them."""
        site, trace = self.site, self.layout.trace
        asked = [k for k, sample in enumerate(site.samples) if sample.argument is None]

        def is_state(index: int) -> bool:
            first = _earliest(site.calls[index])
            return first.iteration == 0 and trace.argument(first.line) in trace.state

        for index in () if self.is_everywhere else sorted(asked, key=lambda k: not is_state(k)):
            point, calls = site.samples[index].point, site.calls[index]
            line, _, iteration, setting = _earliest(calls)
            slope = not self.has_hull or any(each.line.op == "grad" for each in calls)
            if not self.has(point, slope) and not setting.has_one_answer(line, self.domain):
                place = Place(line.name) if line.op == "value" else place_of(trace, line, "")
                yield InDomain(site.function, place.line, place.argument, slope, iteration)
            self.known.append((point, slope))


class Granted(NamedTuple):
    """Iterations are counted from the model's first."""

    premises: list[Premise]
    #: Each term and state variable that is in the domain after the iteration, and with a slope.
    kept: Mapping[tuple[str, str], bool]


def _repeated(site: Site, domain: Domain) -> Iterator[SameAnswer]:
    for calls in site.calls.values():
        for line, _, _, setting in [each for each in calls if each.line.op != "value"][1:]:
            if not setting.has_one_answer(line, domain):
                yield SameAnswer(line.op, line.of)


def _kept(layout: Layout, sites: Sequence[_Inside], ends: Sequence[Values]) -> dict[str, bool]:
    """For one term: the state variables that are in its domain after each outcome."""
    trace, found = layout.trace, {}
    calls = (each for inside in sites for listed in inside.site.calls.values() for each in listed)
    for line, _, iteration, _ in calls:  # where V has its value, that has been sampled
        if line.op == "value" and iteration == 1:
            found[line.name] = sites[0].is_set or not sites[0].has_hull

    def is_kept(name: str, slope: bool) -> bool:
        return all(
            inside.has(end[name] if block is None else (end[name][block],), slope)
            for end in ends
            for inside in sites
            for block in [inside.site.block]
        )

    space = trace.functions[sites[0].site.function].space
    for name, variable in trace.state.items() if layout.name == "enumerated" and ends else ():
        if variable.space == space and is_kept(name, False):
            found[name] = found.get(name) or is_kept(name, True)
    return found


def granted(layout: Layout, domain: Domain, ends: Sequence[Values] = ()) -> Granted:
    """What the samples of a finished model take for granted. `ends` has each next state."""
    premises: list[Premise] = []
    kept: dict[tuple[str, str], bool] = {}
    for name in layout.trace.functions:
        sites = [
            _Inside(layout, s, domain) for s in layout.gram.sites.values() if s.function == name
        ]
        for inside in sites:
            premises += [*inside.assumed(), *_repeated(inside.site, domain)]
        if sites and not sites[0].is_everywhere:
            kept |= {(name, k): slope for k, slope in _kept(layout, sites, ends).items()}
    return Granted(premises, kept)


def _follows(premise: Premise, before: Granted) -> bool:
    """Whether the iteration before has left that state variable in the domain."""
    if not isinstance(premise, InDomain) or premise.iteration != 0 or premise.argument:
        return False
    has_slope = before.kept.get((premise.term, premise.line))
    return has_slope is not None and (has_slope or not premise.slope)


def moved(
    found: Granted, k: int, before: Iterable[Granted], onward: bool = False
) -> Iterator[Premise]:
    """The premises of iteration k, or of each from there on, less what follows from `before`."""
    earlier = list(before)
    for each in found.premises:
        if not isinstance(each, InDomain) or each.iteration is None:
            yield each
        elif not (earlier and all(_follows(each, one) for one in earlier)):
            yield replace(each, iteration=k + each.iteration, onward=onward)


def of_every_iteration(model: Model, domain: Domain) -> Iterator[Premise]:
    """For a claim about a whole run of one unchanging iteration."""
    layout = model.layout
    found = granted(layout, domain, [next_state(layout.trace, each) for _, each in model.branches])
    yield from of_setting(layout.setting, domain)
    yield from moved(found, 0, [])
    yield from moved(found, 1, [found], onward=True)
