"""A relaxation as cvxopt's cone program: minimise c'u subject to Gu + s = h, s in the cone.

Here u is gamma followed by a multiplier for each product and each aggregate. The slack s holds
those multipliers and then, by columns, C - sum_t u_t A_t, where v'A_t v is term t and A_0 = E_00.
The dual variable z holds the terms' values and then X. Under equalities all are reduced.
"""

from dataclasses import dataclass

import cvxopt
import numpy as np
from scipy import sparse

from hpcqp.relaxations.thesis.products import factor_values
from hpcqp.relaxations.thesis.sdp import Sdp
from hpcqp.support.arrays import Floats

_MOST_DENSE_ROWS = 40  # beyond this, sparse products repay their overhead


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
    def __init__(self, sdp: Sdp) -> None:
        self.cost, self.m = sdp.reduced(sdp.cost), sdp.size
        m, k, (first, second) = self.m, len(sdp.penalties), np.nonzero(sdp.pattern)
        lift = np.eye(m) if sdp.lift is None else sdp.lift
        # The constant 1 comes before the other factors: gamma belongs to the product 1 * 1.
        self.factors = np.concatenate([lift[:1], factor_values(lift, sdp.further)])
        if m > _MOST_DENSE_ROWS and np.count_nonzero(self.factors) < self.factors.size / 10:
            self.factors = sparse.csr_array(self.factors)
        self._factors_transposed = self.factors.T
        self.first, self.second = np.append(0, first + 1), np.append(0, second + 1)
        self.products = slice(0, len(self.first))  # in u
        self.aggregates = slice(len(self.first), None)
        self.matrices = sdp.reduced_aggregates()
        self._flat_matrices = self.matrices.reshape(-1, m * m)
        self.count = count = len(first) + len(self.matrices)
        self.squares = np.zeros(count + 1, bool)  # in u: 1 - w_i^2
        self.squares[self.products] = (self.second == self.first + k) & (self.first <= k)
        self.c = cvxopt.matrix(np.append(-1.0, np.zeros(count)))
        self.dims = {"l": count, "q": [], "s": [m]}
        self._stored = np.tri(m, dtype=bool).T  # cvxopt's lower triangle, read by rows

    def combination(self, u: Floats) -> Floats:
        """sum_t u_t A_t."""
        table = np.zeros((self.factors.shape[0],) * 2)
        table[self.first, self.second] = u[self.products] / 2
        half = self._factors_transposed @ (self._factors_transposed @ table).T
        total = half + half.T
        if len(self.matrices):
            total += (u[self.aggregates] @ self._flat_matrices).reshape(total.shape)
        return total

    def values(self, X: Floats) -> Floats:
        """Each <A_t, X>."""
        table = self.factors @ (self.factors @ X).T
        return np.append(table[self.first, self.second], self._flat_matrices @ X.ravel())

    def slack(self, u: Floats) -> Floats:
        """h - Gu."""
        return np.append(u[1:], self.cost - self.combination(u))

    def square_of(self, cone: Floats) -> Floats:
        """The symmetric matrix in an s or a z, of which cvxopt keeps one triangle."""
        square = cone[self.count :].reshape(self.m, self.m)
        return np.where(self._stored, square, square.T)

    def G(
        self,
        x: cvxopt.matrix,
        y: cvxopt.matrix,
        alpha: float = 1.0,
        beta: float = 0.0,
        trans: str = "N",
    ) -> None:
        """y becomes alpha Gx + beta y, or the same with G'. As a matrix G could be dense."""
        given, result = np.asarray(x)[:, 0], np.asarray(y)[:, 0]
        if trans == "N":
            product = np.append(-given[1:], self.combination(given))
        else:
            product = self.values(self.square_of(given))
            product[1:] -= given[: self.count]
        result[:] = alpha * product + beta * result
