"""Convex nodes, which an active-set method solves to rounding error."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from hpcqp.relaxations.certificate import ROUNDOFF, UNDERFLOW, certify_point
from hpcqp.relaxations.interface import Certificate, Monitor, Subproblem
from hpcqp.support.arrays import Floats


def is_convex(sub: Subproblem) -> bool:
    """Whether the node is convex, as far as double precision can tell."""
    hessian = sub.matrix[1:, 1:]
    curved = hessian.diagonal() > 0
    if hessian[~curved].any():
        return False
    return _factor(hessian, _damping(sub.matrix)[1:]) is not None


def solve_convex(sub: Subproblem, monitor: Monitor) -> tuple[Certificate | None, bool]:
    """A certificate, and whether it is as tight as rounding allows."""
    start = np.zeros(len(sub.matrix))
    start[0] = 1
    v, stationary = active_set_descent(sub.matrix, start, monitor.must_stop)
    monitor.offer(v[None])
    return certify_point(sub, v), stationary


def active_set_descent(
    matrix: Floats, v: Floats, must_stop: Callable[[], bool]
) -> tuple[Floats, bool]:
    """Newton steps on faces of the cube from v = (1, w), and whether they reached a KKT point.

    It gives up on a face where the objective is not convex.
    """
    v, damping, sizes = v.copy(), _damping(matrix), np.abs(matrix)
    moving = np.abs(v) < 1
    for _ in range(20 * len(v) + 50):
        if moving.any():
            factor = _factor(matrix[np.ix_(moving, moving)], damping[moving])
            if factor is None or must_stop():
                break
            step = np.zeros(len(v))
            step[moving] = -lapack.dpotrs(factor, matrix[moving] @ v)[0]
            if (np.abs(v + step) > 1).any():
                v = _step_to_boundary(matrix, v, step)
                moving &= v * np.sign(step) < 1
                continue
            v += step
        pulled_inward = ~moving & (
            v * (matrix @ v) > _noise(len(v)) * (sizes @ np.abs(v)) + damping
        )
        pulled_inward[0] = False
        if not pulled_inward.any():
            return v, True
        moving |= pulled_inward
    return v, False


def _step_to_boundary(matrix: Floats, v: Floats, step: Floats) -> Floats:
    """Stop at the first bound in the way, unless clipping a longer step gains more."""
    ends = np.sign(step)
    with np.errstate(over="ignore"):
        reach = np.divide(ends - v, step, out=np.full(len(v), np.inf), where=step != 0)
    first = reach.argmin()
    stopped = np.clip(v + reach[first] * step, -1, 1)
    stopped[first] = ends[first]
    enough = stopped @ matrix @ stopped - _noise(len(v)) * (np.abs(matrix) @ np.abs(v)).max()
    for length in (1.0, 0.25, 0.0625):
        clipped = np.clip(v + length * step, -1, 1)
        if length > reach[first] and clipped @ matrix @ clipped < enough:
            return clipped
    return stopped


def _noise(m: int) -> float:
    return 4 * (m + 2) * ROUNDOFF


def _damping(matrix: Floats) -> Floats:
    """Makes a singular Hessian definite. Row by row, or a large row would hide the others."""
    row_sums = np.abs(matrix).sum(axis=1)
    own = np.abs(matrix.diagonal()) + ROUNDOFF * row_sums
    return len(matrix) ** 0.5 * _noise(len(matrix)) * own + UNDERFLOW


def _factor(hessian: Floats, damping: Floats) -> Floats | None:
    factor, failed = lapack.dpotrf(hessian + np.diag(damping))
    return None if failed else factor
