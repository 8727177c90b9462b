"""Where a node's equalities hold: the points w = base + null z."""

import numpy as np

from hpcqp.support.arrays import Floats


class AffineSpace:
    """For independent rows E with Ev = 0. The bases are orthonormal, and `base` is shortest."""

    def __init__(self, E: Floats) -> None:
        E = E / np.abs(E[:, 1:]).max(axis=1, initial=0)[:, None]
        basis, triangle = np.linalg.qr(E[:, 1:].T, mode="complete")
        self.E, self.normals, self.null = E, basis[:, : len(E)], basis[:, len(E) :]
        self.base = self.normals @ np.linalg.solve(triangle[: len(E)].T, -E[:, 0])

    @property
    def lift(self) -> Floats:
        """T with v = T (1, z)."""
        T = np.zeros((len(self.base) + 1, self.null.shape[1] + 1))
        T[0, 0], T[1:, 0], T[1:, 1:] = 1, self.base, self.null
        return T

    def restricted(self, rows: Floats) -> Floats:
        """Linear forms in v, with the same values on the space and constant across it."""
        tails = rows[:, 1:]
        return np.column_stack(
            [rows[:, 0] + tails @ self.base, tails - tails @ self.normals @ self.normals.T]
        )
