"""How a child starts from its parent's factor and multipliers, under rows."""

import math

import numpy as np

from hpcqp.relaxations.interface import Subproblem, WarmStart
from hpcqp.relaxations.rows import tuning
from hpcqp.relaxations.rows.factor import Multipliers, RowsFactor, ScaledRows
from hpcqp.relaxations.triangle import tuning as box_tuning
from hpcqp.relaxations.triangle.cuts import NO_CUTS
from hpcqp.relaxations.triangle.inheritance import inherited_cuts
from hpcqp.support.arrays import Floats, Integers


def full_width(m: int) -> int:
    """Whole multiples of 8 suit vector instructions."""
    return min(8 * int(tuning.COLUMNS_PER_ROW * m / 8 + 1), tuning.MOST_COLUMNS)


def bequeath(sub: Subproblem, factor: RowsFactor) -> WarmStart:
    """With only as many columns as are in use: under a budget that is often two or three."""
    assert sub.intervals is not None
    factor.align(0.0)
    live = int((factor.spreads[1:] > tuning.LIVE).sum())
    width = min(8 * math.ceil((live + tuning.SPARE_COLUMNS) / 8), full_width(len(sub.matrix)))
    V = np.pad(factor.U, ((0, 0), (0, width)))[:, :width]
    return {
        "factor": np.rint(127 * np.clip(V, -1, 1)).astype(np.int8),
        "variables": sub.variables.astype(np.int16),
        "intervals": sub.intervals,
    }


def inherit(
    sub: Subproblem,
    warm: WarmStart | None,
    data: ScaledRows,
    squares: Floats,
    random: np.random.Generator,
) -> tuple[Floats, Multipliers]:
    """`squares` are the part of the diagonal that is left out of the scaled costs."""
    m, no_weights = len(sub.matrix), np.zeros(data.weight_units.shape)
    fresh = Multipliers(np.zeros(m), NO_CUTS, np.zeros(0, np.float32), no_weights)
    if warm is None:
        return random.standard_normal((m, width := full_width(m))) / math.sqrt(width), fresh

    assert sub.intervals is not None
    rows = np.append(0, 1 + np.searchsorted(warm["variables"], sub.variables))
    (old_centres, old_widths), (centres, widths) = warm["intervals"][:, rows[1:] - 1], sub.intervals
    zooms = np.append(1, old_widths / widths)
    V = warm["factor"][rows] / 127 * zooms[:, None]
    V[1:, 0] += (old_centres - centres) / widths
    V /= np.maximum(np.linalg.norm(V, axis=1, keepdims=True), 1)
    V += box_tuning.SHAKE * random.standard_normal(V.shape)
    # After a failure or an interruption the certificate may be an ancestor's, on other rows.
    if len(warm["certified_diagonal"]) != len(warm["factor"]):
        return V, fresh
    y = (warm["certified_diagonal"][rows] / zooms**2 - squares) / data.scale
    cuts, mu = inherited_cuts(sub, warm, "certified_", rows, data.scale)
    weights = _inherited_weights(sub, warm, rows, zooms, no_weights) * data.weight_units
    y, most = np.where(sub.concave, y, np.minimum(y, 0)), tuning.LARGEST_MULTIPLIER
    return V, Multipliers(
        np.clip(y, -most, most), cuts, mu.astype(np.float32), np.minimum(weights, most)
    )


def _inherited_weights(
    sub: Subproblem, warm: WarmStart, rows: Integers, zooms: Floats, weights: Floats
) -> Floats:
    assert sub.rows is not None
    first, second, positions = warm["certified_products"].T
    numbers, m = sub.rows.inequality_numbers, len(rows)
    place = np.full(np.concatenate([first, second, numbers]).max(initial=0) + 2, -1)
    place[numbers] = np.arange(len(numbers))
    own_row = np.zeros(len(warm["factor"]) + 1, int)
    own_row[rows + 1] = np.arange(m)

    # The factor of a variable that is now fixed is the constant 0 or 2.
    i, sides = own_row[np.abs(positions)], np.append([0, 0], sub.sides[warm["variables"]])
    factors = np.where(i == 0, 1 + sides[np.abs(positions)] * np.sign(positions), 1 / zooms[i])
    columns = np.where(
        second >= 0, 2 * m - 1 + place[second], (i > 0) * (i + (m - 1) * (positions < 0))
    )
    kept = (
        (place[first] >= 0)
        & ((second < 0) | (place[second] > place[first]))
        & (columns < weights.shape[1])
    )
    np.add.at(
        weights,
        (place[first][kept], columns[kept]),
        (factors * warm["certified_product_weights"])[kept],
    )
    return weights
