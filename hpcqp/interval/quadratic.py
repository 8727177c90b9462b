"""Lower bounds of g's + s'As on -1 <= s <= 1, for many small problems at once.

For any shift d >= 0, matrix L and vector w, with R = A + diag(d) - LL',

    g's + s'As  >=  -|w|^2 - |g + 2Lw|_1 - sum(d) - sum|R|.

So LAPACK only suggests d, L and w: its errors can weaken the bound but never falsify it.
"""

from typing import NamedTuple

import numpy as np

from hpcqp.interval.arithmetic import EPSILON
from hpcqp.support.arrays import Floats


class QuadraticBounds(NamedTuple):
    bound: Floats
    point: Floats  # where the convex underestimator is least
    concavity: Floats  # each variable's share of the negative curvature


def bound_quadratics(g: Floats, A: Floats) -> QuadraticBounds:
    """One problem for each row of g."""
    try:
        shift, L, concavity = _convexified(A)
        point = _convex_minimisers(g, L @ L.mT)
    except np.linalg.LinAlgError:
        shift, L, concavity, point = np.zeros_like(g), np.zeros_like(A), abs(A).sum(2), 0 * g
    w = (L.mT @ point[:, :, None])[:, :, 0]
    return QuadraticBounds(certified_bound(g, A, shift, L, w), point, concavity)


def certified_bound(g: Floats, A: Floats, shift: Floats, L: Floats, w: Floats) -> Floats:
    """The inequality above, less what rounding can have cost in evaluating it."""
    n = g.shape[1]
    residual = A + shift[:, :, None] * np.eye(n) - L @ L.mT
    slope = g + 2 * (L @ w[:, :, None])[:, :, 0]
    loss = (w * w + abs(slope) + shift + abs(residual).sum(axis=2)).sum(axis=1)
    # Term by term: |w|^2 + 2 sum|L||w| + sum|L||L|' is the square.
    size = ((abs(w) + abs(L).sum(axis=1)) ** 2 + abs(g) + shift + abs(A).sum(axis=2)).sum(axis=1)
    return -(loss + (3 * n + 10) * EPSILON * size)


def _convexified(A: Floats) -> tuple[Floats, Floats, Floats]:
    """A small shift that makes A positive definite, the Cholesky factor, and the concavity."""
    n = A.shape[1]
    weight = abs(A).sum(axis=2)
    weight += 1e-30 * weight.max(axis=1, keepdims=True) + 1e-200
    root = np.sqrt(weight)[:, :, None]
    balanced = A / root / root.mT
    values, vectors = np.linalg.eigh(balanced)
    # Either dominate the negative part row by row, or lift every eigenvalue alike.
    negative = np.maximum(-values, 0)
    vectors *= root
    concavity = abs((vectors * negative[:, None, :]) @ vectors.mT).sum(axis=2)
    uniform = negative[:, :1] * weight
    by_rows = concavity.sum(axis=1, keepdims=True) < uniform.sum(axis=1, keepdims=True)
    shift = np.where(by_rows, concavity, uniform) * (1 + 1e-9) + 16 * n * EPSILON * weight
    L = root * np.linalg.cholesky(balanced + (shift / weight)[:, :, None] * np.eye(n))
    return shift, L, concavity


def _convex_minimisers(g: Floats, B: Floats) -> Floats:
    """Minimise g's + s'Bs roughly by coordinates, then exactly by an active-set method."""
    n = g.shape[1]
    points = np.zeros_like(g)
    for i in [*range(n)] * 2:
        slope = g[:, i] / 2 + (B[:, i] * points).sum(axis=1)
        points[:, i] = np.clip(points[:, i] - slope / B[:, i, i], -1, 1)
    rows, s, free = np.arange(len(g)), points.copy(), abs(points) < 1
    for _ in range(min(2 * n, 16)):
        face = np.where(free[:, :, None] & free[:, None, :], B, np.eye(n))
        step = -np.linalg.solve(face, (_half_slopes(g, B, s) * free)[:, :, None])[:, :, 0]
        room = np.divide(np.sign(step) - s, step, out=np.full_like(s, np.inf), where=step != 0)
        length = np.minimum(room.min(axis=1, keepdims=True), 1)
        points[rows] = s = np.where(room <= length, np.sign(step), s + length * step)
        released = (length == 1) & ~free & (_half_slopes(g, B, s) * s > 0)
        free = (free & (room > length)) | released
        going = (length[:, 0] < 1) | released.any(axis=1)
        if not going.any():
            break
        rows, s, free, g, B = rows[going], s[going], free[going], g[going], B[going]
    return np.clip(np.nan_to_num(points), -1, 1)


def _half_slopes(g: Floats, B: Floats, s: Floats) -> Floats:
    return g / 2 + (B @ s[:, :, None])[:, :, 0]
