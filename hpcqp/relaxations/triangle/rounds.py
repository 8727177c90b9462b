"""The outer loop: descend, update the multipliers, renew the cuts, and decide when to stop."""

from typing import Any

import numpy as np

from hpcqp.relaxations.interface import Relaxed
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.node import NodeSolver


def bound_in_rounds(node: NodeSolver[Any]) -> Relaxed:
    sub, monitor = node.sub, node.monitor
    estimates: list[float] = []
    next_proof, proofs, stopped = 0, 0, False
    for round_number in range(
        min(tuning.MOST_ROUNDS, node.fewest_allowed_rounds + 2 * len(sub.matrix))
    ):
        if round_number:
            node.renew_cuts(round_number)
        now = node.descend(round_number)
        if node.wants_points(round_number):
            node.offer_points()

        # Splitting pays better than more rounds once the estimate crawls.
        estimates.append(now.estimate)
        stopped = monitor.must_stop(node.seconds_to_finish())
        if stopped or _has_stalled(estimates, node):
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
    return node.left_open(stopped)


def _has_stalled(estimates: list[float], node: NodeSolver[Any]) -> bool:
    if len(estimates) <= max(tuning.FEWEST_ROOT_ROUNDS * node.is_root, tuning.STALL_ROUNDS):
        return False
    gained, left = estimates[-1] - estimates[-1 - tuning.STALL_ROUNDS], node.cutoff - estimates[-1]
    size, m = abs(estimates[-1]), len(node.sub.matrix)
    if node.settled:  # while the iterates are far from feasible, the estimate swings both ways
        gained, size = abs(gained), max(size, m)
    # However far off the cutoff is, a split gains little more than one row's share.
    reach = min(left, tuning.ROWS_OF_REACH * size / m)
    share = tuning.ROOT_STALL_SHARE if node.is_root else tuning.STALL_SHARE
    return left > node.settled * node.now.penalty_term and gained < share * reach
