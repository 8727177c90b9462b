"""A proof as it is stored: a tree in preorder, and multipliers for each leaf."""

from dataclasses import dataclass
from enum import IntEnum

from hpcqp.support.arrays import Floats, Integers


class Rule(IntEnum):
    """What a tree node does with its box. Children are listed in the order given here."""

    LEAF = 0  # no child: multipliers bound the box
    BISECT = 1  # the variable's lower half, then its upper half
    ENDPOINTS = 2  # concave in the variable: fixed at its lower end, then at its upper end
    AT_LOWER = 3  # never decreasing in the variable: one child, fixed at its lower end
    AT_UPPER = 4  # never increasing in the variable: one child, fixed at its upper end
    MIRROR = 5  # as ENDPOINTS in a box where f is symmetric about the centre: upper end only
    DIRECTION = 6  # concave along a direction: both ends of each variable that it moves
    ZOOM = 7  # strongly convex in some variables: one child, with those narrowed


ROWS_OF_DIRECTIONS = {Rule.DIRECTION: 1, Rule.ZOOM: 4}


@dataclass(frozen=True, eq=False)
class Proof:
    """Flat arrays; those of the leaves are concatenated in the order of the tree."""

    rules: Integers  # a Rule for each tree node
    variables: Integers  # for each tree node: its variable, from 0, or -1 if the rule has none
    directions: Floats  # rows of n entries: one for each DIRECTION node, four for each ZOOM
    diagonals: Floats  # for each leaf: y_0, then y_i for each variable that is not fixed
    cut_counts: Integers  # for each leaf
    cuts: Integers  # a row a cut: signed positions in the leaf's (1, w), from 1; 0 pads
    multipliers: Floats  # for each cut
