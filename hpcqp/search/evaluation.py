"""Evaluating one node. It changes no shared state, so any rank can do it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hpcqp.arrays import Floats
from hpcqp.options import Options
from hpcqp.problem import BoxQP
from hpcqp.relaxations import relaxation_for
from hpcqp.relaxations.certificate import NO_CUTS, NO_MULTIPLIERS, dominance_certificate
from hpcqp.relaxations.convex import active_set_descent, is_convex, solve_convex
from hpcqp.relaxations.interface import Certificate, Relaxed, Subproblem, WarmStart
from hpcqp.search.box import Box, Branching
from hpcqp.search.branching import choose_branchings, split_heaviest
from hpcqp.search.local import best_descent
from hpcqp.search.objective import Incumbent, Objective
from hpcqp.search.presolve import presolve
from hpcqp.search.tolerance import Tolerance
from hpcqp.search.zoom import zoom

# Asked now and then during a node: the best value known anywhere, and the seconds left.
Poll = Callable[[], tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Task:
    node: int
    box: Box
    warm: WarmStart | None
    branchings_wanted: int = 1


@dataclass(frozen=True, eq=False)
class Outcome:
    node: int
    fixings: tuple[Branching, ...]  # presolve's; the rest is about the box that they leave
    certificate: Certificate | None
    incumbent: Incumbent | None  # if it beat the best value known
    branchings: tuple[Branching, ...]  # best first; none if it is closed or was cut short
    warm: WarmStart | None
    complete: bool  # false if it was cut short, and must be evaluated again
    seconds: float


class Evaluator:
    """What every rank derives once from a problem and its options."""

    def __init__(self, problem: BoxQP, options: Options) -> None:
        self.options = options
        self.objective = Objective(problem)
        self.tolerance = Tolerance(self.objective, options)
        self._relax = relaxation_for(options)

    def evaluate(self, task: Task, poll: Poll) -> Outcome:
        started, options, objective = time.perf_counter(), self.options, self.objective
        box, fixings = (task.box, []) if options.textbook else presolve(objective, task.box)
        sub = objective.restricted(box)
        monitor = _NodeMonitor(self, box, sub, task.node, poll)
        relaxed, exact = self._bound(sub, task.warm, monitor)

        certificate = relaxed.certificate
        bound = -np.inf if certificate is None else certificate.bound
        allowance = 0.0 if certificate is None else certificate.allowance
        at_floor = exact or bound >= monitor.incumbent - 2 * allowance  # only rounding is left
        warm, branchings = relaxed.warm, tuple[Branching, ...]()
        if bound < monitor.cutoff and relaxed.complete:
            if not options.textbook and (narrowing := zoom(objective, box, sub, monitor.must_stop)):
                warm, branchings = None, (narrowing,)  # what the wide box taught is noise
            elif at_floor:
                gap = self.tolerance.allowed_gap(monitor.incumbent)
                branchings = split_heaviest(objective, box, sub, options, allowance, gap)
            else:
                branchings = choose_branchings(
                    objective, box, sub, relaxed.scores, options, task.branchings_wanted
                )
        closed = bound >= monitor.cutoff or (relaxed.complete and not branchings)
        if certificate is not None and closed and not options.proof:
            certificate = replace(
                certificate, diagonal=NO_MULTIPLIERS, cuts=NO_CUTS, multipliers=NO_MULTIPLIERS
            )
        return Outcome(
            node=task.node,
            fixings=tuple(fixings),
            certificate=certificate,
            incumbent=monitor.found,
            branchings=branchings,
            warm=None if closed else warm,
            complete=closed or relaxed.complete,
            seconds=time.perf_counter() - started,
        )

    def _bound(
        self, sub: Subproblem, warm: WarmStart | None, monitor: "_NodeMonitor"
    ) -> tuple[Relaxed, bool]:
        """The relaxation's answer, and whether it is the node's exact minimum."""
        no_scores = np.zeros(len(sub.variables))
        if not sub.matrix.any():
            monitor.offer(np.ones((1, len(sub.matrix))))
            return Relaxed(dominance_certificate(sub), no_scores), True
        if not self.options.textbook and is_convex(sub):
            certificate, exact = solve_convex(sub, monitor)
            if exact and certificate is not None:
                return Relaxed(certificate, no_scores), True
            if monitor.must_stop():
                return Relaxed(certificate, no_scores, warm, complete=False), False
        return self._relax(sub, warm, monitor), False


class _NodeMonitor:
    def __init__(
        self, evaluator: Evaluator, box: Box, sub: Subproblem, node: int, poll: Poll
    ) -> None:
        self.options = evaluator.options
        self.random = np.random.default_rng([self.options.seed, node])
        self.found: Incumbent | None = None
        self._objective, self._tolerance = evaluator.objective, evaluator.tolerance
        self._box, self._sub, self._poll = box, sub, poll
        self.incumbent = self.cutoff = self._best_offer = np.inf
        self.must_stop()

    def offer(self, points: Floats) -> None:
        matrix, points = self._sub.matrix, np.clip(np.nan_to_num(points), -1, 1, dtype=float)
        points[:, 0] = 1
        if self.options.textbook:
            v = points[((points @ matrix) * points).sum(axis=1).argmin()]
        else:
            value, v = best_descent(matrix, np.ascontiguousarray(points))
            if value >= self._best_offer:
                return
            self._best_offer = value
            if self._sub.constant + value > self.incumbent + 1e-3 * abs(value):
                return
            v, _ = active_set_descent(matrix, v, self.must_stop)
        x = self._objective.point(self._box, self._sub.variables, v[1:])
        candidate = self._objective.incumbent(x)
        if candidate.value < self.incumbent:
            self.found = candidate
            self._improve(candidate.value)

    def must_stop(self, seconds_needed: float = 0.0) -> bool:
        incumbent, seconds_left = self._poll()
        if incumbent < self.incumbent:
            self._improve(incumbent)
        return seconds_left <= seconds_needed

    def _improve(self, value: float) -> None:
        self.incumbent, self.cutoff = value, self._tolerance.cutoff(value)
