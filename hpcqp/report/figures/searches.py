"""Figures of single searches: bounds, open nodes, and the work of each rank."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hpcqp.report.contents import Report
from hpcqp.report.figures.chart import COLOURS, Chart, add_key, make_logarithmic, use_whole_ticks
from hpcqp.report.figures.selection import evenly, hardest_problems, shown_of, styles, typical
from hpcqp.report.grouping import Entry, by_configuration
from hpcqp.report.statistics import SHORTEST_SECONDS
from hpcqp.store.summaries import RunTrace, read_trace
from hpcqp.support import notices
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_MOST_PROBLEMS = 3
_MOST_CURVES = 6
_LOGARITHMIC_FROM = 30  # the ratio of the longest to the shortest curve


class _Curve(NamedTuple):
    entry: Entry
    trace: RunTrace
    style: dict[str, Any]


def search_charts(report: Report) -> Iterator[Chart]:
    """For the hardest problems, the typical repeat of each configuration."""
    branched = [
        entries
        for entries in hardest_problems(report.entries, _MOST_PROBLEMS)
        if any(entry.run.splits for entry in entries)
    ]
    for place, entries in enumerate(branched or hardest_problems(report.entries, 1), 1):
        chosen = [typical(repeats) for repeats in by_configuration(entries).values()]
        if not (curves := list(_curves(evenly(chosen, _MOST_CURVES), report))):
            continue
        subject = f"{entries[0].problem} ({entries[0].run.sense})"
        selection = shown_of(len(curves), len(chosen), "configurations")
        yield Chart(
            f"bounds-{place}",
            "Bounds against time",
            "The optimum lies between the proven bound (solid) and the best value found "
            "(dashed); a search is done when they meet.",
            partial(_draw_bounds, curves=curves),
            max(map(_bound_count, curves)),
            subject,
            selection,
        )
        yield Chart(
            f"open-nodes-{place}",
            "Open nodes against iteration",
            "A curve rises while splitting makes nodes faster than they are pruned, and falls "
            "as the bound closes in.",
            partial(_draw_open_nodes, curves=curves),
            max(len(set(curve.trace.history["splits"])) for curve in curves),
            subject,
            selection,
        )


def rank_charts(report: Report) -> Iterator[Chart]:
    """For the hardest problems that ran in parallel, a typical run on the most ranks."""
    timed = [entry for entry in report.entries if entry.run.kind == "result"]
    parallel = [entry for entry in timed if entry.run.ranks > 1]
    problems = hardest_problems(parallel, _MOST_PROBLEMS) or hardest_problems(timed, 1)
    widest = [
        typical(max(by_configuration(entries).values(), key=lambda group: group[0].run.ranks))
        for entries in problems
    ]
    for place, curve in enumerate(_curves(widest, report), 1):
        crowded = " (more than cores)" * curve.entry.run.oversubscribed
        yield Chart(
            f"ranks-{place}",
            "Busy and idle time by rank",
            "The dark part of a bar went into this problem's nodes, and the pale part into "
            "waiting or other problems; bars that are dark to the top mean good balance.",
            partial(_draw_ranks, curve=curve),
            curve.entry.run.ranks,
            f"{curve.entry.problem}, {curve.entry.configuration}{crowded}",
        )


def _curves(entries: list[Entry], report: Report) -> Iterator[_Curve]:
    style = styles([entry.configuration for entry in entries], report.entries)
    for entry in entries:
        try:
            yield _Curve(entry, read_trace(entry.run.result_file), style[entry.configuration])
        except InputError as error:
            notices.warn(f"not drawn: {error}")


def _bound_count(curve: _Curve) -> int:
    """The different enclosures along a search. An infinite bound has no place on the axis."""
    bounds, objectives = (curve.trace.history[name] for name in ("bound", "objective"))
    finite = np.isfinite(bounds)
    return len(set(zip(bounds[finite], objectives[finite], strict=True)))


def _draw_bounds(axes: Axes, curves: list[_Curve]) -> None:
    for curve in curves:
        history, run = curve.trace.history, curve.entry.run
        # The result itself ends each curve, also when the history is empty.
        times = np.maximum([*history["seconds"], run.seconds], SHORTEST_SECONDS)
        _plot(axes, times, np.append(history["bound"], run.bound), curve, drawstyle="steps-post")
        found = np.append(history["objective"], run.objective)
        axes.step(times, found, "--", where="post", color=curve.style["color"], linewidth=1)
    add_key(axes, "proven bound")
    add_key(axes, "best value found", linestyle="--", linewidth=1)
    axes.set(xlabel="Time (s)", ylabel="Objective (the problem's units)")
    if _far_apart([curve.entry.run.seconds for curve in curves]):
        make_logarithmic(axes.xaxis)
    else:
        axes.set_xlim(left=0)


def _draw_open_nodes(axes: Axes, curves: list[_Curve]) -> None:
    for curve in curves:
        splits, open_nodes = curve.trace.history["splits"], curve.trace.history["open_nodes"]
        ends_iteration = np.diff(splits, append=np.inf) != 0
        _plot(axes, splits[ends_iteration], open_nodes[ends_iteration], curve)
    axes.set(xlabel="Iteration (splits)", ylabel="Open nodes (count)")
    axes.update_datalim([(0, 0), (1, 1)])  # a search that ends at the root is a single point
    use_whole_ticks(axes.xaxis)
    use_whole_ticks(axes.yaxis)


def _draw_ranks(axes: Axes, curve: _Curve) -> None:
    busy = curve.trace.rank_busy_seconds
    ranks = np.arange(len(busy))
    idle = np.maximum(curve.entry.run.seconds - busy, 0)
    axes.bar(ranks, busy, color=COLOURS[0])[0].set_label("busy")
    axes.bar(ranks, idle, bottom=busy, color="#cfcfcf")[0].set_label("idle")
    axes.set(xlabel="MPI rank (number)", ylabel="Time (s)", xlim=(-0.9, len(busy) - 0.1))
    axes.grid(False, axis="x")
    use_whole_ticks(axes.xaxis)


def _plot(axes: Axes, x: Floats, y: Floats, curve: _Curve, drawstyle: str = "default") -> None:
    label, marked = str(curve.entry.configuration), evenly(range(len(x)), 5)
    axes.plot(x, y, drawstyle=drawstyle, label=label, markevery=marked, **curve.style)


def _far_apart(lengths: list[float]) -> bool:
    return max(lengths) > _LOGARITHMIC_FROM * min(lengths)
