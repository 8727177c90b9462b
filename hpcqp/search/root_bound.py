"""One relaxation of the whole box, with no presolve and no branching."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcqp.arrays import Floats
from hpcqp.options import Options
from hpcqp.problem import BoxQP
from hpcqp.relaxations import check_fits, relaxation_for
from hpcqp.relaxations.certificate import dominance_certificate
from hpcqp.result import relative_gap
from hpcqp.search.clock import Clock
from hpcqp.search.local import best_descent
from hpcqp.search.objective import Objective


@dataclass(frozen=True, eq=False)
class RootBound:
    """In the user's own sense, scale and coordinates."""

    status: str  # complete, time_limit or interrupted
    objective: float
    bound: float
    x: Floats
    seconds: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


def root_bound(
    problem: BoxQP, options: Options, stop_requested: Callable[[], bool] = lambda: False
) -> RootBound:
    check_fits(problem, options)
    relax, objective = relaxation_for(options), Objective(problem)
    monitor = RootMonitor(objective, options, stop_requested)
    bound, status = dominance_certificate(monitor.sub).bound, "complete"
    if monitor.sub.matrix.any():
        relaxed = relax(monitor.sub, None, monitor)
        if relaxed.certificate is not None:
            bound = max(bound, relaxed.certificate.bound)
        if not relaxed.complete:
            status = "interrupted" if stop_requested() else "time_limit"
    value, sign = monitor.best.value, objective.sign
    return RootBound(
        status,
        objective=sign * value + 0.0,
        bound=sign * min(bound, value) + 0.0,
        x=monitor.best.x,
        seconds=monitor.clock.seconds,
    )


class RootMonitor:
    """No gap is good enough for it, so a relaxation goes as far as it can."""

    def __init__(
        self, objective: Objective, options: Options, stop_requested: Callable[[], bool]
    ) -> None:
        self.clock, self.options = Clock(), options
        self.random = np.random.default_rng(options.seed)
        self.sub = objective.restricted(objective.root)
        self.best = objective.incumbent((objective.lower + objective.upper) / 2)
        self._objective, self._stop_requested = objective, stop_requested
        self._last_second = math.inf if options.time_limit is None else options.time_limit

    @property
    def incumbent(self) -> float:
        return self.best.value

    @property
    def cutoff(self) -> float:
        return self.best.value

    def offer(self, points: Floats) -> None:
        objective, points = self._objective, np.clip(np.nan_to_num(points), -1, 1, dtype=float)
        points[:, 0] = 1
        if not self.options.textbook:
            points = best_descent(self.sub.matrix, np.ascontiguousarray(points))[1][None]
        for v in points:
            found = objective.incumbent(objective.point(objective.root, self.sub.variables, v[1:]))
            if found.value < self.best.value:
                self.best = found

    def must_stop(self, seconds_needed: float = 0.0) -> bool:
        return self.clock.seconds + seconds_needed >= self._last_second or self._stop_requested()
