"""Walking the tree: each rule must keep the minimum over a box within its children."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hpcqp.model.proof_record import NARROWINGS, ROWS_OF_DIRECTIONS, Rule
from hpcqp.proof.box import MOST_BISECTIONS, Box
from hpcqp.proof.exact import as_integers
from hpcqp.proof.reader import Reader
from hpcqp.proof.rejection import Rejection, require
from hpcqp.proof.rows import Inequality
from hpcqp.proof.zoom import zoomed
from hpcqp.support.arrays import Floats

LOWER, UPPER = -1, 1
Child = tuple[int, int, int]  # the arguments of Box.part
_VISITED = (Rule.LEAF, Rule.ENUMERATE, Rule.BORROW, Rule.SHARE)
_WITHOUT_A_VARIABLE = (*_VISITED, Rule.EMPTY, Rule.DIRECTION, Rule.ZOOM, Rule.BLOCK)


class Visit(NamedTuple):
    rule: Rule
    box: Box
    parent: Box
    child: Child | None  # how the box is cut from its parent's
    shares: int  # the number of SHARE nodes at or above it


def leaf_boxes(root: Box, reader: Reader) -> Iterator[Visit]:
    """The leaves and SHARE nodes. Once exhausted, it has shown that the leaves hold a minimiser.

    The caller takes a visit's multipliers from the reader.
    """
    pending: list[tuple[Box, Child | None, int]] = [(root, None, 0)]
    while pending:
        parent, child, shares = pending.pop()
        rule, i = reader.step()
        box, others = parent if child is None else parent.part(*child), len(pending)
        try:
            if rule in _WITHOUT_A_VARIABLE:
                require(i == -1, f"{Rule(rule).name} takes no variable, but has {i}")
            if rule == Rule.ZOOM:
                pending.append((zoomed(box, root, _directions(box, reader, rule)), None, shares))
            elif rule == Rule.SHARE:
                pending.append((box, None, shares := shares + 1))
            else:
                children = _children(box, rule, i, root, reader)
                pending.extend((box, child, shares) for child in reversed(children))
        except Rejection as cause:
            raise Rejection(f"node {reader.node}: {cause}") from None
        if rule in _VISITED:
            yield Visit(Rule(rule), box, parent, child, shares)
        reader.branch(len(pending) - others)


def _children(box: Box, rule: int, i: int, root: Box, reader: Reader) -> list[Child]:
    if rule in NARROWINGS:
        return [_narrowed(box, rule, i, root, reader.one("lengths"), box.rows.combination(reader))]
    if rule == Rule.DIRECTION:
        return _along(box, _directions(box, reader, rule)[0])
    if rule == Rule.EMPTY:
        combination = box.rows.combination(reader)
        is_empty = box.greatest_slack(combination) < 0 or _is_indivisible(box, combination)
        require(is_empty, "the rows do not rule out the box")
    return [] if rule in _WITHOUT_A_VARIABLE else _in_variable(box, rule, i, root)


def _directions(box: Box, reader: Reader, rule: int) -> Floats:
    """Rows are padded with zeros to the length of the largest part's."""
    rows, n = reader.take("directions", ROWS_OF_DIRECTIONS[Rule(rule)]), len(box.half_widths)
    require(rows.shape[1] >= n and not rows[:, n:].any(), "a direction needs an entry a variable")
    return rows[:, :n]


def _in_variable(box: Box, rule: int, i: int, root: Box) -> list[Child]:
    require(Rule.BISECT <= rule <= Rule.MIRROR, f"there is no rule {rule} for a box")
    half_width = _half_width(box, i)
    slope, freedom = box.gradient[i], box.freedom
    match rule:
        case Rule.BISECT:
            require(not freedom.discrete[i], f"variable {i} is binary and in a row, so not halved")
            shallow = half_width << MOST_BISECTIONS > root.half_widths[i]
            require(shallow, f"variable {i} is bisected more than {MOST_BISECTIONS} times")
            require(half_width % 2 == 0, f"variable {i} has no exact midpoint after a zoom")
            return [(i, LOWER, half_width // 2), (i, UPPER, half_width // 2)]
        case Rule.ENDPOINTS:
            require(box.f.concave[i], f"endpoint branching on variable {i}, which is convex")
            require(freedom.two_valued[i], f"endpoint branching on variable {i}, which is in a row")
            return [(i, LOWER, 0), (i, UPPER, 0)]
        case Rule.AT_LOWER | Rule.AT_UPPER:
            side, end = (LOWER, "lower") if rule == Rule.AT_LOWER else (UPPER, "upper")
            monotone = -side * slope >= box.gradient_radius(i)
            require(monotone, f"the gradient does not fix variable {i} at its {end} end")
            may_move = freedom.may_fall if rule == Rule.AT_LOWER else freedom.may_rise
            require(may_move[i], f"a row may keep variable {i} from its {end} end")
            return [(i, side, 0)]
        case _:
            require(box.f.concave[i], f"mirror branching on variable {i}, which is convex")
            symmetric = not np.count_nonzero(box.gradient[box.half_widths != 0])
            require(symmetric, "mirror branching in a box where f is not symmetric")
            require(freedom.free[box.half_widths != 0].all(), "mirror branching under rows")
            return [(i, UPPER, 0)]


def _along(box: Box, direction: Floats) -> list[Child]:
    moved = np.flatnonzero(direction).tolist()
    require(moved, "the direction is zero")
    require(all(box.half_widths[moved]), "the direction moves a fixed variable")
    require(box.freedom.free[moved].all(), "the direction moves a variable that is in a row")
    require(box.f.curvature(as_integers(direction)[0]) <= 0, "f is convex along the direction")
    return [(i, side, 0) for i in moved for side in (LOWER, UPPER)]


def _narrowed(
    box: Box, rule: int, i: int, root: Box, length: float, combination: Inequality
) -> Child:
    """`length` is that of the interval that is kept, as a share of the root's."""
    half_width, kept = _half_width(box, i), Fraction(length) * root.half_widths[i]
    require(kept.denominator == 1 and 0 <= kept < half_width, f"no such part of variable {i}")
    side = UPPER if rule == Rule.RAISE_LOWER else LOWER
    # The slack falls at this rate as the variable moves away from the end that it keeps.
    rate, slack = -side * combination.normal[i], box.greatest_slack(combination)
    if box.freedom.discrete[i]:
        is_cut_off = kept == 0 and slack < 2 * rate * half_width
    else:
        is_cut_off = slack <= 2 * rate * kept
    require(rate > 0 and is_cut_off, f"the rows do not narrow variable {i} that far")
    return i, side, int(kept)


def _is_indivisible(box: Box, combination: Inequality) -> bool:
    """Whether it is an equality in binary variables whose steps all miss its side."""
    steps = combination.normal * box.half_widths
    if (combination.rows < box.rows.inequalities).any() or not box.freedom.discrete[
        steps != 0
    ].all():
        return False
    return box.greatest_slack(combination) % (2 * math.gcd(*steps) or 1) != 0


def _half_width(box: Box, i: int) -> int:
    require(0 <= i < len(box.half_widths), f"there is no variable {i}")
    require(box.half_widths[i], f"variable {i} is already fixed")
    return box.half_widths[i]
