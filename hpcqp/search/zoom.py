"""Narrowing convex variables whose bounds are far wider than the region of the optimum.

Such bounds swamp a node's matrix, so that neither the iterations nor the margin for rounding can
resolve the rest. If the Hessian of some variables is at least Diag(D), and r bounds the pull on
them at a point p, every minimiser has |x_i - p_i|^2 <= sum(r^2 / D) / D_i.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import lapack

from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import ROUNDOFF
from hpcqp.relaxations.convex import active_set_descent
from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import TICK, Box, Branching
from hpcqp.search.objective import Objective
from hpcqp.support.arrays import Flags, Floats, Integers

_LEAST_GAIN = 4  # by which some variable must shrink, to be worth a node
_SCALE_GAP = 16  # between the curvatures of a block and of the other variables
_MOST_GAPS = 4


def zoom(
    objective: Objective, box: Box, sub: Subproblem, must_stop: Callable[[], bool]
) -> Branching | None:
    for rows in _blocks(sub, objective.domain.free[sub.variables]):
        block = sub.variables[rows - 1]
        weights = _curvatures(objective.Q[np.ix_(block, block)])
        if weights is None:
            continue
        with_constant = np.append(0, rows)
        matrix, start = sub.matrix[np.ix_(with_constant, with_constant)], np.eye(1, len(rows) + 1)
        w = active_set_descent(matrix, start[0], must_stop)[0][1:]
        old_half = box.widths[block] / (2 * TICK)
        point = np.rint(w * old_half)

        radius = _radii(objective, box, block, weights, point) / (objective.spans[block] * TICK)
        # A power of two, centred on a multiple of itself, so that bisection stays exact.
        half = np.minimum(np.exp2(np.ceil(np.log2(2 * radius + 2))), old_half)
        centre = np.clip(np.rint(point / half) * half, half - old_half, old_half - half)
        if (_LEAST_GAIN * half <= old_half).any():
            data = np.zeros((4, len(box.low)))
            data[:, block] = weights, point, centre, half
            return Branching(Rule.ZOOM, direction=data)
    return None


def _blocks(sub: Subproblem, is_free: Flags) -> Iterator[Integers]:
    """Sets of convex rows to try: all, those above a gap in scale, and the dominant ones."""
    curvatures = sub.matrix.diagonal()
    rows = np.flatnonzero(np.append(False, is_free) & ~sub.concave & (curvatures > 1e-150))
    if not len(rows):
        return
    rows = rows[np.argsort(-curvatures[rows], kind="stable")]
    yield rows
    gaps = np.flatnonzero(curvatures[rows[:-1]] > _SCALE_GAP * curvatures[rows[1:]])
    for last in gaps[:_MOST_GAPS]:
        yield rows[: last + 1]
    coupling = np.abs(sub.matrix[rows, 1:]).sum(axis=1) - curvatures[rows]
    dominant = rows[curvatures[rows] > _SCALE_GAP * coupling]
    if 0 < len(dominant) < len(rows):
        yield dominant


def _curvatures(Q: Floats) -> Floats | None:
    """D with Q >= 2 Diag(D) but for rounding, if Q is definite enough for a checker to see it."""
    if Q.diagonal().min() < 1e-100:
        return None
    scales = 1 / np.sqrt(Q.diagonal())
    unit = Q * scales[:, None] * scales
    if lapack.dpotrf(unit)[1]:
        return None
    lowest = np.linalg.eigvalsh(unit)[0]
    return lowest / 2 * Q.diagonal() if lowest > 128 * (len(Q) + 2) ** 2 * ROUNDOFF else None


def _radii(
    objective: Objective, box: Box, block: Integers, weights: Floats, point: Floats
) -> Floats:
    """How far a minimiser can be from the point in each variable of the block, rounded up."""
    at_point = Box(box.low.copy(), box.high.copy())
    at_point.low[block] = at_point.high[block] = (box.low + box.high)[block] / 2 + point * TICK
    slope = objective.at_centre(at_point).gradient[block]
    swing = np.abs(objective.Q[block]) @ objective.half_widths(at_point)
    swing += 1e-9 * (swing + np.abs(slope)) + objective.gradient_error[block]
    up = np.where(at_point.high[block] < box.high[block], swing - slope, 0)
    down = np.where(at_point.low[block] > box.low[block], swing + slope, 0)
    pull = np.maximum(np.maximum(up, down), 0) / np.sqrt(weights)
    return (1 + 1e-9) * np.hypot.reduce(pull) / np.sqrt(weights)
