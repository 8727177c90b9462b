"""The constraints of all five relaxations: products of two of the box's 2k linear factors.

Factor i is 1 + w_i and factor k + i is 1 - w_i. A relaxation is a pattern: a strictly upper
triangular 2k x 2k array of flags that says which products must be nonnegative.
"""

import numpy as np

from hpcqp.support.arrays import Flags, Floats, Integers


def pattern_of(relaxation: str, k: int) -> Flags:
    """The products that a relaxation may use. Each has every 1 - w_i^2."""
    if relaxation in ("full", "dynamic"):
        return ~np.tri(2 * k, dtype=bool)
    reach = {"diag": 0, "tridiag": 1, "block": k}[relaxation]
    pattern = np.zeros((2 * k, 2 * k), bool)
    pattern[:k, k:] = np.tri(k, k, reach, bool) & ~np.tri(k, k, -reach - 1, bool)
    return pattern


def rows_and_signs(factors: Integers, k: int) -> tuple[Integers, Integers]:
    """Each factor as 1 + sign v_row, where v = (1, w)."""
    return factors % k + 1, np.where(factors < k, 1, -1)


def factor_values(v: Floats) -> Floats:
    """Fv, where F is the matrix with Fv = (1 + w, 1 - w); v may have several columns."""
    return np.concatenate([v[0] + v[1:], v[0] - v[1:]])


def product_values(moments: Floats) -> Floats:
    """FXF': what each product is worth when the symmetric X stands for vv'."""
    return factor_values(factor_values(moments).T)
