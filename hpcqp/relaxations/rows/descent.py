"""L-BFGS on an augmented Lagrangian, over a factor V of Y = VV' that meets the equalities exactly.

Row 0 of V stays (1, 0, ...), so its first column is the point w. Every step lies in the null space
of the equalities, which therefore need no penalty. The Lagrangian holds the diagonal of Y, the
cuts, and the products of the inequalities.
"""

from typing import Any

import numpy as np

from hpcqp.relaxations.triangle.cuts import family_of
from hpcqp.relaxations.triangle.terms import (
    cut_terms,
    find_slacks,
    real,
    subtract_terms,
    update_multipliers,
)
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_MOST_BACKTRACKS = 8
_FIRST_SCALE = 0.1


@kernel(inline=True)
def dot(a: Floats, b: Floats) -> float:
    total = real(0)
    for at in range(len(a)):
        total += a[at] * b[at]
    return total


@kernel(inline=True)
def add_then_dot(d: Floats, factor: float, addend: Floats, other: Floats) -> float:
    """d += factor addend, and then d'other, in one pass over memory."""
    total, multiple = real(0), real(factor)
    for at in range(len(d)):
        d[at] += multiple * addend[at]
        total += d[at] * other[at]
    return total


@kernel()
def _apply_products(products: Any, V: Floats, V_transposed: Floats, gradient: Floats) -> float:
    """Update the products' multipliers, and add their share of half the gradient.

    Returns the penalty term. The multipliers' columns are for 1, each 1 + w_i, each 1 - w_i, and
    the first rows of B.
    """
    B, B_transposed, weights, new_weights, penalty = products
    (count, m), paired = B.shape, weights.shape[1] - 2 * B.shape[1] + 1
    U = np.dot(B, V)
    T = np.dot(U, V_transposed)
    pairs = np.dot(T[:paired], B_transposed)
    moved = 0.0
    for r in range(count):
        old, new, row, constant = weights[r], new_weights[r], T[r], T[r, 0]
        new[0] = max(old[0] - penalty * constant, 0.0)
        total = new[0]
        for i in range(1, m):
            new[i] = max(old[i] - penalty * (constant + row[i]), 0.0)
            new[m - 1 + i] = max(old[m - 1 + i] - penalty * (constant - row[i]), 0.0)
            row[i] = new[i] - new[m - 1 + i]
            total += new[i] + new[m - 1 + i]
        row[0] = total
        for s in range(r + 1, paired):
            at = 2 * m - 1 + s
            new[at] = max(old[at] - penalty * pairs[r, s], 0.0)
            if new[at] > 0:
                for i in range(m):
                    row[i] += new[at] * B[s, i]
        for at in range(len(old)):
            moved += (new[at] - old[at]) ** 2
    # Now the weighted sum of the products is <B'T, Y>.
    first, second = np.dot(B_transposed, np.dot(T, V)), np.dot(T.T, U)
    for i in range(m):
        for k in range(V.shape[1]):
            gradient[i, k] -= (first[i, k] + second[i, k]) / 2
    return moved / (2 * penalty)


@kernel(inline=True)
def _project(normals: Any, direction: Floats) -> None:
    """Onto the steps that keep row 0 and the equalities."""
    rows, columns = normals
    direction[0] = 0
    if len(rows):
        across = np.dot(columns, np.dot(rows, direction))
        for i in range(len(direction)):
            for k in range(direction.shape[1]):
                direction[i, k] -= across[i, k]


@kernel()
def _lagrangian(V: Floats, data: Any, work: Any, gradient: Floats) -> tuple[float, float]:
    """The value at V, and its penalty term."""
    cost, normals, (terms, mu, penalties, new_mu), products, (is_unit, y, new_y, penalty) = data
    (Y, V_transposed, G), (m, width) = work, V.shape
    for k in range(width):
        for i in range(m):
            V_transposed[k, i] = V[i, k]
    np.dot(V, V_transposed, Y)
    flat_G, flat_cost = G.reshape(-1), cost.reshape(-1)
    for at in range(len(flat_G)):
        flat_G[at] = flat_cost[at]
    find_slacks(terms, Y, new_mu)
    value, penalty_term = update_multipliers(terms, mu, penalties, new_mu)
    subtract_terms(terms, new_mu, G)
    for i in range(1, m):
        wanted = y[i] + penalty * (1 - Y[i, i])
        new_y[i] = wanted if is_unit[i] else min(wanted, 0.0)
        G[i, i] -= new_y[i]
        value += new_y[i]
        penalty_term += (new_y[i] - y[i]) ** 2 / (2 * penalty)
        for j in range(i):
            G[i, j] = G[j, i]
    np.dot(G, V, gradient)
    if len(products[0]):
        penalty_term += _apply_products(products, V, V_transposed, gradient)
    for i in range(m):
        value += dot(gradient[i], V[i])
        for k in range(width):
            gradient[i, k] += gradient[i, k]
    _project(normals, gradient)
    return value - penalty_term, penalty_term


@kernel()
def _precondition(V: Floats, H: Floats, stiffness: Floats, direction: Floats) -> None:
    """By a diagonal, and by the penalty on each row's length."""
    for i in range(1, len(V)):
        along = norm = V[0, 1]  # a zero of the right type
        for k in range(V.shape[1]):
            along += V[i, k] * H[i, k] * direction[i, k]
            norm += V[i, k] * H[i, k] * V[i, k]
        along *= stiffness[i] / (V[0, 0] + stiffness[i] * norm)
        for k in range(V.shape[1]):
            direction[i, k] = H[i, k] * (direction[i, k] - along * V[i, k])


@kernel(
    "(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], b1[::1], f8[::1], i2[:, ::1], f8[::1],"
    " f8[:, ::1], f8[::1], f8[:, ::1], f8[:, :, ::1], f8[::1], i8)"
)
def descend(
    V: Floats,
    cost: Floats,
    normal_rows: Floats,
    B: Floats,
    is_unit: Any,
    y: Floats,
    cuts: Integers,
    mu: Floats,
    weights: Floats,
    penalties: Floats,
    H: Floats,
    pairs: Floats,
    state: Floats,
    steps: int,
) -> tuple[float, float, Floats, Floats, Floats, Floats]:
    """Improve V in place. Returns the value there, its penalty term, Y and the new multipliers.

    `penalties` are for the families of cuts, the diagonal and the products. `pairs` and `state`
    are what L-BFGS remembers.
    """
    (m, width), memory = V.shape, pairs.shape[1]
    new_y, new_mu, new_weights = np.zeros_like(y), np.empty_like(mu), np.zeros_like(weights)
    normals = normal_rows, normal_rows.T.copy()
    products = B, B.T.copy(), weights, new_weights, penalties[-1]
    cut_penalties = np.empty_like(mu)
    for t in range(len(cuts)):
        cut_penalties[t] = penalties[family_of(cuts, t)]
    held = cut_terms(cuts), mu, cut_penalties, new_mu
    data = cost, normals, held, products, (is_unit, y, new_y, penalties[-2])
    work = np.empty_like(cost), np.empty((width, m), V.dtype), np.empty_like(cost)
    gradient, direction = np.empty_like(V), np.empty_like(V)
    trial, trial_gradient = np.empty_like(V), np.empty_like(V)
    u, g, d = V.reshape(-1), gradient.reshape(-1), direction.reshape(-1)
    trial_u, trial_g = trial.reshape(-1), trial_gradient.reshape(-1)
    moves, changes, inverses, shares = pairs[0], pairs[1], state[2:], np.empty(memory)

    value, penalty_term = _lagrangian(V, data, work, gradient)
    stiffness = np.zeros_like(y)
    for i in range(m):
        stiffness[i] = 2 * penalties[-2] * (is_unit[i] or new_y[i] < 0)
    noise = 4 * np.finfo(V.dtype).eps * (np.sqrt(dot(new_y, new_y)) + abs(value) / m)
    for _ in range(steps):
        stored = int(state[0])
        oldest = max(stored - memory, 0)
        for at in range(len(d)):
            d[at] = -g[at]
        product = dot(d, moves[(stored - 1) % memory]) if stored else 0.0
        for age in range(stored - 1, oldest - 1, -1):
            slot = age % memory
            shares[slot] = inverses[slot] * product
            product = add_then_dot(
                d, -shares[slot], changes[slot], moves[max(age - 1, oldest) % memory]
            )
        _precondition(V, H, stiffness, direction)
        _project(normals, direction)
        scale = state[1] or _FIRST_SCALE
        for at in range(len(d)):
            d[at] *= scale
        slope = dot(d, changes[oldest % memory] if stored else g)
        for age in range(oldest, stored):
            slot = age % memory
            following = changes[(age + 1) % memory] if age + 1 < stored else g
            slope = add_then_dot(d, shares[slot] - inverses[slot] * slope, moves[slot], following)
        if not -np.inf < slope < 0:
            state[0] = state[1] = 0
            break

        length = 1.0
        for _ in range(_MOST_BACKTRACKS):
            for at in range(len(u)):
                trial_u[at] = u[at] + length * d[at]
            found = _lagrangian(trial, data, work, trial_gradient)
            if found[0] <= value + 1e-4 * length * slope + noise:
                break
            best = -0.5 * length * slope / (found[0] - value - length * slope)  # of a parabola
            length *= min(best, 0.5) if best > 0.1 else 0.1
        else:
            state[0] = state[1] = 0
            value, penalty_term = _lagrangian(V, data, work, gradient)
            break
        value, penalty_term = found

        slot = stored % memory
        for at in range(len(u)):
            moves[slot, at], u[at] = trial_u[at] - u[at], trial_u[at]
        for at in range(len(u)):
            d[at] = changes[slot, at] = trial_g[at] - g[at]
            g[at] = trial_g[at]
        _precondition(V, H, stiffness, direction)
        agreement, size = dot(moves[slot], changes[slot]), dot(d, changes[slot])
        if agreement > 1e-28 and size > 1e-28:
            state[0], state[1], inverses[slot] = stored + 1, agreement / size, 1 / agreement
        else:
            state[0] = 0
    return value, penalty_term, work[0], new_y, new_mu, new_weights
