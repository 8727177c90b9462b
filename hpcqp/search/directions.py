"""Directions d with d'Qd <= 0. Some minimiser has a variable that d moves at one of its ends."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import Box
from hpcqp.search.exact import whole_null_vector
from hpcqp.search.objective import Objective
from hpcqp.support.arrays import Floats, Integers

_PAIRS_TRIED = 8
_NEARLY_FLAT = 1e-13
_MOST_EXACT_VARIABLES = 24


def concave_direction(
    objective: Objective, box: Box, sub: Subproblem, scores: Floats, most_variables: int
) -> Floats | None:
    """One that moves few variables, for a node that is convex in each variable by itself."""
    is_free = objective.domain.free[sub.variables]
    variables, hessian = sub.variables[is_free], sub.matrix[1:, 1:][np.ix_(is_free, is_free)]
    if len(variables) < 2 or not (hessian.diagonal() > 1e-150).all():
        return None
    scales = 1 / np.sqrt(hessian.diagonal())
    unit = hessian * scales[:, None] * scales
    for direction in _along_pairs(objective, variables, unit, scores[is_free]):
        if _is_exactly_concave(objective, direction):
            return direction
    lengths = scales * objective.half_widths(box)[variables]
    for step in _along_eigenvectors(unit, most_variables):
        direction = np.zeros(len(box.low))
        direction[variables] = step * lengths
        if _is_exactly_concave(objective, direction):
            return direction
        if (flat := _without_curvature(objective, direction)) is not None:
            return flat
    return None


def _along_pairs(
    objective: Objective, variables: Integers, unit: Floats, scores: Floats
) -> Iterator[Floats]:
    """(Q_jj, -Q_ij) needs no rounding, so it finds the directions without curvature too."""
    pairs = np.argwhere(np.triu(np.abs(unit) > 1 - 1e-12, 1))
    best_first = np.argsort(-scores[pairs].sum(axis=1), kind="stable")
    for i, j in variables[pairs[best_first[:_PAIRS_TRIED]]]:
        direction = np.zeros(len(objective.Q))
        direction[i], direction[j] = objective.Q[j, j], -objective.Q[i, j]
        yield direction


def _along_eigenvectors(unit: Floats, most_variables: int) -> Iterator[Floats]:
    """On more and more of the variables that weigh most in the lowest eigenvector."""
    if most_variables < 3:
        return
    by_weight = np.argsort(-np.abs(np.linalg.eigh(unit)[1][:, 0]))
    for size in range(3, min(most_variables, len(unit)) + 1):
        support = by_weight[:size]
        values, vectors = np.linalg.eigh(unit[np.ix_(support, support)])
        if values[0] < _NEARLY_FLAT:
            step = np.zeros(len(unit))
            step[support] = vectors[:, 0]
            yield step


def _without_curvature(objective: Objective, guess: Floats) -> Floats | None:
    """Along a valley only the exact direction will do, if doubles can hold it."""
    moved = np.flatnonzero(guess)
    if len(moved) > _MOST_EXACT_VARIABLES:
        return None
    whole = whole_null_vector(objective.Q[np.ix_(moved, moved)], guess[moved])
    if whole is None or max(map(abs, whole)) > 2**900:
        return None
    direction = np.zeros(len(guess))
    direction[moved] = whole
    return direction if _is_exactly_concave(objective, direction) else None


def _is_exactly_concave(objective: Objective, direction: Floats) -> bool:
    moved = {i: Fraction(direction[i]) for i in np.flatnonzero(direction)}
    curvature = sum(
        a * b * Fraction(Q[i, j])
        for i, a in moved.items()
        for j, b in moved.items()
        for Q in objective.Q_layers
    )
    return bool(moved) and curvature <= 0
