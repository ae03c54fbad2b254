"""What a question can be made of, and the pairs of those features."""

from itertools import combinations

from judge.classes import DEFINITIONS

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
    "memory": [
        *("none", "momentum", "extrapolated", "gradient", "recall", "anchor", "invariant"),
        "tracked",
    ],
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
    "infimum": ["none", "bounded-below"],
    "steps": ["equal", "uneven"],
    "mean": ["none", "convex", "strong", "smooth", "growth"],
    "variance": ["none", "absolute", "relative", "both"],
    "batch": ["one", "two", "nested", "reused"],
    "model": ["auto", "symmetric"],
    "noise": ["none", "absolute", "relative", "both"],
    "error": ["none", "absolute", "relative", "both"],
    "target": ["direction", "move", "block", "table", "shift", "early", "twice", "ahead", "dual"],
    "begin": ["none", "plain", "oracle", "estimate", "shared"],
    "floor": ["none", "least", "wide", "narrow"],
}
OF_SUMS = ("mean", "variance", "batch")
WITH_FLOORS = ("decrease", "theorem", "converges")
FOR_EVERY_K = ("every", "every-theorem")
BOUNDS = ("full", "chain", *FOR_EVERY_K)
#: The ways to use a finite sum that keep a table: as SAGA does, as SAG does, and as nobody does.
TABLES = ("table", "stale", "blend")
#: The ways to use a sparse coupling that update the drawn block's rows: without w, and with it.
BY_ROWS = ("rows", "weighted")
OF_BOUNDS = ("measure", "initial", "at", "start")


def has_dual(features):
    """Whether there is a saddle term or a sparse coupling, which bring a maximised variable."""
    return features["saddle"] != "none" or features["sparse"] != "none"


def is_disturbed(features):
    return features["noise"] != "none" or features["error"] != "none"


def is_sampled(features):
    return features["sum"] in ("sampled", *TABLES)


def in_force(features):
    """The features that have a meaning for the question, as pairs of a group and a value."""
    ignored = set() if features["question"] in BOUNDS else set(OF_BOUNDS)
    if features["question"] != "every-theorem":
        ignored.add("margin")
    if features["question"] in ("full", "refute"):
        ignored.add("lyapunov")
    if features["saddle"] == "none":
        ignored.add("summands")
    ignored.update(OF_SUMS if features["sum"] == "none" else ["batch"] * (not is_sampled(features)))
    ignored.update(["target"] * (not is_disturbed(features)))
    ignored.update(["floor"] * (features["question"] not in WITH_FLOORS))
    ignored.update(["model"] * (features["question"] not in ("decrease", "rate")))
    is_coupled = features["partner"] == "coupled" or has_dual(features)
    if not DEFINITIONS[features["class"]].constants and not is_coupled:
        ignored.add("constants")
    return [(group, features[group]) for group in GROUPS if group not in ignored]


def pairs_of(features):
    return set(combinations(in_force(features), 2))


def has_pair(features, pair):
    return set(pair) <= set(in_force(features))


def all_pairs():
    """Those that can be in force together."""
    plain = {group: values[0] for group, values in GROUPS.items()} | {"partner": "coupled"}
    plain |= {"saddle": "plain", "sum": "sampled"}
    bases = [
        plain | {"question": question, other: "both"}
        for question in ("every-theorem", "decrease")
        for other in ("noise", "error")
    ]
    singles = [(group, value) for group, values in GROUPS.items() for value in values]
    return [
        pair
        for pair in combinations(singles, 2)
        if pair[0][0] != pair[1][0] and any(has_pair(base | dict(pair), pair) for base in bases)
    ]
