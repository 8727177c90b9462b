"""L-BFGS on the augmented Lagrangian of the cuts, over a factor V of Y = VV'.

The iterate U has a row for each row of Y. Scaled to unit length, all but its last column is V.
The last column is a private slack that lets Y_ii fall below 1, and is zero on concave rows.
"""

import numpy as np

from hpcqp.arrays import Floats, Integers
from hpcqp.kernels import kernel

_MEMORY = 4
_MOST_BACKTRACKS = 8


@kernel()
def _terms(cuts: Integers, size: int, like: Floats) -> tuple[Integers, Floats]:
    """For cuts on `size` rows: each term's two flat places in a matrix `like`, and its sign."""
    m, pairs = len(like), size * (size - 1) // 2
    places = np.empty((2, len(cuts) * pairs), np.uint32)
    signs = np.empty(len(cuts) * pairs, like.dtype)
    at = 0
    for t in range(len(cuts)):
        for a in range(size):
            for b in range(a):
                i, j = abs(cuts[t, b]) - 1, abs(cuts[t, a]) - 1
                places[0, at], places[1, at] = i * m + j, j * m + i
                signs[at] = 1 if (cuts[t, a] > 0) == (cuts[t, b] > 0) else -1
                at += 1
    return places, signs


@kernel(inline=True)
def _apply_cuts(
    pairs: int,
    offset: float,
    terms: tuple[Integers, Floats],
    mu: Floats,
    penalty: float,
    Y: Floats,
    G: Floats,
    new_mu: Floats,
    active: Integers,
) -> float:
    """Update multipliers from Y and subtract their cuts from G; returns their share of the value."""
    upper, lower, signs = terms[0][0], terms[0][1], terms[1]
    real, count = mu.dtype.type, np.uint32(0)
    rho, zero, half = real(penalty), real(0), real(0.5)
    for t in range(len(mu)):
        slack = real(offset)
        for p in range(pairs):
            at = np.uint64(pairs * t + p)
            slack += signs[at] * Y[upper[at]]
        new_mu[t] = weight = max(mu[t] - rho * slack, zero)
        active[count] = t  # listed without a branch, which could not be predicted
        count += np.uint32(weight > zero)
    for position in range(count):
        t = active[position]
        weight = half * new_mu[t]
        for p in range(pairs):
            at = np.uint64(pairs * t + p)
            G[lower[at]] = G[upper[at]] = G[upper[at]] - weight * signs[at]
    total, moved = 0.0, 0.0
    for t in range(len(mu)):
        total += new_mu[t]
        moved += (new_mu[t] - mu[t]) ** 2
    return -offset * total - moved / (2 * penalty)


@kernel()
def _lagrangian(
    U: Floats,
    cost: Floats,
    triangles: tuple[Integers, Floats],
    pentagons: tuple[Integers, Floats],
    mu: Floats,
    penalties: tuple[float, float],
    work: tuple[Floats, Floats, Floats, Integers],
    Y: Floats,
    new_mu: Floats,
    diagonal: Floats,
    gradient: Floats,
) -> float:
    """The value at U, whose rows it first scales to unit length. It fills the last four arrays."""
    V, V_transposed, G, active = work
    (m, width), real = U.shape, U.dtype.type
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
            V_transposed[k, i] = V[i, k]  # BLAS is twice as quick without a transpose flag
    np.dot(V, V_transposed, Y)

    y, g, c, split = Y.reshape(-1), G.reshape(-1), cost.reshape(-1), len(triangles[1]) // 3
    for at in range(len(g)):
        g[at] = c[at]
    value = _apply_cuts(3, 1.0, triangles, mu[:split], penalties[0], y, g, new_mu[:split], active)
    value += _apply_cuts(10, 2.0, pentagons, mu[split:], penalties[1], y, g, new_mu[split:], active)

    np.dot(G, V, gradient)
    for i in range(m):
        radial = real(0)
        for k in range(width):
            radial += gradient[i, k] * V[i, k]
        for k in range(width):
            gradient[i, k] = real(2) * (gradient[i, k] - radial * U[i, k])
        diagonal[i] = radial
        value += radial
    return value


@kernel(inline=True)
def _dot(a: Floats, b: Floats) -> float:
    total = a.dtype.type(0)
    for at in range(len(a)):
        total += a[at] * b[at]
    return total


@kernel(inline=True)
def _add_then_dot(d: Floats, factor: float, addend: Floats, other: Floats) -> float:
    """d += factor addend, and then d'other, in one pass over memory."""
    total, factor = d.dtype.type(0), d.dtype.type(factor)
    for at in range(len(d)):
        d[at] += factor * addend[at]
        total += d[at] * other[at]
    return total


@kernel("(F[:, ::1], F[:, ::1], i2[:, ::1], F[::1], f8, f8, i8, F[:, ::1], f8, f8)")
def descend(
    U: Floats,
    cost: Floats,
    cuts: Integers,
    mu: Floats,
    penalty: float,
    pentagon_share: float,
    steps: int,
    Y: Floats,
    base: float,
    first_scale: float,
) -> tuple[float, Floats, Floats]:
    """Improve U in place and fill Y. Returns the value, and the multipliers y and mu there.

    The triangles come first among the cuts.
    """
    (m, width), real = U.shape, U.dtype.type
    split = np.count_nonzero(cuts[:, 3] == 0)
    triangles, pentagons = _terms(cuts[:split], 3, cost), _terms(cuts[split:], 5, cost)
    penalties = (penalty, penalty * pentagon_share)
    transposed, active = np.empty((width, m), U.dtype), np.empty(len(mu) + 1, np.uint32)
    work = (np.empty_like(U), transposed, np.empty_like(cost), active)
    new_mu, diagonal = np.empty_like(mu), np.empty(m)
    gradient, trial, trial_gradient = np.empty_like(U), np.empty_like(U), np.empty_like(U)
    value = _lagrangian(
        U, cost, triangles, pentagons, mu, penalties, work, Y, new_mu, diagonal, gradient
    )

    # A row's curvature grows with its costs and with the cuts that bind it.
    curvature = np.empty(m)
    for i in range(m):
        curvature[i] = base * (np.sqrt(_dot(cost[i], cost[i])) + 0.1)
    for t in range(len(cuts)):
        if new_mu[t] > 0:
            for a in range(3 if t < split else 5):
                curvature[abs(cuts[t, a]) - 1] += 0.5 * penalties[0] if t < split else penalties[1]
    row_steps, scale = (1 / curvature).astype(U.dtype), first_scale

    moves, changes = np.empty((_MEMORY, U.size), U.dtype), np.empty((_MEMORY, U.size), U.dtype)
    weights, shares, stored = np.empty(_MEMORY), np.empty(_MEMORY), 0
    direction = np.empty_like(U)
    u, d, g = U.reshape(-1), direction.reshape(-1), gradient.reshape(-1)
    trial_u, trial_g = trial.reshape(-1), trial_gradient.reshape(-1)
    noise = 2 * np.finfo(U.dtype).eps * np.sqrt(np.sum(diagonal**2))

    for _ in range(steps):
        # The two-loop recursion, with each pass's dot product taken for the next.
        oldest = max(stored - _MEMORY, 0)
        for at in range(len(d)):
            d[at] = -g[at]
        product = _dot(d, moves[(stored - 1) % _MEMORY]) if stored else 0.0
        for age in range(stored - 1, oldest - 1, -1):
            slot = age % _MEMORY
            shares[slot] = weights[slot] * product
            following = moves[max(age - 1, oldest) % _MEMORY]
            product = _add_then_dot(d, -shares[slot], changes[slot], following)
        for i in range(m):
            factor = real(scale) * row_steps[i]
            for k in range(width):
                direction[i, k] *= factor
        product = _dot(d, changes[oldest % _MEMORY] if stored else g)
        for age in range(oldest, stored):
            slot = age % _MEMORY
            following = changes[(age + 1) % _MEMORY] if age + 1 < stored else g
            product = _add_then_dot(
                d, shares[slot] - weights[slot] * product, moves[slot], following
            )
        slope, length = product, 1.0
        if not slope < 0:
            break

        for _ in range(_MOST_BACKTRACKS):
            for at in range(len(u)):
                trial_u[at] = u[at] + real(length) * d[at]
            trial_value = _lagrangian(
                trial, cost, triangles, pentagons, mu, penalties, work, Y, new_mu, diagonal,
                trial_gradient,
            )  # fmt: skip
            excess = trial_value - value - length * slope
            if trial_value <= value + 1e-4 * length * slope + noise:
                break
            length *= max(0.1, min(0.5, -0.5 * length * slope / excess))
        value = trial_value

        move, change = moves[stored % _MEMORY], changes[stored % _MEMORY]
        agreement, change_size = real(0), real(0)
        for at in range(len(u)):
            move[at], u[at] = trial_u[at] - u[at], trial_u[at]
        for at in range(len(u)):
            change[at], g[at] = trial_g[at] - g[at], trial_g[at]
            agreement += move[at] * change[at]
        rows = change.reshape(m, width)
        for i in range(m):
            change_size += row_steps[i] * _dot(rows[i], rows[i])
        if agreement > 0 and change_size > 0:
            weights[stored % _MEMORY], scale = 1 / agreement, agreement / change_size
            stored += 1
        else:
            stored = 0
    return value, diagonal, new_mu
