"""A convex node's minimum by cvxopt. It only proposes: any multipliers give a valid bound."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from cvxopt import matrix, solvers
from scipy.linalg import lapack

from hpcqp.relaxations.interface import Subproblem
from hpcqp.relaxations.rows.certificate import partners
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import HpcqpError

_OPTIONS = {
    "show_progress": False,
    "abstol": 1e-13,
    "reltol": 1e-10,
    "feastol": 1e-9,
    "maxiters": 40,
    "refinement": 0,
}


class Minimum(NamedTuple):
    v: Floats
    diagonal: Floats
    weights: Floats  # one column, for the inequalities times 1


@np.errstate(all="ignore")  # a node without an interior ends in numbers that are then refused
def minimum_of(sub: Subproblem, must_stop: Callable[[], bool]) -> Minimum | None:
    """The last iterate, however the method has ended."""
    assert sub.rows is not None
    lift, B, k = sub.rows.space.lift, sub.rows.inequalities, len(sub.variables)
    reduced = lift.T @ sub.matrix @ lift
    if not (scale := np.abs(reduced[1:]).max(initial=0)):
        return None
    lengths = np.linalg.norm(B, axis=1)
    sides = partners(B)[1 : 2 * k + 1]
    factors = np.vstack([B / lengths[:, None], sides]) @ lift
    P, q, G = 2 * reduced[1:, 1:] / scale, 2 * reduced[1:, 0] / scale, -factors[:, 1:]

    def kkt_solver(scaling: dict[str, Any]) -> Callable[[Any, Any, Any], None]:
        inverses = np.asarray(scaling["di"])[:, 0]
        scaled = G * inverses[:, None]
        R, failure = lapack.dpotrf(P + scaled.T @ scaled, clean=0)
        if failure or must_stop():
            raise ArithmeticError  # on which cvxopt returns what it has

        def solve(x: Any, _: Any, z: Any) -> None:
            step, duals = np.asarray(x)[:, 0], np.asarray(z)[:, 0]
            duals *= inverses
            step[:] = lapack.dpotrs(R, step + duals @ scaled)[0]
            duals[:] = scaled @ step - duals

        return solve

    data = (matrix(np.asfortranarray(part)) for part in (P, q, G, factors[:, 0]))
    try:
        found = solvers.coneqp(*data, kktsolver=kkt_solver, options=_OPTIONS)
    except HpcqpError:  # from serving the other ranks
        raise
    except (ArithmeticError, ValueError):
        return None
    z, duals = np.asarray(found["x"])[:, 0], np.asarray(found["z"])[:, 0] * scale
    if not (np.isfinite(z).all() and np.isfinite(duals).all()):
        return None
    at_ends = duals[len(B) :].reshape(2, k).sum(axis=0)
    v, weights = np.clip(lift @ np.append(1, z), -1, 1), duals[: len(B)] / lengths
    return Minimum(v, np.append(0, -at_ends / 2), weights[:, None])
