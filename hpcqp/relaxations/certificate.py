"""From any multipliers, however inexact, to a valid bound. Nothing else may prune a node.

A cut is a set of q rows with signs s, q odd, and says (q - 1)/2 + sum_{a<b} s_a s_b v_a v_b >= 0.
If S = C - Diag(y) - sum_t mu_t A_t is positive semidefinite, with mu >= 0 and y <= 0 on the rows
that are not concave, the node's minimum is at least constant + sum(y) - sum_t mu_t (q_t - 1)/2.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.linalg import lapack

from hpcqp.model.proof_record import Combination, Rule
from hpcqp.relaxations.interface import Certificate, Subproblem
from hpcqp.support.arrays import Flags, Floats, Integers
from hpcqp.support.kernels import kernel

ROUNDOFF = 2.0**-53
UNDERFLOW = 1e-200  # above anything that gradual underflow can lose with data in range
NO_CUTS = np.zeros((0, 3), np.int16)
NO_MULTIPLIERS = np.zeros(0, np.float32)


def certify(
    sub: Subproblem,
    diagonal: Floats,
    cuts: Integers = NO_CUTS,
    multipliers: Floats = NO_MULTIPLIERS,
    shares: Floats | None = None,
    *,
    is_hurried: bool = False,
) -> Certificate | None:
    """The best bound from a shift of `diagonal`; None if the numbers are unusable.

    The shift is uniform, or in proportion to `shares`. In a hurry it is a guess, tried once.
    """
    if not (np.isfinite(diagonal).all() and np.isfinite(multipliers).all()):
        return None
    cuts, multipliers = cuts_in_use(cuts, multipliers)
    diagonal = np.where(sub.concave, diagonal, np.minimum(diagonal, 0)).astype(float)
    m = len(diagonal)
    slack = sub.matrix.copy()
    subtract_cuts(slack, cuts, multipliers.astype(float))
    own_diagonal = slack.diagonal().copy()
    slack.flat[:: m + 1] -= diagonal
    shares = np.ones(m) if shares is None else shares
    lowest = (_below_spectrum if is_hurried else _lowest_eigenvalue)(slack, shares**-0.5)
    size = np.abs(slack).sum(axis=1).max() + np.abs(diagonal).max()
    if not (np.isfinite(lowest) and np.isfinite(size)):
        return None

    # The eigenvalue only proposes the shift: a Cholesky factorisation that ends is the proof.
    for safety in (4,) if is_hurried else (4, 64, 4096):
        room = safety * (m + 2) * ROUNDOFF * size + UNDERFLOW
        shifted = diagonal + (lowest * shares - room)
        shifted = np.where(sub.concave, shifted, np.minimum(shifted, 0))
        slack.flat[:: m + 1] = own_diagonal - shifted
        if not lapack.dpotrf(slack.T, lower=1, clean=0)[1]:
            return _certificate(sub, shifted, cuts, multipliers, m * room)
    return None


def cuts_in_use(cuts: Integers, multipliers: Floats) -> tuple[Integers, Floats]:
    """Those with a positive multiplier, padded no more than they need."""
    used, width = multipliers > 0, cuts.shape[1]
    while width > 3 and not cuts[:, width - 1].any():
        width -= 1
    return np.ascontiguousarray(cuts.compress(used, axis=0)[:, :width], np.int16), multipliers[used]


def _lowest_eigenvalue(matrix: Floats, scales: Floats) -> float:
    """Of the matrix with its rows and columns scaled."""
    scaled = (matrix * np.outer(scales, scales)).T
    lowest, _, _, _, failed = lapack.dsyevr(
        scaled, compute_v=0, range="I", il=1, iu=1, overwrite_a=1
    )
    return np.nan if failed else float(lowest[0])


def _below_spectrum(matrix: Floats, scales: Floats) -> float:
    """Very likely just below `_lowest_eigenvalue`, from some steps of Lanczos's method."""
    steps = min(len(matrix), 48)
    basis, images = np.zeros((2, steps, len(matrix)))
    vector = np.random.default_rng(0).standard_normal(len(matrix))
    for step in range(steps):
        for _ in range(2):
            vector = vector - (basis @ vector) @ basis
        basis[step] = vector / (np.linalg.norm(vector) or 1.0)
        vector = images[step] = scales * (matrix @ (scales * basis[step]))
    if not np.isfinite(images).all():
        return np.nan
    values = np.linalg.eigvalsh(basis @ images.T)
    return float(values[0] - 0.005 * (values[-1] - values[0]))


def certify_point(
    sub: Subproblem, v: Floats, cuts: Integers = NO_CUTS, multipliers: Floats = NO_MULTIPLIERS
) -> Certificate | None:
    """A bound from the guess that v is optimal. If it is, rough multipliers prove its full value.

    Only cuts that hold with equality at v are kept, and y is chosen to make S v vanish.
    """
    multipliers = np.where(binding_cuts(v, cuts), multipliers, 0.0)
    matrix = sub.matrix.copy()
    subtract_cuts(matrix, cuts, multipliers.astype(float))
    products = v * (matrix @ v)
    diagonal = np.where(sub.concave, products, np.minimum(products, 0) * (np.abs(v) == 1))
    diagonal[0] += (products - diagonal).sum()
    return certify(sub, diagonal, cuts, multipliers)


def binding_cuts(v: Floats, cuts: Integers) -> Flags:
    entries = np.append(0, v)[np.abs(cuts)] * np.sign(cuts)
    twice_slack = entries.sum(axis=1) ** 2 - 1 + ((cuts != 0) - entries**2).sum(axis=1)
    return twice_slack < 1e-12


def plain_certificate(
    rule: Rule, bound: float, refutation: Combination | None = None, **arrays: Integers
) -> Certificate:
    """One without multipliers."""
    nothing = NO_MULTIPLIERS, NO_CUTS, NO_MULTIPLIERS
    return Certificate(bound, 0.0, *nothing, rule=rule, refutation=refutation, arrays=arrays)


def rounded_down(value: Fraction) -> float:
    return float(value) if float(value) <= value else math.nextafter(value, -math.inf)


def dominance_certificate(sub: Subproblem) -> Certificate:
    """A weak bound that costs no factorisation: S is made diagonally dominant."""
    own = sub.matrix.diagonal()
    row_sums = np.abs(sub.matrix).sum(axis=1)
    room = 4 * (len(own) + 2) * ROUNDOFF * row_sums + UNDERFLOW
    diagonal = own + np.abs(own) - row_sums - room
    diagonal = np.where(sub.concave, diagonal, np.minimum(diagonal, 0))
    return _certificate(sub, diagonal, NO_CUTS, NO_MULTIPLIERS, room.sum())


def _certificate(
    sub: Subproblem, diagonal: Floats, cuts: Integers, multipliers: Floats, room: float
) -> Certificate:
    """The bound, less the margin for rounding that docs/proof.md promises the checker."""
    m, sizes, mu = len(diagonal), np.count_nonzero(cuts, axis=1), multipliers.astype(float)
    trace = np.abs(sub.matrix.diagonal() - diagonal).sum()
    terms = np.abs(sub.matrix).sum() + np.abs(diagonal).sum() + mu @ sizes**2 / 2
    weight = abs(sub.constant) + (m + len(mu) + 8) * terms + (m + 2) * m * trace
    margin = 6 * ROUNDOFF * weight + sub.error + 2 * UNDERFLOW
    bound = sub.constant + (diagonal.sum() - mu @ (sizes - 1) / 2 - margin)
    return Certificate(float(bound), float(margin + room), diagonal, cuts, multipliers)


@kernel("(f8[:, ::1], i2[:, ::1], f8[::1])", exact=True)
def subtract_cuts(matrix: Floats, cuts: Integers, multipliers: Floats) -> None:
    """From a symmetric matrix."""
    for t in range(len(cuts)):
        for a in range(1, cuts.shape[1]):
            if cuts[t, a] != 0:  # only the end of a cut is padded
                i, half = abs(cuts[t, a]) - 1, multipliers[t] / 2
                for b in range(a):
                    j, sign = abs(cuts[t, b]) - 1, ((cuts[t, a] ^ cuts[t, b]) >> 15) | 1
                    matrix[np.uint64(min(i, j)), np.uint64(max(i, j))] -= sign * half
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i]
