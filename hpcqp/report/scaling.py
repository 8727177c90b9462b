"""How a method scaled: speed-up and efficiency over the number of ranks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from hpcqp.report.grouping import Entry, by_configuration, grouped
from hpcqp.report.statistics import SHORTEST_SECONDS, charged_seconds


@dataclass(frozen=True)
class ScalingPoint:
    """The repeats of one problem with one method on one number of ranks."""

    problem: str
    problem_hash: str
    method: str
    ranks: int
    runs: int
    solved: int
    median_splits: float
    median_nodes: float
    median_seconds: float
    min_seconds: float
    max_seconds: float
    oversubscribed: bool
    # None unless every repeat was solved: a time limit would pass for a time to solve.
    baseline_ranks: int | None = None
    speedup: float | None = None
    min_speedup: float | None = None
    max_speedup: float | None = None
    efficiency: float | None = None  # nor without a tree for the ranks to share


def scaling_series(entries: Sequence[Entry]) -> list[list[ScalingPoint]]:
    """A series for each problem and method that ran on more than one number of ranks."""
    families = grouped(entries, lambda entry: (entry.run.problem_hash, entry.configuration.method))
    series = [
        [_point(family[0].problem, repeats) for repeats in by_configuration(family).values()]
        for family in families.values()
    ]
    return [_with_speedups(points) for points in series if len(points) > 1]


def _point(problem: str, repeats: list[Entry]) -> ScalingPoint:
    runs = [entry.run for entry in repeats]
    times = [max(charged_seconds(run), SHORTEST_SECONDS) for run in runs]
    return ScalingPoint(
        problem=problem,
        problem_hash=runs[0].problem_hash,
        method=repeats[0].configuration.method,
        ranks=runs[0].ranks,
        runs=len(runs),
        solved=sum(run.solved for run in runs),
        median_splits=median(run.splits for run in runs),
        median_nodes=median(run.nodes for run in runs),
        median_seconds=median(times),
        min_seconds=min(times),
        max_seconds=max(times),
        oversubscribed=any(run.oversubscribed for run in runs),
    )


def _with_speedups(points: list[ScalingPoint]) -> list[ScalingPoint]:
    """The baseline is the fewest ranks on which every repeat was solved."""
    complete = [point for point in points if point.solved == point.runs]
    return [_against(complete[0], point) if point in complete else point for point in points]


def _against(baseline: ScalingPoint, point: ScalingPoint) -> ScalingPoint:
    speedup = baseline.median_seconds / point.median_seconds
    branched = baseline.median_splits > 0 and point.median_splits > 0
    return replace(
        point,
        baseline_ranks=baseline.ranks,
        speedup=speedup,
        min_speedup=baseline.median_seconds / point.max_seconds,
        max_speedup=baseline.median_seconds / point.min_seconds,
        efficiency=speedup * baseline.ranks / point.ranks if branched else None,
    )
