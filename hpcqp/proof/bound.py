"""The bound that one tree gives: that of its weakest leaf, rounded to the lattice."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from hpcqp.model.problem import QP
from hpcqp.model.proof_record import Rule
from hpcqp.proof.borrowing import Lender
from hpcqp.proof.box import Box
from hpcqp.proof.enumeration import enumerated_bound
from hpcqp.proof.exact import Objective
from hpcqp.proof.leaf import Multipliers, factorised_leaf
from hpcqp.proof.reader import Reader
from hpcqp.proof.rejection import Rejection, require
from hpcqp.proof.root import require_empty, root_ends
from hpcqp.proof.rows import Rows
from hpcqp.proof.tree import Visit, leaf_boxes
from hpcqp.support.arrays import Floats


class Weakest(NamedTuple):
    """Of the leaves that one rank has checked. Without any that holds a point, it is infinite."""

    bound: Fraction | float = math.inf
    node: int = 0


def tree_bound(
    problem: QP, f: Objective, stated_root: Any, reader: Reader
) -> tuple[Weakest, Floats]:
    """Of the reader's next tree; and the largest size of each variable on the feasible set."""
    rows = Rows(problem)
    ends = root_ends(problem, stated_root, rows, reader)
    if not np.isfinite(ends).all():
        is_one_leaf = reader.step() == (Rule.EMPTY, -1)
        require(is_one_leaf, "the proof derives no bounds in the place of the infinite ones")
        require_empty(ends, rows.combination(reader))
        reader.branch(0)
        return Weakest(), np.zeros(problem.n)

    root, weakest = Box.root(f, rows, ends, problem.binary), Weakest()
    lenders: list[tuple[Box, Callable[[], Lender]]] = []  # on the path to the last SHARE
    for visit in leaf_boxes(root, reader):
        rule, box, bound = visit.rule, visit.box, None
        try:
            if rule == Rule.SHARE:
                lender = cache(partial(_lender, box, _multipliers(box, reader)))
                lenders[visit.shares - 1 :] = [(box, lender)]
            elif rule == Rule.LEAF:
                multipliers = _multipliers(box, reader)
                bound = factorised_leaf(box, multipliers).bound if reader.is_my_turn() else None
            elif reader.is_my_turn():
                bound = _borrowed(visit, lenders) if rule == Rule.BORROW else enumerated_bound(box)
        except Rejection as cause:
            raise Rejection(f"node {reader.node}: {cause}") from None
        if bound is not None:
            weakest = min(weakest, Weakest(bound, reader.node))
    if isinstance(weakest.bound, Fraction):
        weakest = weakest._replace(bound=_on_lattice(root, weakest.bound))
    return weakest, np.abs(ends).max(axis=0)


def _multipliers(box: Box, reader: Reader) -> Multipliers:
    m = int(np.count_nonzero(box.half_widths)) + 1
    y, squares = (
        reader.take("diagonals", m),
        reader.take("squares", reader.count("square_counts") * m),
    )
    cuts, products = reader.one("cut_counts"), reader.count("product_counts")
    return Multipliers(
        y,
        squares.reshape(-1, m),
        reader.take("cuts", cuts),
        reader.take("multipliers", cuts),
        reader.take("products", products),
        reader.take("product_weights", products),
        reader.take("equalities", reader.count("equality_counts")),
    )


def _lender(box: Box, multipliers: Multipliers) -> Lender:
    return Lender(factorised_leaf(box, multipliers))


def _borrowed(visit: Visit, lenders: list[tuple[Box, Callable[[], Lender]]]) -> Fraction:
    require(visit.shares, "BORROW has no SHARE above it")
    (shared, lender), (i, side, half_width) = lenders[visit.shares - 1], visit.child or (0, 0, 1)
    is_an_end = not half_width and visit.parent.half_widths[i] == shared.half_widths[i]
    require(is_an_end, "BORROW is not at an end of a variable of its SHARE's box")
    return lender().bound(1 + int(np.count_nonzero(shared.half_widths[:i])), side)


def _on_lattice(root: Box, bound: Fraction) -> Fraction:
    """If some vertex is optimal, the next value from `bound` up that a vertex could take."""
    f, h = root.f, root.half_widths
    if not root.freedom.two_valued[h != 0].all():
        return bound
    # Numerators over root.value_denominator, for x = lower + 2ht with t in {0,1}^n.
    Qh = f.times(h)
    at_lower = root.value + Fraction(h.dot(Qh - 2 * root.gradient), root.value_denominator)
    step = math.gcd(*(4 * h * (root.gradient - Qh + f.diagonal * h)))
    for i, (columns, entries) in enumerate(f.rows):
        later = columns > i
        step = math.gcd(step, 8 * h[i] * math.gcd(*(entries[later] * h[columns[later]])))
    if not step:
        return at_lower
    spacing = Fraction(step, root.value_denominator)
    return at_lower + spacing * math.ceil((bound - at_lower) / spacing)
