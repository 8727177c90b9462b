"""Descent on the faces of a node's polytope, from a feasible point to a stationary one."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from hpcqp.relaxations.interface import Subproblem
from hpcqp.support.arrays import Flags, Floats

ACTIVE = 1e-9  # the slack of a row or bound that binds, as a distance
_RANK = 1e-10
_FLAT = 1e-12  # of the largest entry of the matrix


def is_convex_on_rows(sub: Subproblem) -> bool:
    assert sub.rows is not None
    null, hessian = sub.rows.space.null, sub.matrix[1:, 1:]
    lowest = np.linalg.eigvalsh(null.T @ hessian @ null).min(initial=0)
    return bool(lowest >= -_FLAT * np.abs(hessian).max(initial=0))


def unit_rows(rows: Floats) -> Floats:
    return rows / np.linalg.norm(rows[:, 1:], axis=1, keepdims=True)


def least_multipliers(normals: Floats, free: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """Weights >= 0 of the rows of `normals` that leave least of the slope, and what they leave.

    Any multiple of the rows of `free` is taken from it too.
    """
    null = _null_space(free)
    columns, target = null.T @ normals.T, null.T @ slope
    weights = np.zeros(len(normals))
    if columns.size and target.any():
        try:
            weights = nnls(columns, target, maxiter=20 * len(normals))[0]
        except (RuntimeError, np.linalg.LinAlgError):  # no weights at all are valid too
            weights[:] = 0
    return weights, null @ (target - columns @ weights)


def descend_on_faces(
    sub: Subproblem, v: Floats, held: Flags, must_stop: Callable[[], bool]
) -> tuple[Floats, bool]:
    """The point reached without moving the `held` rows of v, and whether it is stationary.

    It leaves a face along the steepest feasible direction, so a degenerate vertex cannot hold it.
    """
    assert sub.rows is not None
    C = sub.matrix / (np.abs(sub.matrix).max() or 1.0)
    E, B = unit_rows(sub.rows.equalities), unit_rows(sub.rows.inequalities)
    v, movable = v.copy(), np.flatnonzero(~held)
    for _ in range(10 * (len(v) + len(B)) + 20):
        if must_stop():
            break
        at_end = ~held & (np.abs(v) > 1 - ACTIVE)
        v[at_end] = np.sign(v[at_end])
        moving, binding, slope = ~held & ~at_end, B @ v < ACTIVE, C @ v
        direction = np.zeros(len(v))
        direction[moving] = _within_face(
            C[np.ix_(moving, moving)], slope[moving], np.vstack([E, B[binding]])[:, moving]
        )
        if not direction.any():
            inward = -(np.eye(len(v))[at_end] * v)
            normals = np.vstack([B[binding], inward])[:, movable]
            direction[movable] = -least_multipliers(normals, E[:, movable], slope[movable])[1]
            if np.abs(direction).max() <= 100 * _FLAT:
                return v, True
            direction[at_end & (direction * v > 0)] = 0
        direction /= np.abs(direction).max() or 1.0
        rates, curvature = B @ direction, direction @ C @ direction
        blocks, ends = ~binding & (rates < -1e-14), np.abs(direction) > 1e-14
        length = min(
            ((B @ v)[blocks] / -rates[blocks]).min(initial=np.inf),
            ((np.sign(direction) - v)[ends] / direction[ends]).min(initial=np.inf),
            -(slope @ direction) / curvature if curvature > 1e-100 else np.inf,
        )
        if not 0 < length < np.inf:
            break
        v = np.clip(v + length * direction, -1, 1)
    return v, False


def _within_face(hessian: Floats, slope: Floats, normals: Floats) -> Floats:
    """Newton's step where the face is convex, else one downhill; 0 at its stationary point."""
    null = _null_space(normals)
    if not null.size:
        return np.zeros(len(slope))
    curvatures, axes = np.linalg.eigh(null.T @ hessian @ null)
    axes = null @ axes
    slopes = axes.T @ slope
    if curvatures[0] < -_FLAT:
        steepest = -axes @ (slopes * (curvatures < 0))
        return (
            steepest if np.abs(steepest).max() > 1e-6 else -np.copysign(1, slopes[0]) * axes[:, 0]
        )
    slopes[np.abs(slopes) <= _FLAT / 10] = 0
    return -axes @ (slopes / np.maximum(curvatures, _FLAT))


def _null_space(rows: Floats) -> Floats:
    if not rows.size:
        return np.eye(rows.shape[1])
    _, sizes, axes = np.linalg.svd(rows)
    return axes[(sizes > _RANK).sum() :].T
