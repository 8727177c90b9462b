"""The outer loop: descend, update the multipliers, renew the cuts, and decide when to stop."""

import numpy as np

from hpcqp.relaxations.interface import Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.inheritance import bequeath
from hpcqp.relaxations.triangle.node import NodeSolver
from hpcqp.relaxations.triangle.scores import error_scores, sensitivity_scores


def relax_triangle(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    node = NodeSolver(sub, warm, monitor)
    estimates: list[float] = []
    next_proof, proofs, stopped = 0, 0, False
    for round_number in range(min(tuning.MOST_ROUNDS, 10 + 2 * len(sub.matrix))):
        if round_number:
            node.renew_cuts(round_number)
        now = node.descend(round_number)
        if round_number % tuning.ROUNDS_PER_ROUNDING == 0:
            node.offer_points()

        # Splitting pays better than more rounds once the estimate crawls.
        estimates.append(now.estimate)
        stopped = monitor.must_stop(node.seconds_to_finish())
        if stopped or _has_stalled(estimates, node.cutoff, len(sub.matrix), warm is None):
            break

        # A proof costs several rounds, so wait until it is likely to succeed.
        lead = now.estimate - tuning.PROOF_LEAD * now.penalty_term - node.cutoff
        if lead > 0 and round_number >= next_proof:
            node.try_to_close()
            next_proof, proofs = round_number + tuning.ROUNDS_BETWEEN_PROOFS, proofs + 1
            if node.is_closed:
                return Relaxed(node.best, np.zeros(len(sub.variables)))
            if proofs == tuning.MOST_PROOFS:
                break

    node.settle_for_a_bound(stopped)
    if monitor.options.branching == "sensitivity":
        scores = sensitivity_scores(now.Y, now.y, node.cuts, node.mu)
    else:
        scores = error_scores(sub, now.Y)
    return Relaxed(node.best, scores, bequeath(sub, node.factor.U), complete=not stopped)


def _has_stalled(estimates: list[float], cutoff: float, m: int, is_root: bool) -> bool:
    if len(estimates) <= max(tuning.FEWEST_ROOT_ROUNDS * is_root, tuning.STALL_ROUNDS):
        return False
    gained, left = estimates[-1] - estimates[-1 - tuning.STALL_ROUNDS], cutoff - estimates[-1]
    # However far off the cutoff is, a split gains little more than one row's share.
    reach = min(left, tuning.ROWS_OF_REACH * abs(estimates[-1]) / m)
    return (
        left > 0 and gained < (tuning.ROOT_STALL_SHARE if is_root else tuning.STALL_SHARE) * reach
    )
