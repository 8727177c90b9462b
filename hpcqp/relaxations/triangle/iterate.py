"""The low-rank solver's state, and how a child inherits it from its parent."""

from dataclasses import dataclass

import numpy as np

from hpcqp.arrays import Floats, Integers
from hpcqp.kernels import kernel
from hpcqp.relaxations.interface import Subproblem, WarmStart
from hpcqp.relaxations.triangle.separation import WIDTH


@dataclass
class Iterate:
    U: Floats
    cuts: Integers
    mu: Floats  # for the costs divided by their scale

    def bequest(self, sub: Subproblem, scale: float) -> WarmStart:
        used = self.mu > 0
        return {
            "factor": self.U.astype(np.float16),  # a child shakes it by more than this loses
            "cuts": self.cuts[used],
            "multipliers": self.mu[used].astype(np.float32),
            "scale": np.array(scale),
            "variables": sub.variables.astype(np.int16),
        }


def starting_iterate(
    sub: Subproblem,
    warm: WarmStart | None,
    scale: float,
    width: int,
    noise: float,
    random: np.random.Generator,
) -> Iterate:
    m = len(sub.matrix)
    if warm is None:
        U = random.standard_normal((m, width), np.float32)
        cuts, mu = np.zeros((0, WIDTH), np.int16), np.zeros(0, np.float32)
    else:
        rows = np.append(0, 1 + np.searchsorted(warm["variables"], sub.variables))
        inherited = warm["factor"][rows]
        U = inherited + noise * random.standard_normal(inherited.shape, np.float32)
        # A fixed variable is the constant row with a sign, so its cuts live on there.
        renamed = np.append([0, 1], sub.sides[warm["variables"]]).astype(np.int16)
        renamed[rows + 1] = np.arange(1, m + 1)
        cuts, shares = _rename_rows(warm["cuts"], renamed)
        mu = warm["multipliers"] * shares * np.float32(min(warm["scale"] / scale, 4))
        order = np.flatnonzero(mu > 0)
        order = order[np.argsort(cuts[order, 3] != 0, kind="stable")]
        cuts, mu = cuts[order], mu[order]
    U[sub.concave, -1] = 0
    return Iterate(U, cuts, mu)


@kernel("(i2[:, ::1], i2[::1])")
def _rename_rows(cuts: Integers, renamed: Integers) -> tuple[Integers, Floats]:
    """The cuts in a child's rows, and 1 for each that is still a cut, else 0."""
    result, shares = np.zeros_like(cuts), np.zeros(len(cuts), np.float32)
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
        shares[t] = size >= 3 and size % 2 == 1
    return result, shares
