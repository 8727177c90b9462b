"""Ends of two-valued variables that a node's own multipliers rule out.

The bound leaves out v'Sv >= 0. With w_i at its other end that is at least a known amount, which
often passes the cutoff.
"""

import numpy as np

from hpcqp.relaxations.interface import Certificate, Exclusions, Subproblem
from hpcqp.relaxations.rows.certificate import certify_with_rows, slack_matrix
from hpcqp.support.arrays import Floats

_SHIFTS = 10.0 ** np.arange(-5, -0.9, 0.5)  # of the largest curvature
_TRUSTED_SHARE = 0.999  # of a rise: the checker finds it by other arithmetic


def excluded_ends(
    sub: Subproblem, best: Certificate, weights: Floats, cutoff: float
) -> Exclusions | None:
    """`weights` are those of `best`. A further shift lowers its bound, but steepens the rises."""
    assert sub.rows is not None
    space, cuts, mu = sub.rows.space, best.cuts, best.multipliers
    if not (sub.concave[1:].any() and space.null.size and np.isfinite(cutoff)):
        return None
    S = slack_matrix(sub, cuts, mu, weights) - np.diag(best.diagonal)
    reduced = space.lift.T @ S @ space.lift
    curvatures, axes = np.linalg.eigh(reduced[1:, 1:])
    slopes, axes = axes.T @ reduced[1:, 0], space.null @ axes
    if not curvatures[-1] > 1e6 * best.allowance:
        return None

    shifts = _SHIFTS * curvatures[-1]
    inverses = 1 / (curvatures[:, None] + shifts)
    lowest = space.base[:, None] - (axes * slopes) @ inverses  # the minimiser, for each shift
    spreads = np.square(axes) @ inverses + 1e-6 / curvatures[-1]
    rises = _TRUSTED_SHARE * np.square(1 + np.abs(lowest)) / spreads * sub.concave[1:, None]
    room = len(lowest) - space.base @ space.base
    bounds = best.bound + reduced[0, 0] - np.square(slopes) @ inverses - shifts * room
    counts = (bounds + rises >= cutoff).sum(axis=0)
    if not counts.any():
        return None

    chosen = int(counts.argmax())
    diagonal = best.diagonal - shifts[chosen]
    shared = certify_with_rows(sub, diagonal, cuts, mu, weights, is_shifted=True)
    if shared is None:
        return None
    found = shared.bound + rises[:, chosen] - 4e-16 * abs(shared.bound)
    at = np.flatnonzero((found >= cutoff) & sub.concave[1:])
    return (
        Exclusions(shared, sub.variables[at], lowest[at, chosen] < 0, found[at])
        if len(at)
        else None
    )
