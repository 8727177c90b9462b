"""Choosing how to divide a node that its bound did not close."""

import numpy as np

from hpcqp.model.options import Options
from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import NARROWEST, Box, Branching
from hpcqp.search.directions import concave_direction
from hpcqp.search.objective import Objective
from hpcqp.search.tree import MOST_CHILDREN
from hpcqp.support.arrays import Floats

_FREE_BISECTIONS = 2  # on a path, before a concave variable is preferred whatever its score
_UNEVEN = 1e-3  # the lightest row over the heaviest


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
    bisections = int(-np.log2(widths).sum())
    if to_endpoints[ranked].any():
        if bisections >= _FREE_BISECTIONS:
            ranked = ranked[to_endpoints[ranked]]
    elif not options.textbook:
        most_variables = min(2 + bisections, MOST_CHILDREN // 2)
        direction = concave_direction(objective, box, sub, scores, most_variables)
        if direction is not None:
            return (Branching(Rule.DIRECTION, direction=direction),)
    return tuple(
        Branching(Rule.ENDPOINTS if to_endpoints[i] else Rule.BISECT, int(i))
        for i in ranked[:count]
    )


def split_heaviest(
    objective: Objective, box: Box, sub: Subproblem, options: Options, allowance: float, gap: float
) -> tuple[Branching, ...]:
    """For a node that only its allowance for rounding keeps open, if a few rows cause that."""
    weights = np.abs(sub.matrix[1:]).sum(axis=1)
    if not weights.any():
        return ()
    evenness, i = weights[weights > 0].min() / weights.max(), int(sub.variables[weights.argmax()])
    if evenness > _UNEVEN or evenness * allowance >= gap:
        return ()
    if options.textbook:
        return (Branching(Rule.BISECT, i),) if box.widths[i] > NARROWEST else ()
    # A convex row that no zoom could narrow lies along a valley, which bisection would never end.
    return (Branching(Rule.ENDPOINTS, i),) if objective.concave[i] else ()
