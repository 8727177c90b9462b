"""The relaxations as PICOS models: the specification that the direct path must match.

All have the form (3.9). With Fv = (1 + w, 1 - w), they differ only in which entries of the
nonnegative 2k x 2k matrix L may be other than zero. `bundle` is `diag` with aggregates of cuts.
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


def model(C: Floats, L: AffineExpression, aggregates: Iterable[Floats] = ()) -> Model:
    """The largest gamma that makes v'(C - sum theta B)v - gamma - (Fv)'L(Fv) a sum of squares."""
    k = len(C) - 1
    ones, identity = np.ones((k, 1)), np.eye(k)
    F = _sparse(np.block([[ones, identity], [ones, -identity]]))
    corner = _sparse(np.diag(np.arange(k + 1) == 0))
    gamma, products = picos.RealVariable("gamma"), F.T * L * F
    slack, thetas = C - gamma * corner - (products + products.T) / 2, []
    for number, B in enumerate(aggregates):
        thetas.append(picos.RealVariable(f"theta{number}", lower=0))
        slack -= thetas[-1] * picos.Constant(B)

    problem = picos.Problem()
    problem.maximize = gamma
    semidefinite = problem.add_constraint(slack >> 0)
    return Model(problem, gamma, thetas, semidefinite)


def diag(k: int) -> AffineExpression:
    """(3.5): the products (1 + w_i)(1 - w_i)."""
    return _plus_times_minus(np.eye(k, dtype=bool))


def tridiag(k: int) -> AffineExpression:
    """(3.15): the products (1 + w_i)(1 - w_j) with j = i - 1, i or i + 1."""
    i, j = np.indices((k, k))
    return _plus_times_minus(abs(i - j) <= 1)


def block(k: int) -> AffineExpression:
    """(3.13): every product (1 + w_i)(1 - w_j)."""
    return _plus_times_minus(np.ones((k, k), bool))


def full(k: int) -> AffineExpression:
    """(3.9): every product of two different factors."""
    first, second = np.indices((2 * k, 2 * k))
    return dynamic(first < second)


def dynamic(chosen: Flags) -> AffineExpression:
    """Section 6.2: the products of the chosen pairs of factors."""
    first, second = np.nonzero(chosen)
    size, count = len(chosen), len(first)
    weights = picos.RealVariable("weights", count, lower=0)
    places = cvxopt.spmatrix(1.0, (first + size * second).tolist(), range(count), (size**2, count))
    return AffineExpression("L", (size, size), {weights: places})


def _plus_times_minus(pairs: Flags) -> AffineExpression:
    none = np.zeros_like(pairs)
    return dynamic(np.block([[none, pairs], [none, none]]))


def _sparse(array: Floats | Flags) -> AffineExpression:
    return picos.Constant(cvxopt.sparse(cvxopt.matrix(array.astype(float))))
