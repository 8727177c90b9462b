"""From any multipliers to a valid bound, on a node with rows.

An inequality Bv >= 0 is one more factor, beside 1 + w_i and 1 - w_i, and a product of two factors
is not negative. With those products taken from it, S need be semidefinite only where Ev = 0.
"""

import numpy as np
from scipy.linalg import lapack

from hpcqp.relaxations.certificate import (
    NO_CUTS,
    NO_MULTIPLIERS,
    ROUNDOFF,
    UNDERFLOW,
    binding_cuts,
    cuts_in_use,
    subtract_cuts,
)
from hpcqp.relaxations.interface import Certificate, Rows, Subproblem
from hpcqp.relaxations.rows.active_set import ACTIVE, least_multipliers, unit_rows
from hpcqp.support.arrays import Floats, Integers

_LARGEST_SHIFT = 1e4  # times the size of S, where the equalities leave one vertex or none
_LARGEST_WEIGHT = 1e99


def partners(B: Floats) -> Floats:
    """The factors that each row of B is multiplied by: 1, all 1 + w_i, all 1 - w_i, and B itself.

    `weights` below has a row for each inequality, and a column for each of these.
    """
    k = B.shape[1] - 1
    sides = np.column_stack([np.ones(2 * k), np.vstack([np.eye(k), -np.eye(k)])])
    return np.vstack([np.eye(1, k + 1), sides, B])


def certify_with_rows(
    sub: Subproblem,
    diagonal: Floats,
    cuts: Integers = NO_CUTS,
    multipliers: Floats = NO_MULTIPLIERS,
    weights: Floats | None = None,
    *,
    is_shifted: bool = False,
) -> Certificate | None:
    """The best bound from a uniform shift of diagonal[1:]; None if the numbers are unusable.

    `weights` may lack its last columns. diagonal[0] is not used: the best value is found here.
    If it `is_shifted`, the diagonal is not raised.
    """
    rows = sub.rows
    assert rows is not None
    B, m = rows.inequalities, len(diagonal)
    weights = np.zeros((len(B), 0)) if weights is None else np.maximum(weights, 0, dtype=float)
    are_usable = np.isfinite(diagonal).all() and np.isfinite(multipliers).all()
    if not (are_usable and weights.max(initial=0) < _LARGEST_WEIGHT):
        return None
    cuts, multipliers = cuts_in_use(cuts, multipliers)
    G, mu, sizes = (
        slack_matrix(sub, cuts, multipliers, weights),
        multipliers.astype(float),
        np.count_nonzero(cuts, axis=1),
    )
    y = np.where(sub.concave, diagonal, np.minimum(diagonal, 0)).astype(float)
    y[0] = 0
    least = y[1:].max(initial=0 if is_shifted else -np.inf, where=~sub.concave[1:])
    if not np.isfinite(y := _best_shift(G, y, rows, least)).all():
        return None

    # The eigenvalues only propose: a Cholesky factorisation that ends is the proof.
    basis = rows.space.lift
    basis[:, 0] /= np.linalg.norm(basis[:, 0])
    size = np.abs(G).sum(axis=1).max() + np.abs(y).max()
    E, conditioning = rows.space.E, 1.0
    if len(E):
        conditioning = np.linalg.norm(E) / np.linalg.svd(E[:, 1:], compute_uv=False)[-1]
    for safety in (8, 128, 8192):
        room = safety * (m + 2) * ROUNDOFF * size + UNDERFLOW
        shifted = np.where(sub.concave, y - room, np.minimum(y - room, 0))
        S = G - np.diag(shifted)
        reduced = basis.T @ S @ basis
        if not lapack.dpotrf(reduced - room / 2 * np.eye(len(reduced)), clean=0)[1]:
            break
    else:
        return None

    row_sizes = np.abs(B).sum(axis=1)
    partner_sizes = np.append(np.full(2 * m - 1, 2.0), row_sizes)[: weights.shape[1]]
    terms = np.abs(sub.matrix).sum() + np.abs(shifted).sum() + mu @ sizes**2 / 2
    terms += 2 * row_sizes @ weights @ partner_sizes
    count = np.count_nonzero(weights)
    weight = abs(sub.constant) + (m + len(mu) + count + 8) * terms + (m + 2) * m * np.trace(reduced)
    if len(E):  # what the checker's multipliers of the equalities can cost
        weight += (len(E) + 8) * m * np.linalg.norm(S) * (2 + conditioning)
    margin = 6 * ROUNDOFF * weight + sub.error + 2 * UNDERFLOW
    bound = sub.constant + (shifted.sum() - mu @ (sizes - 1) / 2 - margin)
    return Certificate(
        float(bound),
        float(margin + m * room),
        shifted,
        cuts,
        multipliers,
        *_listed(rows, weights),
        rows.equality_numbers.astype(np.int32),
    )


def certify_stationary_point(
    sub: Subproblem,
    v: Floats,
    diagonal: Floats | None = None,
    cuts: Integers = NO_CUTS,
    multipliers: Floats = NO_MULTIPLIERS,
    weights: Floats | None = None,
) -> Certificate | None:
    """A bound from the guess that v is optimal. If it is, rough multipliers prove its full value.

    Only what vanishes at v is kept, and the multipliers of single rows and bounds make Sv vanish.
    """
    rows = sub.rows
    assert rows is not None
    B, m = rows.inequalities, len(v)
    lengths = np.linalg.norm(B[:, 1:], axis=1)
    binding, at_end = B @ v < ACTIVE * lengths, np.abs(v) > 1 - ACTIVE
    at_end[0] = False
    multipliers = np.where(binding_cuts(v, cuts), multipliers, 0.0)
    weights = np.zeros((len(B), 1)) if weights is None else weights.astype(float)
    vanishes = np.concatenate([[False], v[1:] < ACTIVE - 1, v[1:] > 1 - ACTIVE, binding])
    weights *= binding[:, None] | vanishes[: weights.shape[1]]
    weights[:, 0] = 0
    slope = (slack_matrix(sub, cuts, multipliers, weights) @ v)[1:]

    # S v = slope - y v - B' weights / 2, where y is free on the two-valued rows.
    ends = np.eye(m)[:, 1:] * v[1:]
    signed, unsigned = at_end & ~sub.concave, at_end & sub.concave
    normals = np.vstack([unit_rows(B[binding])[:, 1:], -ends[signed]])
    free = np.vstack([unit_rows(rows.equalities)[:, 1:], ends[unsigned]])
    y = np.zeros(m) if diagonal is None else np.where(unsigned, diagonal, 0.0)
    found, _ = least_multipliers(normals, free, slope)
    weights[binding, 0] = 2 * found[: binding.sum()] / lengths[binding]
    y[signed] = -found[binding.sum() :]
    if unsigned.any():
        rest = slope - normals.T @ found - (y * v * unsigned)[1:]
        y[unsigned] += np.linalg.lstsq(free.T, rest)[0][len(rows.equalities) :]
    return certify_with_rows(sub, y, cuts, multipliers, weights)


def slack_matrix(sub: Subproblem, cuts: Integers, multipliers: Floats, weights: Floats) -> Floats:
    assert sub.rows is not None
    G, B = sub.matrix.copy(), sub.rows.inequalities
    subtract_cuts(G, cuts, multipliers.astype(float))
    half = B.T @ (weights @ partners(B)[: weights.shape[1]]) / 2
    return G - (half + half.T)


def _best_shift(G: Floats, y: Floats, rows: Rows, least: float) -> Floats:
    """y less the best amount in each of its rows 1.., and with the best y_0 for that.

    This is the dual of minimising over the ball |w|^2 <= k within the equalities' space.
    """
    T, k = rows.space.lift, len(y) - 1
    reduced = T.T @ (G - np.diag(y)) @ T
    if not np.isfinite(reduced).all():
        return np.full(k + 1, np.nan)
    curvatures, axes = np.linalg.eigh(reduced[1:, 1:])
    size = np.abs(reduced).max() + np.abs(curvatures).max(initial=0) + UNDERFLOW**0.5
    squares, base = np.square(axes.T @ reduced[1:, 0] / size), rows.space.base @ rows.space.base
    curvatures /= size
    shift = max(least / size, 4 * ROUNDOFF - curvatures.min(initial=0))
    for _ in range(30):  # Newton's method on 1 / |z|, which never overshoots
        inverses = 1 / (curvatures + shift)
        length, radius = squares @ inverses**2, max(k - base, 1e-30)
        if length <= radius * (1 + 1e-6) or shift >= _LARGEST_SHIFT:
            break
        step = length / (squares @ inverses**3) * (np.sqrt(length / radius) - 1)
        shift = min(shift + step, _LARGEST_SHIFT)
    shifted = y - shift * size
    shifted[0] = reduced[0, 0] + size * (shift * base - squares @ (1 / (curvatures + shift)))
    return shifted


def _listed(rows: Rows, weights: Floats) -> tuple[Integers, Floats]:
    """The products that have a weight, as a proof lists them."""
    k, numbers = rows.inequalities.shape[1] - 1, rows.inequality_numbers
    positions = np.concatenate([[0], np.arange(2, k + 2), -np.arange(2, k + 2), 0 * numbers])
    seconds = np.append(np.full(2 * k + 1, -1), numbers)
    first, partner = np.nonzero(weights)
    products = np.column_stack([numbers[first], seconds[partner], positions[partner]])
    return products.astype(np.int32), weights[first, partner]
