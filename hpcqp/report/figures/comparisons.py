"""Figures across runs: speed-up, performance profiles, and time against size."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hpcqp.report.contents import Report
from hpcqp.report.figures.chart import (
    COLOURS,
    GREY,
    Chart,
    add_key,
    make_logarithmic,
    series_style,
    use_whole_ticks,
)
from hpcqp.report.figures.selection import MOST_SERIES, evenly, shown_of, styles
from hpcqp.report.grouping import by_configuration, counted
from hpcqp.report.scaling import ScalingPoint
from hpcqp.report.statistics import SHORTEST_SECONDS, performance_profiles

_HOLLOW: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "white"}
_MOST_LINEAR_RANKS = 16
_MOST_LINEAR_SIZE_RATIO = 100


def speedup_charts(report: Report) -> Iterator[Chart]:
    solved = [[point for point in series if point.efficiency] for series in report.scaling]
    usable = [series for series in solved if len(series) > 1]
    shown = sorted(usable, key=lambda series: -series[0].median_seconds)[: len(COLOURS)]
    if shown:
        yield Chart(
            "speed-up",
            "Speed-up against processors",
            "The nearer a curve is to the dashed ideal, the better the extra ranks were used; "
            "points are medians, and bars span the repeats.",
            lambda axes: _draw_speedups(axes, shown),
            points=max(map(len, shown)),
            selection=shown_of(len(shown), len(usable), "series, those that took longest"),
        )


def profile_charts(report: Report) -> Iterator[Chart]:
    profiles = performance_profiles(report.entries)
    if profiles is None:
        return
    shown = evenly(list(profiles.ratios), MOST_SERIES)
    finite = [ratio for key in shown for ratio in profiles.ratios[key] if ratio < math.inf]
    right_edge = max(2.0, max(finite, default=1.0) ** 1.08)

    def draw(axes: Axes) -> None:
        style = styles(shown, report.entries)
        for key in shown:
            ratios = np.array(profiles.ratios[key])
            factors = np.unique([1.0, *ratios[np.isfinite(ratios)], right_edge])
            percent = 100 * np.searchsorted(ratios, factors, side="right") / profiles.problems
            marked = evenly(range(len(factors)), 6)
            axes.step(
                factors, percent, where="post", label=str(key), markevery=marked, **style[key]
            )
        axes.set(xlabel="Time over the best time (ratio)", ylabel="Problems solved (%)")
        axes.set_ylim(-3, 103)
        make_logarithmic(axes.xaxis)

    yield Chart(
        "profile",
        "Performance profile",
        "Higher is better: a curve gives the share of problems that a configuration solved "
        "within a factor of the fastest, so its left end counts wins and its right end all that "
        f"it solved. It covers the {counted(profiles.problems, 'problem')} that all of these ran.",
        draw,
        points=profiles.problems,
        selection=shown_of(len(shown), len(by_configuration(report.entries)), "configurations"),
    )


def size_charts(report: Report) -> Iterator[Chart]:
    groups = by_configuration(report.entries)
    shown = evenly(list(groups), MOST_SERIES)
    all_sizes = {entry.run.n for key in shown for entry in groups[key]}
    sizes_far_apart = max(all_sizes) > _MOST_LINEAR_SIZE_RATIO * min(all_sizes)

    def draw(axes: Axes) -> None:
        style = styles(shown, report.entries)
        runs = {key: [entry.run for entry in groups[key]] for key in shown}
        for key in shown:
            sizes = np.array([run.n for run in runs[key]])
            times = np.maximum([run.seconds for run in runs[key]], SHORTEST_SECONDS)
            solved = np.array([run.solved for run in runs[key]])
            axes.plot(sizes[solved], times[solved], ls="", alpha=0.8, label=str(key), **style[key])
            axes.plot(sizes[~solved], times[~solved], **_HOLLOW, **style[key])
        if not all(run.solved for group in runs.values() for run in group):
            add_key(axes, "hollow: unsolved", marker="o", **_HOLLOW)
        axes.set(xlabel="Size n (variables)", ylabel="Time (s)")
        (make_logarithmic if sizes_far_apart else use_whole_ticks)(axes.xaxis)
        make_logarithmic(axes.yaxis)

    scales, growth = "time is", "exponential"
    if sizes_far_apart:
        scales, growth = "time and n are", "polynomial"
    yield Chart(
        "time-by-size",
        "Time against n",
        f"Each point is a run; {scales} on a logarithmic scale, so points along a straight rising "
        f"line mean {growth} growth.",
        draw,
        points=len(all_sizes),
        selection=shown_of(len(shown), len(groups), "configurations"),
    )


def _draw_speedups(axes: Axes, shown: list[list[ScalingPoint]]) -> None:
    points = [point for series in shown for point in series]
    counts = sorted({point.ranks for point in points})
    for place, series in enumerate(shown):
        style = series_style(place)
        ranks, middle, least, most = np.array(
            [(p.ranks, p.speedup, p.min_speedup, p.max_speedup) for p in series]
        ).T
        crowded = [point.oversubscribed for point in series]
        axes.vlines(ranks, least, most, color=style["color"], linewidth=1)
        axes.plot(ranks, middle, label=f"{series[0].problem}, {series[0].method}", **style)
        axes.plot(ranks[crowded], middle[crowded], **_HOLLOW, **style)
    for baseline in sorted({series[0].ranks for series in shown}):
        label = "ideal" if baseline == 1 else f"ideal from {baseline} ranks"
        ends = [baseline, counts[-1]]
        axes.plot(ends, np.divide(ends, baseline), "--", color=GREY, label=label, zorder=1.9)
    if any(point.oversubscribed for point in points):
        add_key(axes, "hollow: more ranks than cores", marker="o", **_HOLLOW)
    axes.set(xlabel="Processors (MPI ranks)", ylabel="Speed-up (ratio of times)")
    if counts[-1] > _MOST_LINEAR_RANKS:
        make_logarithmic(axes.xaxis)
        make_logarithmic(axes.yaxis)
    else:
        axes.set_ylim(bottom=0)
    axes.set_xticks(evenly(counts, 9))
