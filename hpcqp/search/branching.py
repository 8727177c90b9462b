"""Choosing how to divide a node that its bound did not close."""

import numpy as np

from hpcqp.model.options import Options
from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import Box, Branching
from hpcqp.search.directions import concave_direction
from hpcqp.search.objective import Objective
from hpcqp.search.tree import MOST_CHILDREN
from hpcqp.support.arrays import Floats

_FREE_BISECTIONS = 2  # on a path, before a concave variable is preferred whatever its score
_MOST_VALLEY_VARIABLES = 8
_FINEST_GAP = 1e-6  # of an allowance, that bisection may be asked to reach
_UNEVEN = 1e-3  # the lightest row over the heaviest


def choose_branchings(
    objective: Objective, box: Box, sub: Subproblem, scores: Floats, options: Options, count: int
) -> tuple[Branching, ...]:
    """Up to `count` branchings on different variables, best first; none if none can help."""
    widths = box.widths[sub.variables]
    if options.branching == "longest" or not (scores > 0).any():
        scores = widths
    ranked = sub.variables[np.argsort(-scores, kind="stable")]  # ties go to the lowest index
    to_endpoints = objective.domain.discrete if options.textbook else objective.two_valued
    ranked = ranked[to_endpoints[ranked] | box.can_be_halved[ranked]]

    # Bisection alone never ends on a continuum of optima. Fixing variables does, so the more a
    # path has bisected, the more children it accepts from a rule that fixes one.
    bisections = int(-np.log2(widths[objective.domain.free[sub.variables]]).sum())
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


def split_at_floor(
    objective: Objective, box: Box, sub: Subproblem, options: Options, allowance: float, gap: float
) -> tuple[Branching, ...]:
    """For a node that only its allowance for rounding keeps open, if splitting can shrink that."""
    sizes = np.abs(sub.matrix)
    weights = sizes[1:].sum(axis=1)
    if not weights.any() or not gap > 0:
        return ()
    evenness, i = weights[weights > 0].min() / weights.max(), int(sub.variables[weights.argmax()])
    is_uneven = evenness <= _UNEVEN and evenness * allowance < gap
    if options.textbook or (sub.rows is not None and not objective.two_valued[i]):
        rule = Rule.ENDPOINTS if objective.domain.discrete[i] else Rule.BISECT
        can_help = is_uneven or (sub.rows is not None and gap > _FINEST_GAP * allowance)
        return (Branching(rule, i),) if can_help and box.can_be_halved[i] else ()

    # The allowance that would be left with every two-valued variable fixed.
    rest = sizes[np.ix_(~sub.concave, ~sub.concave)].sum() / sizes.sum() * allowance
    if sub.concave[1:].any() and (rest < gap or (is_uneven and objective.two_valued[i])):
        i = int(sub.variables[np.where(sub.concave[1:], weights, -1).argmax()])
        return (Branching(Rule.ENDPOINTS, i),)
    # What no zoom could narrow lies along a valley, which bisection would never end.
    direction = concave_direction(objective, box, sub, weights, _MOST_VALLEY_VARIABLES)
    return () if direction is None else (Branching(Rule.DIRECTION, direction=direction),)
