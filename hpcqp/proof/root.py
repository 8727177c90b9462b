"""The root box. Where it is narrower than the problem's bounds, rows must imply that."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from hpcqp.model.problem import QP
from hpcqp.model.validation import LARGEST_MAGNITUDE
from hpcqp.proof.exact import as_integers
from hpcqp.proof.reader import Reader
from hpcqp.proof.rejection import finite_numbers, require
from hpcqp.proof.rows import Inequality, Rows
from hpcqp.support.arrays import Floats


def root_ends(problem: QP, stated: Any, rows: Rows, reader: Reader) -> Floats:
    """Lower and upper bounds that every feasible x keeps to. Only the problem's are infinite.

    Suppose that x is furthest outside the box at a derived end, by t > 0. That end's combination
    needs only the problem's bounds, or leans on derived ones with less weight than its own, so it
    gives t < t.
    """
    own = np.array([problem.lower, problem.upper])
    if isinstance(stated, np.ndarray) and stated.dtype == float and np.array_equal(stated, own):
        return own
    ends = finite_numbers("root", stated, 2).astype(float)
    if not ends.size:
        return own
    require(ends.shape == own.shape, "root needs a lower and an upper bound for each variable")
    ordered = (own[0] <= ends[0]) & (ends[0] <= ends[1]) & (ends[1] <= own[1])
    require(ordered.all(), "root is not a box inside the problem's bounds")
    require(np.abs(ends).max() <= LARGEST_MAGNITUDE, "root is too large")
    derived = ends != own
    require(not derived[:, problem.binary].any(), "root narrows a binary variable")
    for j, side in np.argwhere(derived.T).tolist():
        combination = rows.combination(reader)
        normal, cause = combination.normal, f"the derived bound of variable {j}"
        weight = normal[j] if side else -normal[j]
        others = [k for k in np.flatnonzero(normal).tolist() if k != j]
        at_end = normal[j] * Fraction(ends[side, j])
        require(weight > 0, f"{cause} has no weight in its rows")
        if _least(normal, own, others) < combination.side - at_end:
            leaning = sum(abs(normal[k]) for k in others if derived[int(normal[k] < 0), k])
            require(leaning < weight, f"{cause} rests on other derived bounds")
            least = _least(normal, ends, others)
            require(least >= combination.side - at_end, f"{cause} does not follow from its rows")
    return ends


def require_empty(ends: Floats, combination: Inequality) -> None:
    """For a box with infinite sides, which has no centre."""
    normal = combination.normal
    is_empty = _least(normal, ends, np.flatnonzero(normal).tolist()) > combination.side
    require(is_empty, "node 0: the rows do not rule out the box")


def _least(normal: np.ndarray, ends: Floats, variables: list[int]) -> Fraction | float:
    corner = np.where(normal[variables] < 0, ends[1, variables], ends[0, variables])
    if not np.isfinite(corner).all():
        return -math.inf
    whole, unit = as_integers(corner)
    return Fraction(normal[variables].dot(whole), unit)
