"""The bundle relaxation: the diagonal SDP with the clique cuts, in a few aggregated constraints.

The low-rank method chooses the cuts, weights them within their groups, and suggests a start.
cvxopt solves the SDP, and its multipliers for the squares and the groups make the bound.
"""

from dataclasses import replace

import numpy as np

from hpcqp.relaxations.certificate import certify_point
from hpcqp.relaxations.convex import active_set_descent
from hpcqp.relaxations.interface import Certificate, Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.thesis.aggregates import aggregated
from hpcqp.relaxations.thesis.node import NodeWork, better
from hpcqp.relaxations.thesis.products import pattern_of
from hpcqp.relaxations.thesis.sdp import Guess, Sdp
from hpcqp.relaxations.triangle import relax_triangle
from hpcqp.relaxations.triangle.scores import error_scores, sensitivity_scores
from hpcqp.support.arrays import Floats

# A pass costs a tenth of an SDP, so it pays to go on where the low-rank method alone would split.
_MOST_PASSES = 5
_LEAST_GAIN = 0.1  # of the distance to the cutoff, for another pass
_COARSEST = 5e-6  # an accuracy that will do for a node that is sure to be split
_RANK_ONE = 1e-3  # X counts as vv' when their entries differ by less on average


def relax_bundle(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    scouted = _scout(sub, warm, monitor)
    if not scouted.complete:
        return scouted
    work = NodeWork(sub, monitor)
    sdp = Sdp(work.cost, pattern_of("diag", len(sub.variables)))
    if (chosen := scouted.certificate) is not None and scouted.warm is not None:
        sdp = _with_cuts(sdp, chosen, scouted.warm["factor"], work.scale)
        work.coarsest = min((monitor.cutoff - chosen.bound) / work.scale / 10, _COARSEST)
    work.solve(sdp)
    relaxed = work.finish(scouted.warm)

    found = relaxed.certificate
    if not relaxed.complete:  # this bound may be the run's answer
        return replace(relaxed, certificate=better(found, chosen))
    if found is None or work.solution is None:
        return replace(relaxed, scores=scouted.scores)
    X = work.solution.moments
    if found.bound < monitor.cutoff and np.abs(X - np.outer(X[0], X[0])).mean() < _RANK_ONE:
        relaxed = replace(relaxed, certificate=better(found, _at_point(sub, found, X[0], monitor)))
    if monitor.options.branching == "sensitivity":
        y = found.diagonal - np.where(sub.concave, sub.matrix.diagonal(), 0)
        return replace(relaxed, scores=sensitivity_scores(X, y, found.cuts, found.multipliers))
    return replace(relaxed, scores=error_scores(sub, X))


def _scout(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    """Passes of the low-rank method, each from where the last ended."""
    best = relax_triangle(sub, warm, monitor)
    for _ in range(_MOST_PASSES - 1):
        before = best.certificate
        if before is None or best.warm is None or not best.complete:
            break
        if before.bound >= monitor.cutoff:
            break
        certified = {
            f"certified_{name}": getattr(before, name)
            for name in ("diagonal", "cuts", "multipliers")
        }
        again = relax_triangle(sub, best.warm | certified, monitor)
        if again.certificate is None or again.certificate.bound <= before.bound:
            return replace(best, complete=again.complete)
        best, reached = again, again.certificate.bound
        if reached - before.bound < _LEAST_GAIN * (monitor.cutoff - reached):
            break
    return best


def _with_cuts(sdp: Sdp, chosen: Certificate, factor: Floats, scale: float) -> Sdp:
    weights = chosen.multipliers.astype(float) / scale
    aggregates = aggregated(chosen.cuts, weights, len(sdp.cost))
    V = (factor / np.linalg.norm(factor.astype(float), axis=1, keepdims=True))[:, :-1]
    guess = Guess(chosen.diagonal / scale, aggregates.totals(weights), V @ V.T)
    return replace(sdp, aggregates=aggregates, guess=guess)


def _at_point(
    sub: Subproblem, found: Certificate, x: Floats, monitor: Monitor
) -> Certificate | None:
    """An exact relaxation's last digits, which an interior point never reaches."""
    v = np.where(sub.concave | (np.abs(x) > 0.99), np.copysign(1, x), x)
    v, _ = active_set_descent(sub.matrix, v, monitor.must_stop)
    monitor.offer(v[None])
    return certify_point(sub, v, found.cuts, found.multipliers)
