"""A proof as it is stored: a tree in preorder, and multipliers for each leaf."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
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
    BLOCK = 14  # stands for a whole subtree, which is among the proof's blocks

    # In the tree of a part of the graph:
    PAIR = 15  # the two ends of an edge differ, then agree
    CYCLES = 16  # no child: weighted cycle inequalities bound the part
    ELIMINATE = 17  # no child: its vertices are minimised over one by one, in a given order
    DENSE = 18  # one child: the root of a tree for the part as a box problem


class Reduction(IntEnum):
    """How a vertex leaves the graph without changing its minimum."""

    MERGE = 0  # into a neighbour, whose edge outweighs all else at the vertex
    STAR = 1  # its three edges become a triangle
    SETTLE = 2  # it has one edge at most, and takes its best value


ROWS_OF_DIRECTIONS = {Rule.DIRECTION: 1, Rule.ZOOM: 4}
NARROWINGS = (Rule.RAISE_LOWER, Rule.LOWER_UPPER)


class Combination(NamedTuple):
    """The sum of weights[t] (b - Ax)[rows[t]], which no feasible x makes negative."""

    rows: Integers  # inequalities first, then equalities; a row may repeat
    weights: Floats  # not negative on an inequality


def _none(dtype: type, *shape: int) -> Callable[[], Any]:
    empty: Any = np.zeros((0, *shape), dtype)
    return lambda: empty


@dataclass(frozen=True, eq=False)
class Proof:
    """Flat arrays; those of the leaves are concatenated in the order of the tree.

    A problem that is split has a tree for each part, one after another.
    """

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

    # The part of each variable or, if there is a graph, of each edge that the reductions leave.
    parts: Integers = field(default_factory=_none(np.int32))
    # The problem as a graph, whose weights count in units of 2^exponent; a loop is a square:
    graph_exponent: Integers = field(default_factory=_none(np.int32))
    graph_ends: Integers = field(default_factory=_none(np.int32, 2))
    graph_weights: Integers = field(default_factory=_none(np.int64))
    # A row for each: a Reduction, the vertex, and for MERGE the neighbour or else -1.
    reductions: Integers = field(default_factory=_none(np.int32, 3))
    # For each CYCLES leaf its number of cycles; their lengths, weights and signed edges from 1:
    cycle_counts: Integers = field(default_factory=_none(np.int32))
    cycle_lengths: Integers = field(default_factory=_none(np.int32))
    cycle_weights: Integers = field(default_factory=_none(np.int64))
    cycle_edges: Integers = field(default_factory=_none(np.int32))
    # For each ELIMINATE leaf, the part's vertices:
    orders: Integers = field(default_factory=_none(np.int32))

    # For each BLOCK node: a piece's name, the block's place in it, and its subtree's nodes.
    block_places: Integers = field(default_factory=_none(np.int64, 3))
    # The pieces end to end, as bytes; and for each its name and where it starts.
    blocks: Any = field(default_factory=_none(np.uint8))
    block_pieces: Integers = field(default_factory=_none(np.int64, 2))


ARRAYS = tuple(part.name for part in fields(Proof))
REQUIRED_ARRAYS = tuple(part.name for part in fields(Proof) if part.default_factory is MISSING)
NO_PROOF = Proof(**{name: _none(float)() for name in REQUIRED_ARRAYS})
