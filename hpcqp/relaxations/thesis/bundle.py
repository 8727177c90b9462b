"""The bundle relaxation: the diagonal SDP with the clique cuts, in a few aggregated constraints.

The low-rank method chooses the cuts, weights them within their groups, and suggests a start.
cvxopt solves the SDP, and its multipliers for the squares and the groups make the bound.
"""

from dataclasses import replace

import numpy as np

from hpcqp.relaxations.interface import (
    Certificate,
    Monitor,
    Relaxation,
    Relaxed,
    Subproblem,
    WarmStart,
)
from hpcqp.relaxations.thesis.aggregates import aggregated, with_products
from hpcqp.relaxations.thesis.node import NodeWork, better
from hpcqp.relaxations.thesis.sdp import Guess, Sdp, sdp_of
from hpcqp.relaxations.triangle.rounds import bound_in_rounds
from hpcqp.relaxations.triangle.scores import error_scores, sensitivity_scores
from hpcqp.relaxations.triangle.solver import BoxSolver

# A pass costs a tenth of an SDP, so it pays to go on where the low-rank method alone would split.
_MOST_PASSES = 5
_LEAST_GAIN = 0.1  # of the distance to the cutoff, for another pass
_COARSEST = 5e-6  # an accuracy that will do for a node that is sure to be split
_RANK_ONE = 1e-3  # X counts as vv' when their entries differ by less on average


def relax_bundle(
    low_rank: Relaxation, sub: Subproblem, warm: WarmStart | None, monitor: Monitor
) -> Relaxed:
    scouted = _scout(low_rank, sub, warm, monitor)
    if not scouted.complete:
        return scouted
    sdp, chosen, coarsest = sdp_of(sub, "bundle"), scouted.certificate, 0.0
    if chosen is not None:
        sdp = _with_aggregates(sdp, sub, chosen, scouted.warm)
        coarsest = min((monitor.cutoff - chosen.bound) / sdp.scale / 10, _COARSEST)
    work = NodeWork(sub, monitor, coarsest)
    work.solve(sdp)
    relaxed = work.finish(sdp, scouted.warm)

    found, solution = relaxed.certificate, work.solution
    if not relaxed.complete:  # this bound may be the run's answer
        return replace(relaxed, certificate=better(found, chosen))
    if found is None or solution is None:
        return replace(relaxed, scores=scouted.scores)
    X = solution.moments
    # An exact relaxation's last digits, which an interior point never reaches.
    is_exact = np.abs(X - np.outer(X[0], X[0])).mean() < _RANK_ONE
    if is_exact and found.bound < monitor.cutoff and (v := monitor.local_optimum(X[0])) is not None:
        relaxed = replace(relaxed, certificate=better(found, solution.certificate(sub, sdp, at=v)))
    if monitor.options.branching == "sensitivity":
        y = found.diagonal - np.where(sub.concave, sub.matrix.diagonal(), 0)
        return replace(relaxed, scores=sensitivity_scores(X, y, found.cuts, found.multipliers))
    return replace(relaxed, scores=error_scores(sub, X))


def low_rank_on_box(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    """The default relaxation, which gives its factor even for a node that it closes."""
    solver = BoxSolver(sub, warm, monitor)
    solver.may_skip_bounds = False
    relaxed = bound_in_rounds(solver)
    return replace(relaxed, warm=solver.bequest())


def _scout(
    low_rank: Relaxation, sub: Subproblem, warm: WarmStart | None, monitor: Monitor
) -> Relaxed:
    """Passes of the low-rank method, each from where the last ended."""
    best = low_rank(sub, warm, monitor)
    for _ in range(_MOST_PASSES - 1):
        before = best.certificate
        if before is None or best.warm is None or not best.complete:
            break
        if before.bound >= monitor.cutoff:
            break
        arrays = {k: array for k, array in vars(before).items() if isinstance(array, np.ndarray)}
        again = low_rank(sub, best.warm | {f"certified_{k}": arrays[k] for k in arrays}, monitor)
        if again.certificate is None or again.certificate.bound <= before.bound:
            return replace(best, complete=again.complete)
        best, reached = again, again.certificate.bound
        if reached - before.bound < _LEAST_GAIN * (monitor.cutoff - reached):
            break
    return best


def _with_aggregates(sdp: Sdp, sub: Subproblem, chosen: Certificate, warm: WarmStart | None) -> Sdp:
    weights = chosen.multipliers.astype(float) / sdp.scale
    aggregates = aggregated(chosen.cuts, weights, len(sdp.cost))
    if sub.rows is not None:
        return replace(sdp, aggregates=with_products(aggregates, chosen, sub.rows))
    assert warm is not None
    U = warm["factor"].astype(float)
    V = (U / np.linalg.norm(U, axis=1, keepdims=True))[:, :-1]
    guess = Guess(chosen.diagonal / sdp.scale, aggregates.totals(weights), V @ V.T)
    return replace(sdp, aggregates=aggregates, guess=guess)
