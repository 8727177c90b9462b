"""A Cholesky factorisation in panels, so that a large one can be abandoned half-way."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from hpcqp.support.arrays import Floats

_PANEL = 192


def factorise(size: int, rows: Callable[[int, int], Floats], poll: Callable[[], None]) -> Floats:
    """The upper triangular U with U'U = H, where rows(a, b) makes H[a:b, a:].

    Raises ArithmeticError if H is not positive definite. `poll` may raise too.
    """
    upper = np.zeros((size, size))
    for start in range(0, size, _PANEL):
        poll()
        end = min(start + _PANEL, size)
        panel, width = rows(start, end), end - start
        if start:
            panel -= upper[:start, start:end].T @ upper[:start, start:]
        corner, failed = lapack.dpotrf(panel[:, :width])
        if failed:
            raise ArithmeticError("the matrix is not positive definite")
        upper[start:end, start:end] = corner
        if end < size:
            upper[start:end, end:] = blas.dtrsm(1.0, corner, panel[:, width:].T, side=1).T
    return upper


def solve_factorised(upper: Floats, right_side: Floats) -> Floats:
    return lapack.dpotrs(upper.T, right_side, lower=1)[0]  # transposed, LAPACK needs no copy
