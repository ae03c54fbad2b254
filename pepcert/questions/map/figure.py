"""The picture of a map over one or two axes. Each verdict has its own shade and its own marker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from scipy import ndimage

from pepcert.exact.numbers import ZERO
from pepcert.questions.map.axes import Axis, grid
from pepcert.questions.map.result import Map
from pepcert.questions.map.worker import FEASIBLE, INFEASIBLE
from pepcert.report.coverage import THEOREMS, is_papers, paper_decrease
from pepcert.report.notation import tex_name
from pepcert.search.lyapunov.template import has_key_under_a_root
from pepcert.search.tuning.closed_form import closed_form, on_arrays
from pepcert.statement.setting import Setting

#: Fill, marker and the marker's colour.
STYLES = {
    "certified": ("#5b9fd0", "o", "#06304d"),
    "no-certificate": ("#ffffff", "_", "#8a8a8a"),
    "diverges": ("#f7cf9b", "x", "#8c3d00"),
    "cycles": ("#e3b5d0", r"$\circlearrowleft$", "#5c1240"),
    "undecided": ("#555555", "$?$", "#ffffff"),
    FEASIBLE: ("#9cc6e4", "^", "#06304d"),
    INFEASIBLE: ("#ffffff", "_", "#8a8a8a"),
}
_MOST_MARKERS = 2500
_OUTLINE_POINTS = 110

#: For each axis, an interval.
Patches = Sequence[Sequence[tuple[float, float]]]


def extent(axis: Axis) -> tuple[float, float]:
    """The outer edges of the axis's first and last cells."""
    start, stop = float(axis.start), float(axis.stop)
    half = (stop - start) / (axis.count - 1) / 2 if axis.count > 1 else abs(start) / 10 or 0.5
    return start - half, stop + half


def map_figure(result: Map, proved: Patches = ()) -> Figure:
    axes_of_map, flat = result._axes, len(result._axes) == 1
    figure = Figure(figsize=(6.2, 2.3 if flat else 5.6), layout="constrained")
    axes = figure.subplots()
    x_range, y_range = extent(axes_of_map[0]), (-1.0, 1.0) if flat else extent(axes_of_map[1])
    shape = (axes_of_map[0].count, 1 if flat else axes_of_map[1].count)
    fills = {verdict: to_rgb(style[0]) for verdict, style in STYLES.items()}
    colours = np.array([fills[point.verdict] for point in result.points]).reshape(*shape, 3)
    axes.imshow(
        colours.transpose(1, 0, 2),
        origin="lower",
        extent=(*x_range, *y_range),
        aspect="auto",
        interpolation="none",
    )
    handles: list[Any] = []
    for verdict, count in result.counts.items():
        fill, marker, ink = STYLES[verdict]
        if len(result.points) <= _MOST_MARKERS:
            chosen = [p.parameters for p in result.points if p.verdict == verdict]
            places = [[float(p[axis.keys[0]]) for p in chosen] for axis in axes_of_map]
            size = min(5, 75 / max(shape))
            axes.plot(
                places[0],
                [0] * count if flat else places[1],
                linestyle="",
                marker=marker,
                color=ink,
                markersize=size,
            )
        swatch = Patch(facecolor=fill, edgecolor="0.6")
        handles.append(
            (
                (swatch, Line2D([], [], linestyle="", marker=marker, color=ink, markersize=4.5)),
                f"{verdict} ({count})",
            )
        )
    for box in proved:
        (left, right), (bottom, top) = box[0], (-0.6, 0.6) if flat else box[1]
        axes.add_patch(
            Rectangle(
                (left, bottom),
                right - left,
                top - bottom,
                fill=False,
                hatch="////",
                edgecolor="#06304d",
                linewidth=0.4,
            )
        )
    if proved:
        handles.append(
            (Patch(fill=False, hatch="////", edgecolor="#06304d"), "proved at every point")
        )
    handles += _bounds(axes, result) if result.scenario.claim else _outlines(axes, result)
    labels = [" = ".join(f"${tex_name(key)}$" for key in axis.keys) for axis in axes_of_map]
    axes.set(xlim=x_range, ylim=y_range, xlabel=labels[0], ylabel="" if flat else labels[1])
    axes.yaxis.set_visible(not flat)
    kind = "numerical answers, not proofs" if result.numerical else "exact verdicts"
    axes.set_title(f"{_subject(result)}: {kind}", parse_math=False, fontsize=11)
    figure.legend(
        *zip(*handles, strict=True),
        loc="outside lower center",
        ncols=2 if result.numerical else 3,
        frameon=False,
        fontsize=9,
    )
    return figure


def _subject(result: Map) -> str:
    """The method, and the V that the verdicts are about. A bound may need none."""
    scenario = result.scenario
    if scenario.claim:
        return scenario.algorithm + (", a given V in any chain" if scenario.own_function else "")
    which = "a given V" if scenario.own_function else f"{scenario.lyapunov} class"
    return f"{scenario.algorithm}, {which}"


def _bounds(axes: Any, result: Map) -> list[tuple[Line2D, str]]:
    """The bound as a curve, or as level lines."""
    places = [[float(value) for value in axis.values()] for axis in result._axes]
    table = np.reshape([point.bound or np.nan for point in result.points], [len(p) for p in places])
    if table.ndim == 1:
        axes.twinx().semilogy(places[0], table, color="black")
    elif min(table.shape) > 1 and np.isfinite(table).sum() > 3:
        levels = np.unique(np.nanquantile(table, np.linspace(0.05, 0.9, 6)))
        axes.clabel(
            axes.contour(*places, table.T, levels, colors="black", linewidths=1), fmt="%.3g"
        )
    has_more = result.scenario.at(ZERO).has_floor
    label = "bound + noise + offset" if has_more else "the bound"
    return [(Line2D([], [], color="black"), label)]


def _outlines(axes: Any, result: Map) -> Iterator[tuple[Line2D, str]]:
    """Draw the edges of the sets that the paper's theorem and the sharp conditions cover."""
    scenario, name = result.scenario, result.scenario.algorithm
    keys = [key for axis in result._axes for key in axis.keys]
    counted = any(scenario.trace.keys[key].domain == "count" for key in keys)
    if not is_papers(scenario) or counted or any(axis.count == 1 for axis in result._axes):
        return

    def outline(count: int, covered: Callable[[list[Axis]], Any], style: Any) -> Line2D | None:
        fine = [Axis(axis.keys, axis.start, axis.stop, count) for axis in result._axes]
        table = np.reshape(covered(fine), (count, -1)).astype(float)
        if not table.any():
            return None
        places = [np.array([float(value) for value in axis.values()]) for axis in fine]
        if len(fine) == 1:
            places, table = [places[0], np.array([-0.8, 0.8])], np.repeat(table, 2, axis=1)
        # A border of uncovered points closes the outline at the edge of the map.
        xs, ys = (np.concatenate([p[:1], p, p[-1:]]) for p in places)
        smooth = np.pad(ndimage.uniform_filter(table, 3, mode="nearest"), 1)
        axes.contour(xs, ys, smooth.T, [0.5], colors="black", linewidths=1.6, linestyles=style)
        return Line2D([], [], color="black", linewidth=1.6, linestyle=style)

    def values(point: Mapping[str, Any]) -> dict[str, Any]:
        return Setting(scenario.trace, dict(scenario.given) | dict(point)).values

    def by_paper(fine: list[Axis]) -> list[bool]:
        return [paper_decrease(name, values(point))[0] is not None for point in grid(fine)]

    def by_sharp(fine: list[Axis]) -> Any:
        mesh = np.meshgrid(*([float(v) for v in axis.values()] for axis in fine), indexing="ij")
        arrays = {key: each for axis, each in zip(fine, mesh, strict=True) for key in axis.keys}
        at = {k: on_arrays(value, arrays) for k, value in scenario.symbolic(keys).values.items()}
        decrease = closed_form(name, at)
        return np.broadcast_to(decrease is not None and decrease > 0, mesh[0].shape)

    if line := outline(_OUTLINE_POINTS, by_paper, "solid"):
        yield line, f"the paper's {THEOREMS[name]}"
    if not has_key_under_a_root(scenario) and (
        line := outline(3 * _OUTLINE_POINTS, by_sharp, "dashed")
    ):
        yield line, "the sharp conditions"


def cell_places(figure: Figure, result: Map) -> list[tuple[float, float, float, float]]:
    """Each point's cell as shares of the drawn figure: left, bottom, width and height."""
    frame = figure.axes[0].get_position()
    columns, rows = [*(axis.count for axis in result._axes), 1][:2]
    width, height = frame.width / columns, frame.height / rows
    return [
        (frame.x0 + i * width, frame.y0 + j * height, width, height)
        for i, j in product(range(columns), range(rows))
    ]
