"""cvxopt's Newton systems, solved through the structure of the products.

A stock solver scales each of the t constraint matrices, at O(m^3) apiece, and then multiplies
them in pairs. Here A_t = sym(f g') for two factors f and g, so that

    <sym(f g'), R sym(p q') R> = ((f'Rp)(g'Rq) + (f'Rq)(g'Rp)) / 2,

and the whole Schur complement is read from the small table of the numbers f'Rp.
"""

from collections.abc import Callable
from typing import Any

import cvxopt
import numpy as np

from hpcqp.relaxations.thesis.cholesky import factorise, solve_factorised
from hpcqp.relaxations.thesis.cone import ConeProgram
from hpcqp.support.arrays import Floats

KktSolve = Callable[[cvxopt.matrix, cvxopt.matrix, cvxopt.matrix], None]


class StructuredKkt:
    """A `kktsolver` for `conelp`. The Schur complement's diagonal grows by the share `ridge`."""

    def __init__(self, program: ConeProgram, poll: Callable[[], None], ridge: float = 0.0) -> None:
        self._program, self._poll, self._ridge = program, poll, ridge

    def __call__(self, scaling: dict[str, Any]) -> KktSolve:
        program, count = self._program, self._program.count
        inverse_d, root = np.asarray(scaling["di"])[:, 0], np.asarray(scaling["rti"][0])
        upper = self._schur_factor(root, np.append(0.0, inverse_d**2))

        def solve(x: cvxopt.matrix, _y: cvxopt.matrix, z: cvxopt.matrix) -> None:
            """(x, z) becomes (u, W^-T (Gu - z)), where G'(W'W)^-1 (Gu - z) = x."""
            u, cone = np.asarray(x)[:, 0], np.asarray(z)[:, 0]
            linear, square = cone[:count], -root.T @ program.square_of(cone) @ root
            linear *= -inverse_d
            u -= program.values(root @ square @ root.T)
            u[1:] += inverse_d * linear
            u[:] = solve_factorised(upper, u)
            linear -= inverse_d * u[1:]
            cone[count:] = (square + root.T @ program.combination(u) @ root).ravel()

        return solve

    def _schur_factor(self, root: Floats, diagonal: Floats) -> Floats:
        program, size = self._program, len(diagonal)
        scaled_factors = program.factors @ root
        table = scaled_factors @ scaled_factors.T
        first, second = program.first, program.second
        # An aggregate has no such structure, but they are few.
        last_columns = np.empty((size, len(program.matrices)))
        if len(program.matrices):
            R = root @ root.T
            for column, matrix in zip(last_columns.T, program.matrices, strict=True):
                column[:] = program.values(R @ matrix @ R)

        def rows(start: int, end: int) -> Floats:
            f, g = table[first[start:end]] / 2, table[second[start:end]]
            p, q = first[start:], second[start:]
            panel = f.take(p, axis=1) * g.take(q, axis=1)
            panel += f.take(q, axis=1) * g.take(p, axis=1)
            if last_columns.size:  # only the upper triangle is read
                panel = np.pad(panel, ((0, end - start - len(panel)), (0, 0)))
                panel = np.hstack([panel, last_columns[start:end, max(start - len(first), 0) :]])
            own = np.arange(end - start)
            panel[own, own] = panel[own, own] * (1 + self._ridge) + diagonal[start:end]
            return panel

        return factorise(size, rows, self._poll)
