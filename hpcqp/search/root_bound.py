"""One relaxation of the whole box, with no branching, and no presolve but what rows imply."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcqp.model.options import Options
from hpcqp.model.problem import QP, row_count
from hpcqp.model.result import gap_if_any
from hpcqp.model.validation import check_dense_size
from hpcqp.relaxations import check_fits
from hpcqp.relaxations.certificate import dominance_certificate
from hpcqp.search.clock import Clock
from hpcqp.search.evaluation import Evaluator
from hpcqp.search.loading import load_rows
from hpcqp.search.nodes import Node
from hpcqp.search.snapshot import Limits
from hpcqp.search.tree import ROOT
from hpcqp.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class RootBound:
    """In the user's own sense, scale and coordinates."""

    status: str  # complete, infeasible, time_limit or interrupted
    objective: float | None
    bound: float
    x: Floats | None
    seconds: float

    @property
    def gap(self) -> float | None:
        return gap_if_any(self.objective, self.bound)


def root_bound(
    problem: QP, options: Options, stop_requested: Callable[[], bool] = lambda: False
) -> RootBound:
    check_fits(problem, options)
    check_dense_size(problem.n, "one relaxation of the whole box; use solve with a time limit")
    if row_count(problem):
        load_rows(options)
    clock, limits, evaluator = Clock(), Limits.of(options), Evaluator(problem, options)
    objective = evaluator.objective
    best = evaluator.nodes.incumbent((objective.lower + objective.upper) / 2)
    first_value = math.inf if best is None else best.value

    def poll() -> tuple[float, float]:
        return first_value, 0.0 if stop_requested() else limits.last_second - clock.seconds

    # No gap is good enough here, so the relaxation goes as far as it can.
    node = evaluator.nodes.node(ROOT, objective.root, poll, lambda value: value, presolves=False)
    bound, status = math.inf, "complete" if best else "infeasible"
    if isinstance(node, Node) and objective.frame.refutation is None:
        bound, status = dominance_certificate(node.sub).bound, "complete"
        if node.sub.matrix.any():
            relaxed = evaluator.relax(node.sub, None, node.monitor)
            if relaxed.certificate is not None:
                bound = max(bound, relaxed.certificate.bound)
            if not relaxed.complete:
                status = "interrupted" if stop_requested() else "time_limit"
        else:
            node.monitor.offer(np.eye(1, len(node.sub.matrix)))
        best = node.monitor.found or best
    bound = min(bound - 2 * objective.uncertainty, math.inf if best is None else best.value)
    return RootBound(
        status,
        objective=None if best is None else objective.in_users_terms(best.value),
        bound=objective.in_users_terms(bound),
        x=None if best is None else best.x,
        seconds=clock.seconds,
    )
