"""L-BFGS on the augmented Lagrangian of the cuts, over a factor V of Y = VV'.

The iterate U has a row for each row of Y. Scaled to unit length, all but its last column is V.
The last column is a private slack that lets Y_ii fall below 1, and is zero on concave rows.
The kernels work in single precision, and allocate nothing inside the loop over steps.
"""

from typing import Any

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_MOST_BACKTRACKS = 8
_FIRST_SCALE = 0.1
real: Any = np.float32  # a bare number in a kernel is a double, and would halve its speed


@kernel()
def _terms(cuts: Integers, size: int, like: Floats) -> tuple[Integers, Floats]:
    """For cuts on `size` rows: each term's flat place in the upper triangle, and its sign."""
    m, pairs, at = len(like), size * (size - 1) // 2, 0
    places, signs = np.empty(len(cuts) * pairs, np.uint32), np.empty(len(cuts) * pairs, like.dtype)
    for t in range(len(cuts)):
        for a in range(size):
            for b in range(a):
                i, j = abs(cuts[t, a]) - 1, abs(cuts[t, b]) - 1
                places[at] = min(i, j) * m + max(i, j)
                signs[at] = 1 if (cuts[t, a] > 0) == (cuts[t, b] > 0) else -1
                at += 1
    return places, signs


@kernel()
def cut_families(
    cuts: Integers, mu: Floats, new_mu: Floats, penalties: Floats, cost: Floats
) -> Any:
    """What `apply_cuts` needs for each size of cut. `cuts` are sorted by size."""
    five = seven = 0
    for t in range(len(cuts)):
        five, seven = five + (cuts[t, 3] == 0), seven + (cuts[t, 5] == 0)
    return [
        (_terms(cuts[a:b], size, cost), mu[a:b], new_mu[a:b], penalties[size // 2 - 1])
        for size, a, b in ((3, 0, five), (5, five, seven), (7, seven, len(cuts)))
    ]


@kernel(inline=True)
def apply_cuts(size: int, family: Any, Y: Floats, G: Floats) -> tuple[float, float]:
    """Update one size of cut's multipliers from Y, and subtract the cuts from G's upper triangle.

    Returns their share of the dual's value, and the penalty term.
    """
    (places, signs), mu, new_mu, penalty = family
    pairs = size * (size - 1) // 2
    for t in range(len(mu)):
        slack = real(size // 2)
        for p in range(pairs):
            at = np.uint64(pairs * t + p)  # unsigned, to spare numba's test for a negative index
            slack += signs[at] * Y[places[at]]
        new_mu[t] = max(mu[t] - real(penalty) * slack, real(0))
    for t in range(len(mu)):
        weight = real(0.5) * new_mu[t]
        for p in range(pairs):
            at = np.uint64(pairs * t + p)
            G[places[at]] -= weight * signs[at]
    total, moved = 0.0, 0.0
    for t in range(len(mu)):
        total += new_mu[t]
        moved += (new_mu[t] - mu[t]) ** 2
    return -(size // 2) * total, moved / (2 * penalty)


@kernel()
def _lagrangian(
    U: Floats, cost: Floats, families: Any, work: Any, gradient: Floats
) -> tuple[float, float]:
    """The value at U and its penalty term. It scales U's rows to unit length."""
    Y, y, V, V_transposed, G = work
    m, width = U.shape
    for i in range(m):
        square = real(0)
        for k in range(width):
            square += U[i, k] * U[i, k]
        shrink = real(1) / np.sqrt(square)
        for k in range(width):
            V[i, k] = U[i, k] = U[i, k] * shrink
        V[i, width - 1] = 0
    for k in range(width):
        for i in range(m):
            V_transposed[k, i] = V[i, k]  # BLAS is up to twice as quick without a transpose flag
    np.dot(V, V_transposed, Y)

    flat_Y, flat_G, flat_cost = Y.reshape(-1), G.reshape(-1), cost.reshape(-1)
    for at in range(len(flat_G)):
        flat_G[at] = flat_cost[at]
    three = apply_cuts(3, families[0], flat_Y, flat_G)
    five = apply_cuts(5, families[1], flat_Y, flat_G)
    seven = apply_cuts(7, families[2], flat_Y, flat_G)
    for i in range(m):
        for j in range(i):
            G[i, j] = G[j, i]

    np.dot(G, V, gradient)
    dual, penalty_term = three[0] + five[0] + seven[0], three[1] + five[1] + seven[1]
    for i in range(m):
        radial = real(0)
        for k in range(width):
            radial += gradient[i, k] * V[i, k]
        for k in range(width):
            gradient[i, k] = real(2) * (gradient[i, k] - radial * U[i, k])
        y[i] = radial
        dual += radial
    return dual - penalty_term, penalty_term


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
def _inverse_curvatures(
    cost: Floats, cuts: Integers, mu: Floats, penalties: Floats, spreads: Floats
) -> Floats:
    """A diagonal preconditioner. The cuts stiffen a column in proportion to its spread."""
    m = len(cost)
    stiffness, H = np.zeros(m + 1), np.empty((m, len(spreads)), cost.dtype)
    for t in range(len(cuts)):
        if mu[t] > 0:
            family = (cuts[t, 3] != 0) + (cuts[t, 5] != 0)
            for a in range(3 + 2 * family):
                stiffness[abs(cuts[t, a])] += 2 * (family + 1) * penalties[family] / m
    for i in range(m):
        own = np.sqrt(dot(cost[i], cost[i])) + 0.1
        for k in range(len(spreads)):
            H[i, k] = 1 / (own + stiffness[i + 1] * spreads[k])
    return H


@kernel()
def _quasi_newton_direction(
    U: Floats, H: Floats, g: Floats, pairs: Floats, state: Floats, direction: Floats
) -> float:
    """The two-loop recursion, each pass taking the dot product for the next. Returns the slope."""
    moves, changes, memory = pairs[0], pairs[1], pairs.shape[1]
    stored, weights, shares = int(state[0]), state[2 : 2 + memory], state[2 + memory :]
    d, oldest, scale = direction.reshape(-1), max(stored - memory, 0), state[1] or _FIRST_SCALE
    for at in range(len(d)):
        d[at] = -g[at]
    product = dot(d, moves[(stored - 1) % memory]) if stored else 0.0
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % memory
        shares[slot] = weights[slot] * product
        product = add_then_dot(
            d, -shares[slot], changes[slot], moves[max(age - 1, oldest) % memory]
        )
    for i in range(len(U)):  # the preconditioner, within the plane that touches each row's sphere
        along, norm = real(0), real(0)
        for k in range(U.shape[1]):
            along += U[i, k] * H[i, k] * direction[i, k]
            norm += U[i, k] * H[i, k] * U[i, k]
        along /= norm
        for k in range(U.shape[1]):
            direction[i, k] = real(scale) * H[i, k] * (direction[i, k] - along * U[i, k])
    product = dot(d, changes[oldest % memory] if stored else g)
    for age in range(oldest, stored):
        slot = age % memory
        following = changes[(age + 1) % memory] if age + 1 < stored else g
        product = add_then_dot(d, shares[slot] - weights[slot] * product, moves[slot], following)
    return product


@kernel()
def _take_step(
    u: Floats, g: Floats, new_u: Floats, new_g: Floats, h: Floats, pairs: Floats, state: Floats
) -> None:
    """Move to the new point, and remember the step if it showed positive curvature."""
    slot = int(state[0]) % pairs.shape[1]
    move, change, agreement, change_size = pairs[0, slot], pairs[1, slot], real(0), real(0)
    for at in range(len(u)):
        move[at], u[at] = new_u[at] - u[at], new_u[at]
    for at in range(len(u)):
        change[at], g[at] = new_g[at] - g[at], new_g[at]
        agreement += move[at] * change[at]
        change_size += change[at] * change[at] * h[at]
    if agreement > 1e-28 and change_size > 1e-28:
        state[0], state[1], state[2 + slot] = state[0] + 1, agreement / change_size, 1 / agreement
    else:
        state[0] = 0


@kernel(
    "(f4[:, ::1], f4[:, ::1], i2[:, ::1], f4[::1], f8[::1], f4[::1], f4[:, :, ::1], f8[::1], i8)"
)
def descend(
    U: Floats,
    cost: Floats,
    cuts: Integers,
    mu: Floats,
    penalties: Floats,
    spreads: Floats,
    pairs: Floats,
    state: Floats,
    steps: int,
) -> tuple[float, float, Floats, Floats, Floats]:
    """Improve U in place. Returns the value there, its penalty term, Y, y and the new mu.

    `cuts` are sorted by size. `pairs` holds the last moves and changes of gradient, and `state`
    how many steps were stored, the scale of a step, and two numbers for each pair.
    """
    (m, width), new_mu = U.shape, np.empty_like(mu)
    families = cut_families(cuts, mu, new_mu, penalties, cost)
    Y, y = np.empty_like(cost), np.empty(m)
    work = (Y, y, np.empty_like(U), np.empty((width, m), U.dtype), np.empty_like(cost))
    gradient, direction = np.empty_like(U), np.empty_like(U)
    trial, trial_gradient = np.empty_like(U), np.empty_like(U)
    u, g, d = U.reshape(-1), gradient.reshape(-1), direction.reshape(-1)
    trial_u, trial_g = trial.reshape(-1), trial_gradient.reshape(-1)

    value, penalty_term = _lagrangian(U, cost, families, work, gradient)
    H = _inverse_curvatures(cost, cuts, new_mu, penalties, spreads)
    noise = 2 * np.finfo(U.dtype).eps * np.sqrt(dot(y, y))
    for _ in range(steps):
        slope, length = _quasi_newton_direction(U, H, g, pairs, state, direction), 1.0
        if not -np.inf < slope < 0:
            state[0] = state[1] = 0
            break
        for _ in range(_MOST_BACKTRACKS):
            for at in range(len(u)):
                trial_u[at] = u[at] + real(length) * d[at]
            found = _lagrangian(trial, cost, families, work, trial_gradient)
            if found[0] <= value + 1e-4 * length * slope + noise:
                break
            best = -0.5 * length * slope / (found[0] - value - length * slope)  # of a parabola
            length *= min(best, 0.5) if best > 0.1 else 0.1
        else:
            state[0] = state[1] = 0
            value, penalty_term = _lagrangian(U, cost, families, work, gradient)
            break
        value, penalty_term = found
        _take_step(u, g, trial_u, trial_g, H.reshape(-1), pairs, state)
    return value, penalty_term, Y, y, new_mu
