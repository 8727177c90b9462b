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

        if now.estimate > node.cutoff or (round_number > 3 and now.estimate < estimates[-2]):
            node.soften()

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
    if len(estimates) <= max(node.patience, tuning.STALL_ROUNDS):
        return False
    m, penalty_term = len(node.sub.matrix), node.now.penalty_term
    left = node.cutoff + node.awaited_lead * penalty_term - estimates[-1]
    row_share = max(abs(estimates[-1]), m if node.settled else 0) / m
    # The deeper the tree that a split would start, the longer it pays to put it off.
    depth = min(max(left, 0) / (tuning.GAIN_OF_A_SPLIT * row_share + 1e-300), 10)
    window = max(tuning.STALL_ROUNDS, int(node.stall_window * len(estimates)))
    gained = estimates[-1] - estimates[-1 - window]
    gained *= min(tuning.STALL_ROUNDS * 2**depth / window, 1)
    if node.settled:  # while the iterates are far from feasible, the estimate swings both ways
        gained = abs(gained)
    # However far off the cutoff is, a split gains little more than one row's share.
    reach = min(left, tuning.ROWS_OF_REACH * row_share)
    return left > node.settled * penalty_term and gained < node.stall_share * reach
