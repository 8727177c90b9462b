"""Runs on one problem must agree: no point found may pass any run's bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hpcqp.report.grouping import grouped
from hpcqp.store.summaries import RunSummary

# An objective is a sum in floating point, so it may pass a true bound by its rounding error.
_ABSOLUTE_ROUNDING = 1e-9
_RELATIVE_ROUNDING = 1e-12


@dataclass(frozen=True)
class Contradiction:
    best_point: RunSummary
    tightest_bound: RunSummary
    involved: list[RunSummary]

    def __str__(self) -> str:
        point, bound = self.best_point, self.tightest_bound
        return (
            f"CONTRADICTION on {point.instance} ({point.sense}): the objective "
            f"{point.objective!r} in {point.result_file} passes the bound {bound.bound!r} in "
            f"{bound.result_file}. One of them is wrong; check with `hpcqp verify`."
        )


def passes(value: float, limit: float, sense: str, slack: float = 0.0) -> bool:
    """Whether `value` is better than `limit`, by more than `slack` and rounding error."""
    excess = limit - value if sense == "min" else value - limit
    rounding = _ABSOLUTE_ROUNDING + _RELATIVE_ROUNDING * min(abs(value), abs(limit))
    return excess == math.inf or excess > slack + rounding


def contradictions(runs: Sequence[RunSummary]) -> list[Contradiction]:
    """At most one for each problem: its worst pair, and every run that is in any such pair."""
    found = []
    for group in grouped(runs, lambda run: run.problem_hash).values():
        sense = group[0].sense
        best, tightest = (min, max) if sense == "min" else (max, min)
        point = best(group, key=lambda run: run.objective)
        bound = tightest(group, key=lambda run: run.bound)
        involved = [
            run
            for run in group
            if passes(run.objective, bound.bound, sense)
            or passes(point.objective, run.bound, sense)
        ]
        if involved:
            found.append(Contradiction(point, bound, involved))
    return found
