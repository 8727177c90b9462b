"""L-BFGS on the augmented Lagrangian of the cuts, over a factor V of Y = VV'.

The iterate U has a row for each row of Y. Scaled to unit length, all but its last column is V.
The last column is a private slack that lets Y_ii fall below 1, and is zero on concave rows.
The kernels work in single precision, on whole vectors, and allocate nothing inside a step.
"""

from typing import Any

import numpy as np

from hpcqp.relaxations.triangle.lanes import LANES, copy, load, multiply, spread, store, total
from hpcqp.relaxations.triangle.products import copy_upper, mirror, upper_gram
from hpcqp.relaxations.triangle.terms import (
    Terms,
    find_slacks,
    real,
    subtract_terms,
    update_multipliers,
)
from hpcqp.relaxations.triangle.thin import (
    Pattern,
    subtract_thin,
    thin_gram,
    thin_product,
    thin_slacks,
)
from hpcqp.support.arrays import Floats
from hpcqp.support.kernels import kernel

WORK_ARRAYS = 5  # of U's shape, with its rows padded
_MOST_BACKTRACKS = 8
_FIRST_SCALE = 0.1
_NOISE = 2 * float(np.finfo(np.float32).eps)


@kernel()
def _move(U: Floats, length: float, direction: Floats, moved: Floats, V: Floats) -> None:
    """A step from U, with its rows scaled to unit length, and the V there."""
    (m, width), lengths = U.shape, spread(length)
    for i in range(m):
        squares = spread(0)
        for at in range(i * width, (i + 1) * width, LANES):
            entries = load(U, at) + lengths * load(direction, at)
            store(moved, at, entries)
            squares += entries * entries
        shrink = spread(real(1) / np.sqrt(total(squares)))
        for at in range(i * width, (i + 1) * width, LANES):
            entries = shrink * load(moved, at)
            store(moved, at, entries)
            store(V, at, entries)
        V[i, width - 1] = 0


@kernel()
def _project(U: Floats, V: Floats, y: Floats, gradient: Floats) -> float:
    """Turn GV into the gradient on the rows' spheres. Returns the sum of their multipliers y."""
    width, dual = V.shape[1], 0.0
    for i in range(len(y)):
        products = spread(0)
        for at in range(i * width, (i + 1) * width, LANES):
            products += load(gradient, at) * load(V, at)
        y[i] = radial = total(products)
        dual += radial
        for at in range(i * width, (i + 1) * width, LANES):
            store(gradient, at, spread(2) * (load(gradient, at) - spread(radial) * load(U, at)))
    return dual


@kernel()
def _add_then_dot(
    source: Floats, factor: float, addend: Floats, d: Floats, other: Floats, size: int
) -> float:
    """d = source + factor addend, and then d'other, in one pass over memory."""
    multiple, even, odd = spread(factor), spread(0), spread(0)
    for at in range(0, size, LANES):
        entries = load(source, at) + multiple * load(addend, at)
        store(d, at, entries)
        even, odd = odd, even + entries * load(other, at)  # two sums hide each other's latency
    return total(even + odd)


@kernel()
def _precondition(U: Floats, H: Floats, scale: float, d: Floats, other: Floats) -> float:
    """d = scale H d, within the plane that touches each row's sphere. Returns d'other."""
    (m, width), product = U.shape, spread(0)
    for i in range(m):
        along = norm = products = spread(0)
        for at in range(i * width, (i + 1) * width, LANES):
            weighted = load(U, at) * load(H, at)
            along, norm = along + weighted * load(d, at), norm + weighted * load(U, at)
        along = spread(total(along) / total(norm))
        for at in range(i * width, (i + 1) * width, LANES):
            entries = spread(scale) * load(H, at) * (load(d, at) - along * load(U, at))
            store(d, at, entries)
            products += entries * load(other, at)
        product += products
    return total(product)


@kernel()
def _quasi_newton_direction(
    U: Floats, H: Floats, g: Floats, pairs: Floats, state: Floats, d: Floats
) -> float:
    """The two-loop recursion, each pass taking the dot product for the next. d points uphill."""
    memory, stored, size = len(pairs) // 2, int(state[0]), U.size
    oldest, shares = max(stored - memory, 0), 2 + memory
    product = _add_then_dot(g, 0.0, g, d, pairs[(stored - 1) % memory], size)
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % memory
        share = state[shares + slot] = state[2 + slot] * product
        following = pairs[max(age - 1, oldest) % memory]
        product = _add_then_dot(d, -share, pairs[memory + slot], d, following, size)
    following = pairs[memory + oldest % memory] if stored else g
    product = _precondition(U, H, state[1] or _FIRST_SCALE, d, following)
    for age in range(oldest, stored):
        slot = age % memory
        following = pairs[memory + (age + 1) % memory] if age + 1 < stored else g
        share = state[shares + slot] - state[2 + slot] * product
        product = _add_then_dot(d, share, pairs[slot], d, following, size)
    return product


@kernel()
def _take_step(
    U: Floats, g: Floats, new_U: Floats, new_g: Floats, H: Floats, pairs: Floats, state: Floats
) -> None:
    """Move U to the new point, and remember the step if it showed positive curvature."""
    slot = int(state[0]) % (len(pairs) // 2)
    moves, changes = pairs[slot], pairs[len(pairs) // 2 + slot]
    agreements = sizes = spread(0)
    for at in range(0, U.size, LANES):
        move, change = load(new_U, at) - load(U, at), load(new_g, at) - load(g, at)
        store(U, at, load(new_U, at))
        store(moves, at, move)
        store(changes, at, change)
        agreements, sizes = agreements + move * change, sizes + change * change * load(H, at)
    agreement, change_size = total(agreements), total(sizes)
    if agreement > 1e-28 and change_size > 1e-28:
        state[0], state[1], state[2 + slot] = state[0] + 1, agreement / change_size, 1 / agreement
    else:
        state[0] = 0


@kernel()
def _apply_slack(
    V: Floats, layout: Any, multipliers: Any, work: Any, product: Floats
) -> tuple[float, float]:
    """Update the multipliers at V, and form GV. Returns the cuts' dual value and penalty term."""
    (terms, pattern, costs), (mu, penalties, new_mu), (V_transposed, G, entries) = (
        layout,
        multipliers,
        work,
    )
    is_thin = len(pattern[0]) > 0
    if is_thin:
        thin_gram(pattern, V, entries)
        thin_slacks(terms[2], pattern, entries, new_mu)
    elif len(mu):
        upper_gram(V, V_transposed, G)
        find_slacks(terms, G, new_mu)
    shares = update_multipliers(terms, mu, penalties, new_mu)
    if is_thin:  # G takes the place of Y, which spares the cache
        copy(costs, entries, np.int64(0), len(costs))
        subtract_thin(terms[2], pattern, new_mu, entries)
        thin_product(pattern, entries, V, product)
    else:
        copy_upper(costs, G)
        subtract_terms(terms, new_mu, G)
        mirror(G)
        multiply(G, V, product, 0, len(G), 0)
    return shares


@kernel(
    "(f4[:, ::1], f4[:, ::1], Tuple((u4[::1], f4[::1], i8[::1])),"
    " Tuple((u4[::1], u4[::1], u4[::1], u4[::1], u4[::1], u4[::1], f4[::1])), f4[::1], f4[::1],"
    " f4[::1], f4[:, :, ::1], f8[::1], f4[:, :, ::1], f4[:, ::1], f4[:, ::1], f4[::1], i8)"
)
def descend(
    U: Floats,
    H: Floats,
    terms: Terms,
    pattern: Pattern,
    costs: Floats,
    mu: Floats,
    penalties: Floats,
    pairs: Floats,
    state: Floats,
    work: Floats,
    V_transposed: Floats,
    Y: Floats,
    flat_Y: Floats,
    steps: int,
) -> tuple[float, float, Floats, Floats]:
    """Improve U in place, and fill Y. Returns the value there, its penalty term, y and the new mu.

    H is a diagonal preconditioner. `pairs` holds the last moves and then the changes of gradient,
    and `state` how many steps were stored, the scale of a step, and two numbers for each pair.
    """
    V, trial, direction, gradient, trial_gradient = work[0], work[1], work[2], work[3], work[4]
    y, new_mu = np.empty(len(U)), np.empty(len(mu), np.float32)
    layout, multipliers = (terms, pattern, costs), (mu, penalties, new_mu)
    value = slope = length = noise = 0.0
    backtracks = 0
    while True:  # a length of 0 evaluates U itself: at first, and after a failed search
        _move(U, -length, direction if length else U, trial, V)
        dual, penalty_term = _apply_slack(
            V, layout, multipliers, (V_transposed, Y, flat_Y), trial_gradient
        )
        found = dual + _project(trial, V, y, trial_gradient) - penalty_term
        if not length:
            copy(trial, U, np.int64(0), U.size)
            for i in range(len(y)):
                noise += y[i] * y[i]
            noise = _NOISE * np.sqrt(noise)
        elif found <= value + 1e-4 * length * slope + noise:
            _take_step(U, gradient, trial, trial_gradient, H, pairs, state)
            steps -= 1
        else:
            best = -0.5 * length * slope / (found - value - length * slope)  # of a parabola
            length, backtracks = length * (min(best, 0.5) if best > 0.1 else 0.1), backtracks + 1
            if backtracks == _MOST_BACKTRACKS:
                state[0] = state[1] = length = steps = 0
            continue
        value, gradient, trial_gradient = found, trial_gradient, gradient
        if steps <= 0:
            break
        slope = -_quasi_newton_direction(U, H, gradient, pairs, state, direction)
        length, backtracks = 1.0, 0
        if not -np.inf < slope < 0:
            state[0] = state[1] = 0
            break
    upper_gram(V, V_transposed, Y)
    mirror(Y)
    return value, penalty_term, y, new_mu
