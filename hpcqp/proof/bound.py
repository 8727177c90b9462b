"""The bound that a whole proof gives: that of its weakest leaf, rounded to the lattice."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpcqp.model.problem import QP
from hpcqp.model.proof_record import Proof, Rule
from hpcqp.proof.borrowing import Lender
from hpcqp.proof.box import Box
from hpcqp.proof.enumeration import enumerated_bound
from hpcqp.proof.exact import Objective
from hpcqp.proof.leaf import Multipliers, factorised_leaf
from hpcqp.proof.rejection import Rejection, finite_numbers, require, whole_numbers
from hpcqp.proof.root import require_empty, root_ends
from hpcqp.proof.rows import Rows, next_combination
from hpcqp.proof.tree import Visit, leaf_boxes
from hpcqp.support.arrays import Floats


class Proved(NamedTuple):
    bound: Fraction | None  # f does not go below it on the feasible set; None if that is empty
    leaf: int  # that limits it
    reach: Floats  # the largest size of each variable there


def proved_bound(problem: QP, f: Objective, rows: Rows, proof: Proof) -> Proved:
    combinations = rows.combinations(proof)
    ends = root_ends(problem, proof, combinations)
    if not np.isfinite(ends).all():
        is_one_leaf = whole_numbers("rules", proof.rules, 1).tolist() == [Rule.EMPTY]
        require(is_one_leaf, "the proof derives no bounds in the place of the infinite ones")
        require_empty(ends, next_combination(combinations))
        return Proved(None, 0, np.zeros(problem.n))

    root, leaves = Box.root(f, rows, ends, problem.binary), _Leaves(proof, rows)
    bounds: list[tuple[Fraction, int]] = []
    lenders: list[tuple[Box, Lender]] = []  # on the path to the last SHARE
    for leaf, visit in enumerate(leaf_boxes(root, proof, combinations)):
        rule, box = visit.rule, visit.box
        try:
            if rule == Rule.LEAF:
                bounds.append((factorised_leaf(box, leaves.next(box)).bound, leaf))
            elif rule == Rule.ENUMERATE and (bound := enumerated_bound(box)) is not None:
                bounds.append((bound, leaf))
            elif rule == Rule.SHARE:
                lenders[visit.shares - 1 :] = [
                    (box, Lender(factorised_leaf(box, leaves.next(box))))
                ]
            elif rule == Rule.BORROW:
                require(visit.shares, "BORROW has no SHARE above it")
                bounds.append((_borrowed(visit, *lenders[visit.shares - 1]), leaf))
        except Rejection as cause:
            raise Rejection(f"leaf {leaf}: {cause}") from None
    leaves.require_used_up()
    require(next(combinations, None) is None, "a combination of rows belongs to no node")
    reach = np.abs(ends).max(axis=0)
    if not bounds:
        return Proved(None, 0, reach)
    least, leaf = min(bounds)
    return Proved(_on_lattice(root, least) - f.uncertainty(reach), leaf, reach)


def _borrowed(visit: Visit, shared: Box, lender: Lender) -> Fraction:
    i, side, half_width = visit.child or (0, 0, 1)
    is_an_end = not half_width and visit.parent.half_widths[i] == shared.half_widths[i]
    require(is_an_end, "BORROW is not at an end of a variable of its SHARE's box")
    return lender.bound(1 + int(np.count_nonzero(shared.half_widths[:i])), side)


class _Leaves:
    """Deals the flat arrays out to the leaves."""

    def __init__(self, proof: Proof, rows: Rows) -> None:
        self._diagonals = finite_numbers("diagonals", proof.diagonals, 1)
        self._cuts = _pieces(proof, "cut_counts", ("cuts", 2), "multipliers")
        self._products = _pieces(proof, "product_counts", ("products", 2), "product_weights")
        self._equalities = _pieces(proof, "equality_counts", ("equalities", 1))
        self._squares = finite_numbers("squares", proof.squares, 1)
        self._square_counts = iter(whole_numbers("square_counts", proof.square_counts, 1).tolist())
        self._has_rows = bool(rows.count)

    def next(self, box: Box) -> Multipliers:
        y, self._diagonals = np.split(self._diagonals, [np.count_nonzero(box.half_widths) + 1])
        count = next(self._square_counts, 0)
        require(0 <= count * len(y) <= len(self._squares), "squares is too short")
        squares, self._squares = np.split(self._squares, [count * len(y)])
        parts = [y.astype(float), squares.astype(float).reshape(count, len(y))]
        for pieces in (self._cuts, self._products, self._equalities)[: 1 + 2 * self._has_rows]:
            require(piece := next(pieces, None), "it is missing from the counts of multipliers")
            parts += piece or ()
        return Multipliers(*parts)

    def require_used_up(self) -> None:
        counted = self._cuts, self._products, self._equalities, self._square_counts
        left = [next(pieces, None) for pieces in counted]
        require(left == [None] * 4, "the counts of multipliers have more leaves than the tree")
        require(not len(self._squares), "squares has entries that belong to no leaf")
        require(not len(self._diagonals), "diagonals has entries that belong to no leaf")


def _pieces(
    proof: Proof, counted_by: str, indices: tuple[str, int], *weights: str
) -> Iterator[list[np.ndarray]]:
    counts = whole_numbers(counted_by, getattr(proof, counted_by), 1).tolist()
    name, dimensions = indices
    arrays = [whole_numbers(name, getattr(proof, name), dimensions)]
    arrays += [finite_numbers(each, getattr(proof, each), 1) for each in weights]
    require(min(counts, default=0) >= 0, f"{counted_by} has a negative entry")
    listed = " and ".join((name, *weights))
    matching = all(len(array) == sum(counts) for array in arrays)
    require(matching, f"{counted_by}, {listed} disagree on the number of {name}")
    edges = np.cumsum([0, *counts]).tolist()
    return (
        [
            array[start:end].astype(kind)
            for array, kind in zip(arrays, (np.int64, float), strict=False)
        ]
        for start, end in pairwise(edges)
    )


def _on_lattice(root: Box, bound: Fraction) -> Fraction:
    """If some vertex is optimal, the next value from `bound` up that a vertex could take."""
    f, h = root.f, root.half_widths
    if not root.freedom.two_valued[h != 0].all():
        return bound
    # Numerators over root.value_denominator, for x = lower + 2ht with t in {0,1}^n.
    Qh = np.array([f.row_times(i, h) for i in range(len(h))], object)
    at_lower = root.value + Fraction(h.dot(Qh - 2 * root.gradient), root.value_denominator)
    step = math.gcd(*(4 * h * (root.gradient - Qh + f.diagonal * h)))
    for i, (columns, entries) in enumerate(f.rows):
        later = columns > i
        step = math.gcd(step, 8 * h[i] * math.gcd(*(entries[later] * h[columns[later]])))
    if not step:
        return at_lower
    spacing = Fraction(step, root.value_denominator)
    return at_lower + spacing * math.ceil((bound - at_lower) / spacing)
