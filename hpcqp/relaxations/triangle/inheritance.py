"""What a node leaves to its children: its factor, its cuts and their multipliers."""

import numpy as np

from hpcqp.arrays import Floats, Integers
from hpcqp.kernels import kernel
from hpcqp.relaxations.interface import Subproblem, WarmStart
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.separation import WIDTH

_LARGEST_GROWTH = 4  # of scaled multipliers, when a child's costs are far below its parent's


def bequeath(sub: Subproblem, U: Floats, cuts: Integers, mu: Floats, scale: float) -> WarmStart:
    """Half precision is enough for a start, and open nodes fill the master's memory."""
    used = mu > 0
    return {
        "factor": U.astype(np.float16),
        "cuts": cuts[used],
        "multipliers": np.minimum(mu[used], 1e4).astype(np.float16),
        "scale": np.array([scale]),
        "variables": sub.variables.astype(np.int16),
    }


def inherit(
    sub: Subproblem, warm: WarmStart | None, scale: float, random: np.random.Generator
) -> tuple[Floats, Integers, Floats]:
    """The factor, cuts and multipliers to start from."""
    m = len(sub.matrix)
    if warm is None:
        # One column is the slack. Whole multiples of 8 suit vector instructions.
        width = min(8 * int(tuning.COLUMNS_PER_ROW * m / 8 + 1), tuning.MOST_COLUMNS)
        U = random.standard_normal((m, width), np.float32)
        cuts, mu = np.zeros((0, WIDTH), np.int16), np.zeros(0)
    else:
        rows = np.append(0, 1 + np.searchsorted(warm["variables"], sub.variables))
        U = warm["factor"][rows].astype(np.float32)
        U += tuning.SHAKE * random.standard_normal(U.shape, np.float32)
        # A fixed variable is the constant row with a sign, so its cuts live on there.
        renamed = np.append([0, 1], sub.sides[warm["variables"]]).astype(np.int16)
        renamed[rows + 1] = np.arange(1, m + 1)
        cuts, sizes = _rename_rows(warm["cuts"], renamed)
        order = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
        growth = min(float(warm["scale"][0]) / scale, _LARGEST_GROWTH)
        cuts, mu = cuts[order], warm["multipliers"][order].astype(float) * growth
    U[sub.concave, -1] = 0
    return U / np.linalg.norm(U, axis=1, keepdims=True), cuts, mu.astype(np.float32)


@kernel("(i2[:, ::1], i2[::1])")
def _rename_rows(cuts: Integers, renamed: Integers) -> tuple[Integers, Integers]:
    """The cuts in a child's rows, and their sizes; 0 for what is no longer a cut."""
    result, sizes = np.zeros(cuts.shape, np.int16), np.zeros(len(cuts), np.int8)
    for t in range(len(cuts)):
        size, constant = 0, 0
        for entry in cuts[t]:
            new = renamed[entry] if entry > 0 else -renamed[-entry]
            if abs(new) == 1:
                constant += new
            elif new != 0:
                result[t, size] = new
                size += 1
        if abs(constant) == 1:
            result[t, size] = constant
            size += 1
        if size >= 3 and size % 2 == 1:
            sizes[t] = size
    return result, sizes
