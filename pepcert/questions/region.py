"""Does the method converge at every point of a box?"""

from functools import partial

from pepcert.exact import limits
from pepcert.exact.errors import LimitError
from pepcert.exact.fields import Field
from pepcert.files.scenarios import Source, load_scenario
from pepcert.proof.region import read_bounds
from pepcert.questions.map.axes import Ranges, range_items
from pepcert.questions.result import Progress, Result, checked, with_notes
from pepcert.search.lyapunov.candidates import quick_classes, with_default_class
from pepcert.search.regions.boxes import subdivided
from pepcert.search.regions.tiles import probes


def prove_region(
    scenario: Source, box: Ranges, *, tiles: int = 500, progress: Progress | None = None
) -> Result:
    """Prove convergence at every point of a box, given as `{"alpha": (0.3, 0.7)}`.

    The verdict is `certified` only if the whole box is proved. Otherwise it is `undecided`, and
    the certificate still proves `certified_fraction` of the volume, in at most `tiles` tiles.
    With `lyapunov = "auto"` the classes are tried from small to large, and the best one is kept.
    """
    base = with_default_class(load_scenario(scenario))
    budget = Field(tiles, "tiles").count(limits.TILES)
    ends = {
        name: [end.value for end in range_items(base, name, given, "from:to")]
        for name, given in box.items()
    }
    whole = read_bounds(Field(ends), base)
    for corner in probes(whole).values():
        base.replace(**corner)  # refuses a box that leaves a key's domain
    classes, notes = quick_classes(base)

    def tell(earlier_classes: int, done: int) -> None:
        if progress is not None:
            progress(earlier_classes * budget + done, len(classes) * budget)

    found: list[Result] = []
    for k, each in enumerate(classes):
        try:
            found.append(checked(each, subdivided(each, whole, budget, partial(tell, k))))
        except LimitError as error:
            if not found:
                raise
            notes.append(f"{each.lyapunov} was not tried: {error}")
        if found[-1].verdict == "certified":
            return found[-1]
    return with_notes(max(found, key=lambda result: result.certified_fraction or 0), notes)
