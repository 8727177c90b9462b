"""A leaf's matrix need be semidefinite only where its equalities hold."""

import numpy as np

from hpcqp.proof.rejection import require
from hpcqp.support.arrays import Floats


class NullSpace:
    """Of the rows of E. No bound rests on how well any of this is computed."""

    def __init__(self, E: Floats) -> None:
        require(len(E) < E.shape[1] and E.any(axis=1).all(), "the equalities are dependent")
        self.E = np.ldexp(E, -np.frexp(np.abs(E).max(axis=1, keepdims=True))[1])
        basis, triangle = np.linalg.qr(self.E.T, mode="complete")
        self._span, self.basis = basis[:, : len(E)], basis[:, len(E) :]
        self._triangle = triangle[: len(E)]
        require(self._triangle.diagonal().all(), "the equalities are dependent")

    def multipliers(self, D: Floats) -> Floats:
        """L for which E'L + L'E is all of D but its part within the null space."""
        across = self._span.T @ D
        return np.linalg.solve(self._triangle, across - (across @ self._span) @ self._span.T / 2)

    def weights(self, form: Floats) -> Floats:
        """Those of the rows of E that come nearest to a linear form."""
        return np.linalg.solve(self._triangle, self._span.T @ form)
