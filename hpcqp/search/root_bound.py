"""One relaxation of the whole box, with no presolve and no branching."""

from collections.abc import Callable
from dataclasses import dataclass

from hpcqp.model.options import Options
from hpcqp.model.problem import BoxQP
from hpcqp.model.result import relative_gap
from hpcqp.relaxations import check_fits, relaxation_for
from hpcqp.relaxations.certificate import dominance_certificate
from hpcqp.search.clock import Clock
from hpcqp.search.monitor import NodeMonitor
from hpcqp.search.objective import Objective
from hpcqp.search.snapshot import Limits
from hpcqp.search.tree import ROOT
from hpcqp.support.arrays import Floats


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
    clock, limits, objective = Clock(), Limits.of(options), Objective(problem)
    sub = objective.restricted(objective.root)
    centre = objective.incumbent((objective.lower + objective.upper) / 2)

    def poll() -> tuple[float, float]:
        return centre.value, 0.0 if stop_requested() else limits.last_second - clock.seconds

    # No gap is good enough here, so the relaxation goes as far as it can.
    monitor = NodeMonitor(objective, options, ROOT, objective.root, sub, poll, lambda value: value)
    bound, status = dominance_certificate(sub).bound, "complete"
    if sub.matrix.any():
        relaxed = relaxation_for(options)(sub, None, monitor)
        if relaxed.certificate is not None:
            bound = max(bound, relaxed.certificate.bound)
        if not relaxed.complete:
            status = "interrupted" if stop_requested() else "time_limit"
    best, sign = monitor.found or centre, objective.sign
    return RootBound(
        status,
        objective=sign * best.value + 0.0,
        bound=sign * min(bound, best.value) + 0.0,
        x=best.x,
        seconds=clock.seconds,
    )
