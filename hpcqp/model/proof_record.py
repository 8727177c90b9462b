"""A proof as it is stored: a tree in preorder, and multipliers for each leaf."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hpcqp.support.arrays import Floats, Integers


class Rule(IntEnum):
    """What a tree node does with its box. Children are listed in the order given here."""

    LEAF = 0  # no child: multipliers bound the box
    BISECT = 1  # the variable's lower half, then its upper half
    ENDPOINTS = 2  # two-valued variable: fixed at its lower end, then at its upper end
    AT_LOWER = 3  # never decreasing in the variable: one child, fixed at its lower end
    AT_UPPER = 4  # never increasing in the variable: one child, fixed at its upper end
    MIRROR = 5  # as ENDPOINTS in a box where f is symmetric about the centre: upper end only
    DIRECTION = 6  # concave along a direction: both ends of each variable that it moves
    ZOOM = 7  # strongly convex in some variables: one child, with those narrowed
    ENUMERATE = 8  # no child: every variable is two-valued, and all the points are tried
    EMPTY = 9  # no child: a combination of rows fails throughout the box
    RAISE_LOWER = 10  # a combination of rows fails low in the variable: one child, without that
    LOWER_UPPER = 11  # a combination of rows fails high in the variable: one child, without that
    SHARE = 12  # one child, the same box: it has multipliers, as a leaf, for BORROW nodes below
    BORROW = 13  # no child, and a child of ENDPOINTS: the nearest SHARE above bounds the box


ROWS_OF_DIRECTIONS = {Rule.DIRECTION: 1, Rule.ZOOM: 4}
NARROWINGS = (Rule.RAISE_LOWER, Rule.LOWER_UPPER)
ENDS = (Rule.LEAF, Rule.ENUMERATE, Rule.EMPTY, Rule.BORROW)


class Combination(NamedTuple):
    """The sum of weights[t] (b - Ax)[rows[t]], which no feasible x makes negative."""

    rows: Integers  # inequalities first, then equalities; a row may repeat
    weights: Floats  # not negative on an inequality


def _none(dtype: type, *shape: int) -> Callable[[], Any]:
    return lambda: np.zeros((0, *shape), dtype)


@dataclass(frozen=True, eq=False)
class Proof:
    """Flat arrays; those of the leaves are concatenated in the order of the tree."""

    rules: Integers  # a Rule for each tree node
    variables: Integers  # for each tree node: its variable, from 0, or -1 if the rule has none
    directions: Floats  # rows of n entries: one for each DIRECTION node, four for each ZOOM
    diagonals: Floats  # for each LEAF and SHARE: y_0, then y_i for each variable that is not fixed
    cut_counts: Integers  # for each LEAF
    cuts: Integers  # a row a cut: signed positions in the leaf's (1, w), from 1; 0 pads
    multipliers: Floats  # for each cut

    # Empty unless a stiff leaf has squares to take out exactly: each one's rows of m numbers.
    square_counts: Integers = field(default_factory=_none(np.int32))
    squares: Floats = field(default_factory=_none(float))

    # The rest is empty for a problem without rows. The root's bounds, if any are derived:
    root: Floats = field(default_factory=_none(float, 0))
    # For each narrowing, the length that it keeps, as a share of the root's:
    lengths: Floats = field(default_factory=_none(float))
    # A combination for each derived bound, and then for each narrowing and EMPTY:
    combination_counts: Integers = field(default_factory=_none(np.int32))
    combination_rows: Integers = field(default_factory=_none(np.int32))
    combination_weights: Floats = field(default_factory=_none(float))
    # Each LEAF's products: an inequality; another or -1; a signed position or 0.
    product_counts: Integers = field(default_factory=_none(np.int32))
    products: Integers = field(default_factory=_none(np.int32, 3))
    product_weights: Floats = field(default_factory=_none(float))
    # Each LEAF's equalities, in whose null space its matrix is semidefinite:
    equality_counts: Integers = field(default_factory=_none(np.int32))
    equalities: Integers = field(default_factory=_none(np.int32))
