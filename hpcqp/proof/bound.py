"""The bound that a whole proof gives: that of its weakest leaf, rounded to the lattice."""

import math
from fractions import Fraction

import numpy as np

from hpcqp.model.proof_record import Proof
from hpcqp.proof.box import Box
from hpcqp.proof.leaf import leaf_bound
from hpcqp.proof.rejection import Rejection, finite_numbers, require, whole_numbers
from hpcqp.proof.tree import leaf_boxes


def proved_bound(root: Box, proof: Proof) -> tuple[Fraction, int]:
    """A number that f does not go below in the root box, and the leaf that limits it."""
    diagonals = finite_numbers("diagonals", proof.diagonals, 1)
    multipliers = finite_numbers("multipliers", proof.multipliers, 1)
    cuts = whole_numbers("cuts", proof.cuts, 2)
    counts = whole_numbers("cut_counts", proof.cut_counts, 1).tolist()
    require(min(counts, default=0) >= 0, "cut_counts has a negative entry")
    matching = sum(counts) == len(cuts) == len(multipliers)
    require(matching, "cut_counts, cuts and multipliers disagree on the number of cuts")

    bounds: list[Fraction] = []
    for leaf, box in enumerate(leaf_boxes(root, proof)):
        require(leaf < len(counts), f"leaf {leaf} is missing from cut_counts")
        y, diagonals = np.split(diagonals, [np.count_nonzero(box.half_widths) + 1])
        own_cuts, cuts = np.split(cuts, [counts[leaf]])
        mu, multipliers = np.split(multipliers, [counts[leaf]])
        try:
            bounds.append(
                leaf_bound(box, y.astype(float), own_cuts.astype(np.int64), mu.astype(float))
            )
        except Rejection as cause:
            raise Rejection(f"leaf {leaf}: {cause}") from None
    require(len(bounds) == len(counts), "cut_counts has more leaves than the tree")
    require(not len(diagonals), "diagonals has entries that belong to no leaf")
    least = min(bounds)
    return _on_lattice(root, least), bounds.index(least)


def _on_lattice(root: Box, bound: Fraction) -> Fraction:
    """If some vertex is optimal, the next value from `bound` up that a vertex could take."""
    f, h = root.f, root.half_widths
    if not f.concave[h != 0].all():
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
