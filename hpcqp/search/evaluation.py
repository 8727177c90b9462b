"""Evaluating one node. It changes no shared state, so any rank can do it."""

from dataclasses import dataclass, replace

import numpy as np

from hpcqp.model.options import Options
from hpcqp.model.problem import BoxQP
from hpcqp.relaxations import relaxation_for
from hpcqp.relaxations.certificate import NO_CUTS, NO_MULTIPLIERS, dominance_certificate
from hpcqp.relaxations.convex import is_convex, solve_convex
from hpcqp.relaxations.interface import Certificate, Relaxed, Subproblem, WarmStart
from hpcqp.search.box import Box, Branching
from hpcqp.search.branching import choose_branchings, split_heaviest
from hpcqp.search.monitor import NodeMonitor, Poll
from hpcqp.search.objective import Incumbent, Objective
from hpcqp.search.presolve import presolve
from hpcqp.search.tolerance import Tolerance
from hpcqp.search.tree import NodePath
from hpcqp.search.zoom import zoom


@dataclass(frozen=True, eq=False)
class Task:
    path: NodePath
    box: Box
    warm: WarmStart | None
    branchings_wanted: int = 1


@dataclass(frozen=True, eq=False)
class Outcome:
    fixings: tuple[Branching, ...]  # presolve's; the rest is about the box that they leave
    certificate: Certificate | None
    incumbent: Incumbent | None  # if it beat the best value known
    branchings: tuple[Branching, ...]  # best first; none if it is closed or was cut short
    warm: WarmStart | None
    complete: bool  # false if it was cut short, and must be evaluated again


class Evaluator:
    """What every rank derives once from a problem and its options."""

    def __init__(self, problem: BoxQP, options: Options) -> None:
        self.options = options
        self.objective = Objective(problem)
        self.tolerance = Tolerance(self.objective, options)
        self._relax = relaxation_for(options)

    def evaluate(self, task: Task, poll: Poll) -> Outcome:
        options, objective = self.options, self.objective
        if options.textbook:
            box, fixings, centre = task.box, list[Branching](), objective.at_centre(task.box)
        else:
            box, fixings, centre = presolve(objective, task.box)
        sub = objective.restricted(box, centre)
        monitor = NodeMonitor(objective, options, task.path, box, sub, poll, self.tolerance.cutoff)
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
            fixings=tuple(fixings),
            certificate=certificate,
            incumbent=monitor.found,
            branchings=branchings,
            warm=None if closed else warm,
            complete=closed or relaxed.complete,
        )

    def _bound(
        self, sub: Subproblem, warm: WarmStart | None, monitor: NodeMonitor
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
