"""Choosing how to divide a node that its bound did not close."""

from fractions import Fraction

import numpy as np

from hpcqp.arrays import Floats
from hpcqp.options import Options
from hpcqp.proof.record import Rule
from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import NARROWEST, Box, Branching
from hpcqp.search.objective import Objective

_FREE_BISECTIONS = 1  # on a path, before rules that fix a variable are preferred


def choose_branchings(
    objective: Objective, box: Box, sub: Subproblem, scores: Floats, options: Options, count: int
) -> tuple[Branching, ...]:
    """Up to `count` branchings on different variables, best first; none if none can help."""
    widths = box.widths[sub.variables]
    if options.branching == "longest" or not (scores > 0).any():
        scores = widths
    ranked = sub.variables[np.argsort(-scores, kind="stable")]  # ties go to the lowest index
    to_endpoints = objective.concave & (not options.textbook)
    ranked = ranked[to_endpoints[ranked] | (box.widths[ranked] > NARROWEST)]

    # Bisection alone never ends on a continuum of optima. Fixing variables does, so the more a
    # path has bisected, the more children it accepts from a rule that fixes one.
    patience = int(-np.log2(widths).sum()) - _FREE_BISECTIONS
    if not options.textbook and patience > 0:
        if to_endpoints[ranked].any():
            ranked = ranked[to_endpoints[ranked]]
        elif (direction := _concave_direction(objective, box, sub, patience)) is not None:
            return (Branching(Rule.DIRECTION, direction=direction),)
    return tuple(
        Branching(Rule.ENDPOINTS if to_endpoints[i] else Rule.BISECT, int(i))
        for i in ranked[:count]
    )


def _concave_direction(
    objective: Objective, box: Box, sub: Subproblem, most_variables: int
) -> Floats | None:
    """A direction d with d'Qd <= 0 that moves few variables, if one is found."""
    hessian = sub.matrix[1:, 1:]
    if most_variables < 2 or not (hessian.diagonal() > 0).all():
        return None
    scales = 1 / np.sqrt(hessian.diagonal())
    unit = hessian * scales[:, None] * scales
    if not np.isfinite(unit).all():
        return None
    strongest_pair = np.unravel_index(np.abs(unit - np.eye(len(unit))).argmax(), unit.shape)
    by_weight = np.argsort(-np.abs(np.linalg.eigh(unit)[1][:, 0]))
    sizes = range(3, min(most_variables, len(unit)) + 1)
    for support in (np.array(strongest_pair), *(by_weight[:size] for size in sizes)):
        values, vectors = np.linalg.eigh(unit[np.ix_(support, support)])
        if values[0] < 0:
            direction = np.zeros(len(box.low))
            direction[sub.variables[support]] = vectors[:, 0] * scales[support]
            direction *= objective.half_widths(box)
            if _is_exactly_concave(objective.Q, direction):
                return direction
    return None


def _is_exactly_concave(Q: Floats, direction: Floats) -> bool:
    moved = {i: Fraction(direction[i]) for i in np.flatnonzero(direction)}
    curvature = sum(a * b * Fraction(Q[i, j]) for i, a in moved.items() for j, b in moved.items())
    return bool(moved) and curvature <= 0
