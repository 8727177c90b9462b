"""The relaxations as PICOS models: the specification that the direct path must match.

All have the form (3.9). With Fv = (1 + w, 1 - w), they differ only in which entries of the
nonnegative matrix L may be other than zero. Inequalities Bv >= 0 add the further factors (1, Bv).
`bundle` is `diag` with aggregates of cuts.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import cvxopt
import numpy as np
import picos
from picos.constraints import Constraint
from picos.expressions import AffineExpression

from hpcqp.support.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Model:
    problem: picos.Problem
    gamma: picos.RealVariable
    thetas: list[picos.RealVariable]  # the aggregates' multipliers
    semidefinite: Constraint  # its dual is X


def model(
    C: Floats,
    L: AffineExpression,
    aggregates: Iterable[Floats] = (),
    further: Floats | None = None,
    lift: Floats | None = None,
) -> Model:
    """The largest gamma that makes v'(C - sum theta B)v - gamma - (Fv)'L(Fv) a sum of squares.

    Under equalities that need hold only for v = Tz, where T is the `lift`.
    """
    k = len(C) - 1
    ones, identity = np.ones((k, 1)), np.eye(k)
    factors = np.block([[ones, identity], [ones, -identity]])
    T = np.eye(k + 1) if lift is None else lift
    F = _sparse((factors if further is None else np.vstack([factors, further])) @ T)
    corner = _sparse(np.outer(T[0], T[0]))
    gamma, products = picos.RealVariable("gamma"), F.T * L * F
    slack, thetas = _reduced(C, T) - gamma * corner - (products + products.T) / 2, []
    for number, B in enumerate(aggregates):
        thetas.append(picos.RealVariable(f"theta{number}", lower=0))
        slack -= thetas[-1] * _reduced(B, T)

    problem = picos.Problem()
    problem.maximize = gamma
    return Model(problem, gamma, thetas, problem.add_constraint(slack >> 0))


def diag(k: int, p: int = 0) -> AffineExpression:
    """(3.5): the products (1 + w_i)(1 - w_i), and each of p inequalities."""
    return _with_inequalities(_plus_times_minus(np.eye(k, dtype=bool)), p)


def tridiag(k: int, p: int = 0) -> AffineExpression:
    """(3.15): the products (1 + w_i)(1 - w_j) with j = i - 1, i or i + 1, and each inequality."""
    i, j = np.indices((k, k))
    return _with_inequalities(_plus_times_minus(abs(i - j) <= 1), p)


def block(k: int, p: int = 0) -> AffineExpression:
    """(3.13): every product (1 + w_i)(1 - w_j), and every inequality times every bound."""
    return _with_inequalities(_plus_times_minus(np.ones((k, k), bool)), p, times_bounds=True)


def full(k: int, p: int = 0) -> AffineExpression:
    """(3.9): every product of two different factors."""
    first, second = np.indices((2 * k, 2 * k))
    return _with_inequalities(first < second, p, times_bounds=True, times_each_other=True)


def dynamic(chosen: Flags) -> AffineExpression:
    """Section 6.2: the products of the chosen pairs of factors."""
    first, second = np.nonzero(chosen)
    size, count = len(chosen), len(first)
    weights = picos.RealVariable("weights", count, lower=0)
    places = cvxopt.spmatrix(1.0, (first + size * second).tolist(), range(count), (size**2, count))
    return AffineExpression("L", (size, size), {weights: places})


def _plus_times_minus(pairs: Flags) -> Flags:
    none = np.zeros_like(pairs)
    return np.block([[none, pairs], [none, none]])


def _with_inequalities(
    of_box: Flags, p: int, *, times_bounds: bool = False, times_each_other: bool = False
) -> AffineExpression:
    if not p:
        return dynamic(of_box)
    one, chosen = len(of_box), np.pad(of_box, (0, 1 + p))
    chosen[:one, one + 1 :] = times_bounds
    chosen[one, one + 1 :] = True
    chosen[one + 1 :, one + 1 :] = np.triu(np.full((p, p), times_each_other), 1)
    return dynamic(chosen)


def _reduced(matrix: Floats, T: Floats) -> AffineExpression:
    product = T.T @ matrix @ T
    return picos.Constant((product + product.T) / 2)


def _sparse(array: Floats | Flags) -> AffineExpression:
    return picos.Constant(cvxopt.sparse(cvxopt.matrix(array.astype(float))))
