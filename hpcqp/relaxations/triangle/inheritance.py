"""How a child starts from its parent's factor, cuts and multipliers."""

import numpy as np

from hpcqp.relaxations.interface import Subproblem, WarmStart
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.cuts import NO_CUTS, WIDTH, by_family, copy_cut, put_in_order
from hpcqp.relaxations.triangle.factor import fewest_columns
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_LARGEST_MULTIPLIER = 100  # in scaled costs; a child's costs can be far below its parent's


def bequeath(
    sub: Subproblem, U: Floats, cuts: Integers, multipliers: Floats, credit: int, rounds: int
) -> WarmStart:
    """A byte an entry of U, as open nodes fill the master's memory.

    `multipliers` are in the user's units. `credit` generations may go without a bound.
    """
    return {
        "factor": np.rint(127 * U).astype(np.int8),
        "variables": sub.variables.astype(np.int16),
        "cuts": cuts,
        "multipliers": multipliers,
        "rounds": np.array([rounds], np.int16),
        "credit": np.array([credit], np.int16),
    }


def inherit(
    sub: Subproblem, warm: WarmStart | None, scale: float, random: np.random.Generator
) -> tuple[Floats, Integers, Floats]:
    """The factor, cuts and multipliers to start from."""
    m = len(sub.matrix)
    cuts: Integers = NO_CUTS
    mu: Floats = np.zeros(0)
    if warm is None:
        U = random.standard_normal((m, fewest_columns(m)), np.float32)  # one column is the slack
    else:
        rows = np.append(0, 1 + np.searchsorted(warm["variables"], sub.variables))
        U = warm["factor"][rows] / np.float32(127)
        shake = tuning.SHAKE * min(tuning.SHAKEN_ROWS / m, 1) ** 0.5
        U += shake * random.standard_normal(U.shape, np.float32)
        if "cuts" in warm:
            cuts, mu = inherited_cuts(sub, warm, "", rows, scale)
        elif len(warm["certified_diagonal"]) == len(warm["factor"]):  # an older checkpoint's
            cuts, mu = inherited_cuts(sub, warm, "certified_", rows, scale)
    U[sub.concave, -1] = 0
    return U / np.linalg.norm(U, axis=1, keepdims=True), cuts, mu.astype(np.float32)


def inherited_cuts(
    sub: Subproblem, warm: WarmStart, prefix: str, rows: Integers, scale: float
) -> tuple[Integers, Floats]:
    """`rows` are the parent's that the child keeps; `prefix` is that of the keys in `warm`."""
    # A fixed variable is the constant row with a sign, so its cuts live on there.
    renamed = np.append([0, 1], sub.sides[warm["variables"]]).astype(np.int16)
    renamed[rows + 1] = np.arange(1, len(rows) + 1)
    cuts, origins = _rename_rows(np.ascontiguousarray(warm[f"{prefix}cuts"]), renamed, len(rows))
    mu = warm[f"{prefix}multipliers"][origins].astype(float)
    return cuts, np.minimum(mu, _LARGEST_MULTIPLIER * scale) / scale


@kernel("(i2[:, ::1], i2[::1], i8)")
def _rename_rows(cuts: Integers, renamed: Integers, m: int) -> tuple[Integers, Integers]:
    """Those that are still cuts in a child's m rows, and the number that each one had."""
    pool, origins = np.zeros((len(cuts), WIDTH), np.int16), np.empty(len(cuts), np.int64)
    count = 0
    for t in range(len(cuts)):
        size, constant = 0, 0
        for a in range(cuts.shape[1]):
            new = renamed[np.uint64(abs(cuts[t, a]))] * ((cuts[t, a] >> 15) | 1)
            constant += new * (abs(new) == 1)
            pool[count, size] = new
            size += abs(new) > 1
        if abs(constant) == 1:
            pool[count, size], size = constant, size + 1
        for a in range(size, WIDTH):
            pool[count, a] = 0
        if size >= 3 and size % 2 == 1:
            put_in_order(pool, count)
            origins[count], count = t, count + 1
    order, result = by_family(pool, count, m)[0], np.empty((count, WIDTH), np.int16)
    for t in range(count):
        copy_cut(pool, order[t], result, t)
        order[t] = origins[order[t]]
    return result, order
