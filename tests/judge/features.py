"""What a question can be made of, and a choice of features that goes through all their pairs."""

import random
from itertools import combinations

from judge.classes import DEFINITIONS, SETS

#: The first value of each group is the plain one.
GROUPS = {
    "class": ["smooth-strongly-convex", *sorted(DEFINITIONS.keys() - {"smooth-strongly-convex"})],
    "constants": ["usual", "zero", "equal"],
    "oracle": [
        *("grad", "prox", "lmo", "search", "mirror", "mirror-prox"),
        *("relative-error", "absolute-error"),
    ],
    "partner": ["none", "grad", "prox", "apart", "coupled"],
    "saddle": ["none", "plain", "convex-concave", "strong", "strong-in-x", "strong-in-y"],
    "summands": ["one", "two", "separable", "block-cross"],
    "sparse": ["none", "declared", "rows", "weighted"],
    "calls": ["once", "twice", "nearby"],
    "draw": ["none", "early", "late"],
    "blocks": ["none", "uniform", "weighted", "fixed"],
    "sum": ["none", "full", "sampled", "table", "stale", "blend"],
    "memory": ["none", "momentum", "extrapolated", "gradient", "recall", "anchor", "invariant"],
    "schedule": ["none", "list", "formula", "clock", "recursion", "sequence"],
    "assumption": ["none", "weak-mvi", "error-bound"],
    "residual": ["default", "move", "slopes", "elsewhere", "probe"],
    "weights": ["unit", "by-step"],
    "names": ["plain", "clashing"],
    "question": [
        *("full", "chain", "every", "decrease", "rate", "refute"),
        *("theorem", "region", "converges", "every-theorem"),
    ],
    "lyapunov": ["state", "diagonal", "values", "lookahead", "deep", "given", "mixed"],
    "measure": ["distance", "objective", "residual"],
    "initial": ["state", "distance", "objective", "residual", "divergence"],
    "at": ["last", "best", "average"],
    "start": ["tied", "free"],
    "margin": ["wide", "narrow", "negative", "steep", "level"],
}
FOR_EVERY_K = ("every", "every-theorem")
BOUNDS = ("full", "chain", *FOR_EVERY_K)
#: The ways to use a finite sum that keep a table: as SAGA does, as SAG does, and as nobody does.
TABLES = ("table", "stale", "blend")
#: The ways to use a sparse coupling that update the drawn block's rows: without w, and with it.
BY_ROWS = ("rows", "weighted")
_OF_BOUNDS = ("measure", "initial", "at", "start")
#: How often each question is put where no pair asks for it. The last ones take seconds.
_QUESTION_WEIGHTS = (30, 22, 3, 18, 22, 4, 0.7, 0.3, 1, 1)
#: A prime, so that a short run has pairs of all sorts, and a long one has every pair.
_STRIDE = 1009
_LINEAR = ("grad", "prox")
_MIRRORS = ("mirror", "mirror-prox")


def has_dual(features):
    """Whether there is a saddle term or a sparse coupling, which bring a maximised variable."""
    return features["saddle"] != "none" or features["sparse"] != "none"


def in_force(features):
    """The features that have a meaning for the question, as pairs of a group and a value."""
    ignored = set() if features["question"] in BOUNDS else set(_OF_BOUNDS)
    if features["question"] != "every-theorem":
        ignored.add("margin")
    if features["question"] in ("full", "refute"):
        ignored.add("lyapunov")
    if features["saddle"] == "none":
        ignored.add("summands")
    is_coupled = features["partner"] == "coupled" or has_dual(features)
    if not DEFINITIONS[features["class"]].constants and not is_coupled:
        ignored.add("constants")
    return [(group, features[group]) for group in GROUPS if group not in ignored]


def pairs_of(features):
    return set(combinations(in_force(features), 2))


def all_pairs():
    """Those that can be in force together."""
    plain = {group: values[0] for group, values in GROUPS.items()} | {"partner": "coupled"}
    plain |= {"question": "every-theorem", "saddle": "plain"}
    singles = [(group, value) for group, values in GROUPS.items() for value in values]
    return [
        pair
        for pair in combinations(singles, 2)
        if pair[0][0] != pair[1][0] and pair in pairs_of(plain | dict(pair))
    ]


def _obstacles(features):
    """What the manual says is refused, or what leaves nothing to prove."""
    kind, oracle, question = (
        DEFINITIONS[features["class"]],
        features["oracle"],
        features["question"],
    )
    has = {group for group, values in GROUPS.items() if features[group] != values[0]}
    is_bound, summed = question in BOUNDS, "sum" in has
    is_random = "draw" in has or features["blocks"] in ("uniform", "weighted")
    is_random |= features["sum"] in ("sampled", *TABLES)
    shared = features["partner"] in ("grad", "prox", "coupled") or oracle == "lmo"
    asks_objective = is_bound and "objective" in (features["measure"], features["initial"])
    yield (summed or "blocks" in has) and (kind.restricted or oracle not in _LINEAR)
    yield summed and bool(has & {"blocks", "assumption"})
    yield summed and features["partner"] in ("apart", "coupled")
    yield features["sum"] == "full" and oracle == "prox"
    yield shared and (kind.alone or oracle in ("search", "relative-error"))
    yield oracle in _MIRRORS and (kind.operator or features["partner"] in ("apart", "coupled"))
    yield oracle in _MIRRORS and features["class"] == "smooth-bounded-below"
    yield features["class"] == "relatively-smooth" and oracle not in _MIRRORS
    yield oracle == "search" and (kind.operator or not kind.smooth)
    yield features["class"] in SETS and oracle not in ("prox", "lmo", "mirror-prox")
    yield "schedule" in has and not is_bound
    yield features["schedule"] in ("list", "recursion") and question in FOR_EVERY_K
    yield question == "full" and is_random
    yield features["at"] == "average" and question == "chain"
    is_for_every_k = question in FOR_EVERY_K
    yield is_for_every_k and features["at"] != "last" and features["schedule"] == "sequence"
    yield is_for_every_k and (features["at"], features["measure"]) == ("average", "residual")
    yield is_for_every_k and features["measure"] == "distance"  # it seldom falls like 1/k
    yield asks_objective and (kind.operator or features["partner"] in ("apart", "coupled"))
    yield is_bound and features["initial"] == "divergence" and oracle not in _MIRRORS
    yield is_bound and features["start"] == "free" and features["initial"] != "state"
    is_floating = features["class"] == "smooth-bounded-below" and features["partner"] == "none"
    yield is_floating and not (is_bound and features["initial"] == "objective")
    yield is_floating and features["measure"] == "distance"
    yield features["residual"] == "probe" and features["partner"] != "prox"
    yield features["calls"] == "nearby" and (oracle not in _LINEAR or shared or summed)
    yield summed and features["residual"] == "elsewhere"
    yield features["lyapunov"] == "mixed" and "assumption" not in has
    if has_dual(features):
        yield from _dual_obstacles(features, has)


def _dual_obstacles(features, has):
    """The same for a saddle term or a sparse coupling. `has` has the groups that are not plain."""
    kind, oracle = DEFINITIONS[features["class"]], features["oracle"]
    is_summed = "saddle" in has and features["summands"] in ("separable", "block-cross")
    is_bound, by_rows = features["question"] in BOUNDS, features["sparse"] in BY_ROWS
    yield "sum" in has or kind.alone or oracle in (*_MIRRORS, "search", "relative-error")
    yield (is_summed or "sparse" in has) and (kind.restricted or oracle not in _LINEAR)
    yield features["calls"] == "nearby"
    yield is_bound and "objective" in (features["measure"], features["initial"])
    yield is_bound and features["initial"] == "distance"  # it leaves w free
    yield "saddle" in has and (by_rows or features["lyapunov"] == "mixed")
    yield by_rows and (features["blocks"] in ("weighted", "fixed") or "draw" in has)
    yield by_rows and (features["question"] == "full" or features["residual"] == "elsewhere")
    yield by_rows and features["lyapunov"] in ("lookahead", "deep")


def _drawn(generator, wanted):
    features = {
        group: generator.choice(values) if generator.random() < 0.3 else values[0]
        for group, values in GROUPS.items()
    }
    for group in ("oracle", "class", "measure", "initial", "lyapunov", "margin"):
        if generator.random() < 0.4:
            features[group] = generator.choice(GROUPS[group])
    for group in ("saddle", "sparse"):  # these take longer
        if generator.random() < 0.6:
            features[group] = "none"
    if generator.random() < 0.5:
        features["summands"] = generator.choice(GROUPS["summands"])
    if "summands" in wanted:
        features["saddle"] = generator.choice(GROUPS["saddle"][1:])
    if has_dual(features | wanted) and generator.random() < 0.5:
        features["blocks"] = "uniform"
    features["question"] = generator.choices(GROUPS["question"], _QUESTION_WEIGHTS)[0]
    if "margin" in wanted:  # only this question has one, and it is seldom drawn
        features["question"] = "every-theorem"
    return features | wanted


def chosen(number, pairs, having=()):
    """The features of the method with this number. Five of six are built around a pair.

    That pair is kept even where the manual excludes it, since it must then be refused.
    The features in `having`, each a group and a value, take the pair's place.
    """
    generator = random.Random(number)
    pair = pairs[(number - number // 6) * _STRIDE % len(pairs)] if number % 6 else ()
    pair = having or pair
    options = [_drawn(generator, dict(pair)) for _ in range(150)]
    options = [each for each in options if set(pair) <= set(in_force(each))] or options
    return min(options, key=lambda each: sum(map(bool, _obstacles(each))))
