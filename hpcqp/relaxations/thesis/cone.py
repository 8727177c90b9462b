"""A relaxation as cvxopt's cone program: minimise c'u subject to Gu + s = h, s in the cone.

Here u is gamma followed by a multiplier for each product. The slack s holds those multipliers
and then, by columns, C - sum_t u_t A_t, where v'A_t v is product t and A_0 = E_00. The dual
variable z holds the products' values and then X.
"""

from dataclasses import dataclass

import cvxopt
import numpy as np
from scipy import sparse

from hpcqp.relaxations.thesis.products import rows_and_signs
from hpcqp.support.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point with s and z strictly inside the cone."""

    u: Floats
    s: Floats
    z: Floats

    @property
    def gap(self) -> float:
        return float(self.s @ self.z)


class ConeProgram:
    def __init__(self, cost: Floats, pattern: Flags) -> None:
        self.cost, self.m = cost, len(cost)
        self.first, self.second = np.nonzero(pattern)
        self.count = count = len(self.first)
        self.squares = np.append(False, self.second == self.first + self.m - 1)  # in u: 1 - w_i^2
        self.terms = self._terms()  # column t is A_t
        self.terms_transposed = self.terms.T

        signs, entries = np.arange(count), self.terms.tocoo()
        self.c = cvxopt.matrix(np.append(-1.0, np.zeros(count)))
        self.G = cvxopt.spmatrix(
            np.append(-np.ones(count), entries.data),
            np.append(signs, count + entries.row).tolist(),
            np.append(signs + 1, entries.col).tolist(),
            (count + self.m**2, count + 1),
        )
        self.dims = {"l": count, "q": [], "s": [self.m]}

    def slack(self, u: Floats) -> Floats:
        """h - Gu."""
        return np.append(u[1:], self.cost.ravel() - self.terms @ u)

    def _terms(self) -> sparse.csc_array:
        m, t = self.m, np.arange(1, self.count + 1)
        (i, a), (j, b) = rows_and_signs(self.first, m - 1), rows_and_signs(self.second, m - 1)
        # (1 + a v_i)(1 + b v_j), with each term shared between two mirrored entries
        places = [np.zeros(self.count + 1, int), i, i * m, j, j * m, i * m + j, j * m + i]
        values = [np.ones(self.count + 1), a / 2, a / 2, b / 2, b / 2, a * b / 2, a * b / 2]
        columns = np.concatenate([[0], np.tile(t, 7)])
        return sparse.csc_array(
            (np.concatenate(values), (np.concatenate(places), columns)), (m * m, self.count + 1)
        )
