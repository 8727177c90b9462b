"""The constraints of the thesis's relaxations: products of two of a node's linear factors.

Factor i is 1 + w_i and factor k + i is 1 - w_i. A node with inequalities has further factors: the
constant 1, and then each inequality. A relaxation is a pattern: a strictly upper triangular array
of flags that says which products must be nonnegative.
"""

import numpy as np

from hpcqp.support.arrays import Flags, Floats, Integers


def pattern_of(relaxation: str, k: int, inequalities: int = 0) -> Flags:
    """The products that a relaxation may use. Each has every 1 - w_i^2, and every inequality."""
    one = 2 * k
    size = one + inequalities + bool(inequalities)
    if relaxation in ("full", "dynamic"):
        pattern = ~np.tri(size, dtype=bool)
        pattern[:, one : one + 1] = False  # the squares imply the bounds
        return pattern
    reach = {"diag": 0, "bundle": 0, "tridiag": 1, "block": k}[relaxation]
    pattern = np.zeros((size, size), bool)
    pattern[:k, k:one] = np.tri(k, k, reach, bool) & ~np.tri(k, k, -reach - 1, bool)
    pattern[0 if relaxation == "block" else one : one + 1, one + 1 :] = True
    return pattern


def rows_and_signs(factors: Integers, k: int) -> tuple[Integers, Integers]:
    """Each factor of the box as 1 + sign v_row, where v = (1, w)."""
    return factors % k + 1, np.where(factors < k, 1, -1)


def factor_values(v: Floats, further: Floats | None = None) -> Floats:
    """Fv, where F is the matrix with Fv = (1 + w, 1 - w, further v); v may have several columns."""
    return np.concatenate([v[0] + v[1:], v[0] - v[1:], *([] if further is None else [further @ v])])


def product_values(moments: Floats, further: Floats | None = None) -> Floats:
    """FXF': what each product is worth when the symmetric X stands for vv'."""
    return factor_values(factor_values(moments, further).T, further)
