"""The convergence, and the boxes that remain: figures 2-2 and 2-3 of the thesis."""

import io
import warnings
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from hpcqp.interval.arithmetic import Interval
from hpcqp.interval.natural import extension_as_typed
from hpcqp.interval.result import IntervalResult
from hpcqp.support.arrays import Floats

_BLUE, _ORANGE = "#0072B2", "#D55E00"
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42}
_MOST_BOXES = 100_000  # beyond this the regions stand in for them
_GRID = 161


def plot_image(result: IntervalResult, format: str) -> bytes:
    """The content of a PNG, SVG or PDF file."""
    content = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of missing glyphs, and of axes too narrow to divide
        draw(result).savefig(content, format=format, dpi=130)
    return content.getvalue()


def draw(result: IntervalResult) -> Figure:
    lower, upper = result.problem.domain.outer
    has_map = len(lower) <= 2 and bool((lower < upper).all())
    layout: Any = [["values", "map"], ["gap", "map"]] if has_map else [["values"], ["gap"]]
    figure = Figure(figsize=(11 if has_map else 6.5, 5.2), layout="constrained")
    panels = figure.subplot_mosaic(layout)
    title = "".join(c if c.isprintable() else "?" for c in result.instance)
    figure.suptitle(f"{result.sense} {title}  ({result.status})")
    _draw_convergence(panels["values"], panels["gap"], result)
    if has_map:
        _draw_map(panels["map"], result)
    return figure


def _draw_convergence(values: Axes, gap: Axes, result: IntervalResult) -> None:
    _, _, splits, _, objective, bound = np.array(result.history).T
    style: dict[str, Any] = {"where": "post", "marker": "o", "markersize": 4, "markevery": [-1]}
    values.step(splits, objective, "--", color=_ORANGE, label="best value found", **style)
    values.step(splits, bound, color=_BLUE, label="proven bound", **style)
    values.set(ylabel="Value", title="Convergence")
    width = abs(objective - bound)
    # The first bounds can be so far off that they would flatten all the rest.
    reach = 3 * max(abs(result.objective), width[-1], 1)
    if width.max() > reach:
        margin = result.problem.sign * reach
        values.set_ylim(*sorted((result.objective - margin, result.objective + margin / 4)))
    gap.sharex(values)
    gap.step(splits, np.maximum(width, 1e-18), color="black", **style)
    gap.set(xlabel="Splits", ylabel="Width of the enclosure", yscale="log")
    if result.splits > 20 * max(result.first_stage_splits, 5):
        gap.set_xscale("symlog", linthresh=10)  # or the first stage would be a line
        gap.set_xlim(left=-0.5)
    else:
        gap.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    # The usual labels of a logarithmic axis need the maths parser, which users' text must not meet.
    gap.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    gap.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    gap.yaxis.set_minor_formatter(NullFormatter())
    for axes in (values, gap):
        axes.grid(color="#e6e6e6")
        if result.splits > result.first_stage_splits:
            axes.axvline(result.first_stage_splits, c="grey", ls=":", label="second stage starts")
    values.legend(loc="best")


def _draw_map(axes: Axes, result: IntervalResult) -> None:
    boxes = result.boxes if len(result.boxes) <= _MOST_BOXES else result.regions
    lines = np.linspace(*result.problem.domain.outer, _GRID).T
    if len(lines) == 1:
        heights = _values(result, lines.T)
        axes.plot(lines[0], heights, color=_BLUE)
        points = np.column_stack([result.region_points, result.region_objectives])
        spans = np.tile(axes.get_ylim(), (len(boxes), 1, 1))
        boxes = np.concatenate([boxes, spans], axis=1)
    else:
        heights = np.array([_values(result, row) for row in np.dstack(np.meshgrid(*lines))])
        # Equal shares of the area, and a few more near the optimum, show every basin.
        shares = np.linspace(0.08, 0.99, 16) ** 2
        levels = np.unique(np.nanquantile(heights, shares if result.sense == "min" else 1 - shares))
        if len(levels) > 1:
            colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(levels)))
            contours = axes.contour(*lines, heights, levels, colors=colours, linewidths=0.8)
            axes.clabel(contours, levels[1::3], fontsize=7, fmt="%.3g")
        points = result.region_points
    corners = np.stack([boxes[:, 0, [0, 1, 1, 0]], boxes[:, 1, [0, 0, 1, 1]]], axis=-1)
    shade: dict[str, Any] = {"facecolor": "#F0B48C", "edgecolor": _ORANGE}
    # A box narrower than a pixel shows by its outline alone.
    tiny = (np.ptp(corners, axis=1)[:, : len(lines)] < np.ptp(lines, axis=1) / 1000).any(axis=1)
    drawn = PolyCollection(list(corners), linewidths=np.where(tiny, 2, 0.15).tolist(), **shade)
    drawn.set(rasterized=len(boxes) > 5000, zorder=2.5)
    axes.add_collection(drawn, autolim=False)
    (marks,) = axes.plot(
        *points.T, "k+", ms=9, clip_on=False, zorder=3, label="each region's point"
    )
    axes.set(xlabel=result.labels[0], ylabel=(*result.labels, "Value")[1], title="Remaining boxes")
    keys = [Patch(label=f"remaining boxes ({len(result.boxes)})", **shade), marks]
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=2)


def _values(result: IntervalResult, points: Floats) -> Floats:
    with np.errstate(all="ignore"):
        lower, upper = extension_as_typed(result.problem.minimised)(Interval(points, points))
        return result.problem.sign * (lower + upper) / 2
