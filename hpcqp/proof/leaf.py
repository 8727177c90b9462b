"""A leaf's bound from its multipliers: the only rounded arithmetic that a proof rests on."""

from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hpcqp.proof.box import Box
from hpcqp.proof.exact import Exact, as_integers
from hpcqp.proof.null_space import NullSpace
from hpcqp.proof.rejection import require
from hpcqp.support.arrays import Flags, Floats, Integers

ROUNDOFF = 2.0**-53
# Covers the terms of second order in ROUNDOFF, and the rounding of the allowance itself.
HEADROOM = 1.25
UNDERFLOW = 2.0**-1022 * 1e18  # more operations than any leaf takes, each flushed to zero
_SMALLEST_ENTRY = 1e-100  # of a row; no product with it then underflows and grows again


class Multipliers(NamedTuple):
    y: Floats
    squares: Floats
    cuts: Integers
    mu: Floats
    products: Integers = np.zeros((0, 3), np.int64)
    weights: Floats = np.zeros(0)
    equalities: Integers = np.zeros(0, np.int64)


class Factorised(NamedTuple):
    bound: Fraction  # f does not go below it at the feasible points of the box
    R: Floats
    space: NullSpace | None


@np.errstate(all="ignore")  # an overflow is caught by its result
def factorised_leaf(box: Box, multipliers: Multipliers) -> Factorised:
    y, squares, cuts, mu, products, weights, equalities = multipliers
    free = np.flatnonzero(box.half_widths)
    m = len(free) + 1
    require((mu >= 0).all(), "a cut has a negative multiplier")
    is_positive = np.vstack([y, squares[:1]]).max(axis=0)[1:] > 0
    require((box.f.concave[free] | ~is_positive).all(), "a convex variable has a positive y")
    at_ends = box.freedom.two_valued[free] | ~is_positive
    require(at_ends.all(), "a continuous variable in a row has a positive y")
    sizes = _cut_sizes(cuts, m)
    if m == 1:
        return Factorised(box.value, np.zeros((0, 1)), None)

    C, value = (
        _less_squares(box, free, squares)
        if len(squares)
        else (_objective_matrix(box, free), box.value)
    )
    G, magnitude = C - _cut_matrix(cuts, mu, m), np.abs(C).sum() + mu @ sizes**2 / 2
    if len(weights):
        P, size = _product_matrix(box, free, products, weights)
        G, magnitude = G - P, magnitude + size
    space = None
    if len(equalities):
        rows = box.rows
        known = equalities.min() >= 0 and equalities.max() < rows.count
        require(known and rows.holds_with_equality[equalities].all(), "a row is no equality")
        space = NullSpace(_row_matrix(box, free, equalities))
    y, R = _factorised(G, y, space)
    dual_value = y.sum() - mu @ (sizes // 2)

    # v'Sv = |Rv|^2 + v'(S - R'R)v for any R at all, so nothing rests on how R was found.
    D = G - np.diag(y) - R.T @ R
    product_error = m * ROUNDOFF * np.square(np.abs(R).sum(axis=1)).sum()
    if space is not None:  # nor on L, for v'E'Lv vanishes at every feasible point
        L = space.multipliers(D)
        size = 2 * np.abs(space.E).sum(axis=1) @ np.abs(L).sum(axis=1) + np.abs(D).sum()
        product_error += (len(L) + 8) * ROUNDOFF * size
        D = D - (half := space.E.T @ L) - half.T
    data_error = (m + len(mu) + len(weights) + 8) * ROUNDOFF * (magnitude + np.abs(y).sum())
    allowance = HEADROOM * (np.abs(D).sum() + product_error + data_error) + UNDERFLOW * box.gain
    require(abs(dual_value) + allowance < 1e300, "the multipliers overflow")
    return Factorised(value + Fraction(dual_value) - Fraction(allowance), R, space)


def _row_matrix(box: Box, free: Integers, rows: Integers) -> Floats:
    """B with b - Ax = Bv on those rows, each entry after one rounding."""
    return _rounded(_exact_rows(box, free, rows), box.rows.denominator * box.unit)


def _exact_rows(box: Box, free: Integers, rows: Integers) -> Exact:
    return np.column_stack(
        [box.slacks[rows], -box.rows.A[np.ix_(rows, free)] * box.half_widths[free]]
    )


def _rounded(exact: Exact, denominator: int) -> Floats:
    B = (exact / denominator).astype(float)
    require((np.abs(B[exact != 0]) > _SMALLEST_ENTRY).all(), "a row is too small to use")
    return B


def _are_factors(box: Box, numbers: Integers) -> Flags:
    """With R rows, inequality r is factor r, its count r + R, and its tightened form r + 2R."""
    kinds, rows = np.divmod(numbers, max(box.rows.count, 1))
    return (numbers < 0) | ((kinds < 3) & (rows < box.rows.inequalities))


def _factor_matrix(box: Box, free: Integers, ascending: Integers) -> Floats:
    kinds, rows = np.divmod(ascending, box.rows.count)
    counts = [_count_row(box, free, r) for r in rows[kinds == 1]]
    own, tightened = rows[kinds == 0], rows[kinds == 2]
    return np.vstack([_row_matrix(box, free, own), *counts, _tightened(box, free, tightened)])


def _tightened(box: Box, free: Integers, rows: Integers) -> Floats:
    """No binary variable need add more to a slack than the most by which the row can fail."""
    B = 2 * _exact_rows(box, free, rows)
    worst = np.maximum(np.abs(B[:, 1:]).sum(axis=1) - B[:, 0], 0)[:, None]
    binary = 1 + np.flatnonzero(box.freedom.discrete[free])
    B[:, binary] = np.minimum(np.maximum(B[:, binary], -worst // 2), worst // 2)
    B[:, 0] = np.abs(B[:, 1:]).sum(axis=1) - worst[:, 0]
    return _rounded(B, 2 * box.rows.denominator * box.unit)


def _count_row(box: Box, free: Integers, r: int) -> Floats:
    """A row of binary variables has room for only so many of them at their costly ends."""
    steps = box.rows.A[r, free] * box.half_widths[free]
    used = steps != 0
    require(box.freedom.discrete[free[used]].all(), f"row {r} is counted, but not all binary")
    room = box.slacks[r] + sum(np.abs(steps))
    most = sum(total <= room for total in accumulate(sorted(2 * np.abs(steps[used]))))
    return np.append(2 * most - used.sum(), -np.sign(box.rows.floats[r, free]))


def _product_matrix(
    box: Box, free: Integers, products: Integers, weights: Floats
) -> tuple[Floats, float]:
    """The weighted sum of the products of two factors, and a bound on the sizes of its terms."""
    m = len(free) + 1
    require(products.shape[1] == 3, "a product is three numbers")
    require(
        ((weights >= 0) & (weights < 1 / _SMALLEST_ENTRY)).all(),
        "a product's weight is negative or huge",
    )
    first, second, position = products.T
    are_rows = (first >= 0) & (second >= -1) & _are_factors(box, first) & _are_factors(box, second)
    require(are_rows.all(), "a product names a row that is no inequality")
    is_position = (position >= -m) & (position <= m) & ((second < 0) | (position == 0))
    require(is_position.all(), "a product names no such position")
    used, places = np.unique(np.append(first, second[second >= 0]), return_inverse=True)
    B, (mine, theirs) = _factor_matrix(box, free, used), np.split(places, [len(first)])

    # The other factor is a row, or 1, or 1 + v_a or 1 - v_a.
    partners, has_position = np.zeros(B.shape), position != 0
    np.add.at(partners, mine[second >= 0], weights[second >= 0, None] * B[theirs])
    np.add.at(partners, (mine[second < 0], 0), weights[second < 0])
    at = mine[has_position], np.abs(position[has_position]) - 1
    np.add.at(partners, at, (weights * np.sign(position))[has_position])
    sizes, partner_sizes = np.abs(B).sum(axis=1), np.full(len(first), 2.0)
    partner_sizes[second >= 0] = sizes[theirs]
    half = B.T @ partners / 2
    return half + half.T, 2 * (weights * sizes[mine]) @ partner_sizes


def _objective_matrix(box: Box, free: Integers) -> Floats:
    """C with f = f(centre) + v'Cv, each entry after at most five roundings."""
    half_widths = box.half_widths[free]
    h = (half_widths / box.unit).astype(float)  # Python rounds a quotient of integers correctly
    C = np.zeros((len(free) + 1,) * 2)
    C[0, 1:] = C[1:, 0] = box.gradient[free] * half_widths / box.value_denominator
    C[1:, 1:] = box.f.Q[free][:, free] * np.outer(h, h / 2)
    return C


def _less_squares(box: Box, free: Integers, squares: Floats) -> tuple[Floats, Fraction]:
    """C - Diag(d) - P'P rounded once, and f(centre) + sum(d). The first row is d, the rest P."""
    require(np.abs(squares).max() < 1e100, "the squares overflow")
    h, (whole, unit) = box.half_widths[free], as_integers(squares)
    C = np.zeros((len(free) + 1,) * 2, object)
    C[0, 1:] = C[1:, 0] = box.gradient[free] * h
    C[1:, 1:] = box.f.block(free) * np.outer(h, h)
    taken = np.diag(whole[0] * unit) + whole[1:].T.dot(whole[1:])
    rest = (C * unit**2 - taken * box.value_denominator) / (box.value_denominator * unit**2)
    return rest.astype(float), box.value + Fraction(sum(whole[0]), unit)


def _cut_sizes(cuts: Integers, m: int) -> Integers:
    in_range = -m <= cuts.min(initial=0) and cuts.max(initial=0) <= m
    require(in_range, f"invalid cut: a position is beyond the leaf's {m}")
    sizes = (cuts != 0) @ np.ones(cuts.shape[1], np.int64)
    require(((sizes >= 3) & (sizes & 1 == 1)).all(), "invalid cut: its size is not 3, 5, 7, ...")
    require((sizes <= m).all(), "invalid cut: a position is repeated")
    return sizes


def _cut_matrix(cuts: Integers, mu: Floats, m: int) -> Floats:
    """The sum of mu_t A_t. Padding falls in an extra row and column 0."""
    if cuts.shape[1] > m:  # the work is quadratic in the width, so drop surplus padding
        cuts = np.take_along_axis(cuts, np.argsort(cuts == 0)[:, :m], axis=1)
    columns = np.ascontiguousarray(cuts.T)
    positions, signs = np.abs(columns), np.sign(columns).astype(float)
    total = np.zeros((m + 1) ** 2)
    for a in range(1, len(columns)):
        repeated = (positions[:a] == positions[a]) & (positions[a] != 0)
        require(not repeated.any(), "invalid cut: a position is repeated")
        entries = positions[:a] + (m + 1) * positions[a]
        np.add.at(total, entries.ravel(), (signs[:a] * (signs[a] * mu / 2)).ravel())
    half = total.reshape(m + 1, m + 1)[1:, 1:]
    return half + half.T


def _factorised(G: Floats, y: Floats, space: NullSpace | None) -> tuple[Floats, Floats]:
    """y, lowered if need be (which keeps it admissible), and R with R'R near G - Diag(y)."""
    S = G - np.diag(y)
    require(np.abs(S).max() < 1e300, "the multipliers overflow")
    if space is not None:
        S = space.basis.T @ S @ space.basis
    try:
        R = np.linalg.cholesky(S).T
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(S)
        shift = min(eigenvalues[0], 0.0)
        y, R = y + shift, (vectors * np.sqrt(eigenvalues - shift)).T
    return y, R if space is None else R @ space.basis.T
