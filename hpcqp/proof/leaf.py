"""A leaf's bound from its multipliers: the only rounded arithmetic that a proof rests on."""

from fractions import Fraction

import numpy as np

from hpcqp.proof.box import Box
from hpcqp.proof.rejection import require
from hpcqp.support.arrays import Floats, Integers

ROUNDOFF = 2.0**-53
# Covers the terms of second order in ROUNDOFF, and the rounding of the allowance itself.
HEADROOM = 1.25
UNDERFLOW = 2.0**-1022 * 1e18  # more operations than any leaf takes, each flushed to zero


@np.errstate(all="ignore")  # an overflow is caught by its result
def leaf_bound(box: Box, y: Floats, cuts: Integers, mu: Floats) -> Fraction:
    """A number that f does not go below in the box."""
    free = np.flatnonzero(box.half_widths)
    m = len(free) + 1
    require(len(y) == m, "diagonals is too short")
    require((mu >= 0).all(), "a cut has a negative multiplier")
    require((box.f.concave[free] | (y[1:] <= 0)).all(), "a convex variable has a positive y")
    sizes = _cut_sizes(cuts, m)
    if m == 1:
        return box.value

    C = _objective_matrix(box, free)
    G = C - _cut_matrix(cuts, mu, m)
    y, R = _factorised(G, y)
    dual_value = y.sum() - mu @ (sizes // 2)

    # v'Sv = |Rv|^2 + v'(S - R'R)v for any R at all, so nothing rests on how R was found.
    residual = np.abs(G - np.diag(y) - R.T @ R).sum()
    product_error = m * ROUNDOFF * np.square(np.abs(R).sum(axis=1)).sum()
    magnitude = np.abs(C).sum() + np.abs(y).sum() + mu @ sizes**2 / 2
    data_error = (m + len(mu) + 8) * ROUNDOFF * magnitude
    allowance = HEADROOM * (residual + product_error + data_error) + UNDERFLOW * box.f.gain
    require(abs(dual_value) + allowance < 1e300, "the multipliers overflow")
    return box.value + Fraction(dual_value) - Fraction(allowance)


def _objective_matrix(box: Box, free: Integers) -> Floats:
    """C with f = f(centre) + v'Cv, each entry after at most four roundings."""
    half_widths = box.half_widths[free]
    h = (half_widths / box.unit).astype(float)  # Python rounds a quotient of integers correctly
    C = np.zeros((len(free) + 1,) * 2)
    C[0, 1:] = C[1:, 0] = box.gradient[free] * half_widths / box.value_denominator
    C[1:, 1:] = box.f.Q[free][:, free] * np.outer(h, h / 2)
    return C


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


def _factorised(G: Floats, y: Floats) -> tuple[Floats, Floats]:
    """y, lowered if need be (which keeps it admissible), and R with R'R near G - Diag(y)."""
    S = G - np.diag(y)
    require(np.abs(S).max() < 1e300, "the multipliers overflow")
    try:
        return y, np.linalg.cholesky(S).T
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(S)
        shift = min(eigenvalues[0], 0.0)
        return y + shift, (vectors * np.sqrt(eigenvalues - shift)).T
