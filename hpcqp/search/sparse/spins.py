"""From a box problem to a graph with whole weights. What rounding loses is counted."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hpcqp.model.corrections import two_product, two_sum
from hpcqp.model.graph import Graph, merged_edges
from hpcqp.model.matrices import upper_triangle
from hpcqp.model.problem import QP, corrections_of, matrix_of
from hpcqp.support.arrays import Floats, Integers

_BITS = 57  # of the sum of all terms, in steps of the grid
_LEAST_EXPONENT = -450
_NO_UNDERFLOW = 1e-75  # in a product of three such numbers, or in what it lacks
_UNDERFLOW = 1e-200


class Spins(NamedTuple):
    """The minimised objective is at least constant - error + the graph's, with x = centre + half v.

    Vertex n stands for 1. Where the two-valued vertices are at their ends, it is at most + error.
    """

    graph: Graph
    constant: Fraction
    error: float


def spins_of(problem: QP) -> Spins:
    n, sign, extra = problem.n, 1 if problem.sense == "min" else -1, corrections_of(problem)
    layers = [matrix_of(problem), *([] if extra is None or extra.Q is None else [extra.Q])]
    i, j, q = (np.concatenate(column) for column in zip(*map(upper_triangle, layers), strict=True))
    costs, own = (
        np.append(problem.c, extra.c if extra else []),
        np.tile(np.arange(n), 1 + bool(extra)),
    )
    is_linear = (i == j) & problem.binary[i]  # x^2 = x
    costs, own = sign * np.append(costs, q[is_linear] / 2), np.append(own, i[is_linear])
    i, j, q = i[~is_linear], j[~is_linear], sign * (q / (1 + (i == j)))[~is_linear]

    scaling = _Scaling(problem, np.append(q, costs))
    half_i, centre_i = scaling.times(q, "half", i, j), scaling.times(q, "centre", i, j)
    pairs, pull_i = scaling.times(half_i, "half", j), scaling.times(half_i, "centre", j)
    pull_j, pull_own = scaling.times(centre_i, "half", j), scaling.times(costs, "half", own)
    constants = scaling.times(centre_i, "centre", j), scaling.times(costs, "centre", own)
    grid = _Grid(pairs, pull_i, pull_j, pull_own, *constants)

    fields = np.zeros(n, np.int64)
    for vertices, pulls in ((i, pull_i), (j, pull_j), (own, pull_own)):
        np.add.at(fields, vertices, grid.rounded(pulls))
    weights, constant = (
        grid.rounded(pairs),
        sum(int(grid.rounded(part).sum()) for part in constants),
    )
    squares = np.zeros(n + 1, np.int64)
    np.add.at(squares, i[i == j], weights[i == j])
    constant, squares = constant + int(squares[squares < 0].sum()), np.maximum(squares, 0)
    if grid.error:  # a max-cut has no fields, and rounding should not give it any
        is_noise = np.abs(fields) <= 2 * (np.bincount(np.append(i, j), minlength=n) + 4)
        grid.error += math.ldexp(np.abs(fields[is_noise]).sum(), grid.exponent)
        fields[is_noise] = 0

    pulled = np.flatnonzero(fields)
    first, second, weights = merged_edges(
        n + 1,
        np.append(i[i != j], pulled).astype(np.int32),
        np.append(j[i != j], np.full(len(pulled), n)).astype(np.int32),
        np.append(weights[i != j], fields[pulled]),
    )
    graph = Graph(first, second, weights, squares, grid.exponent)
    given = sign * (Fraction(problem.constant) + Fraction(extra.constant if extra else 0))
    return Spins(graph, given + graph.unit * constant, 1.01 * (grid.error + scaling.error))


class _Scaling:
    """Multiplies by centres and half-widths. `error` bounds what all the products lack."""

    def __init__(self, problem: QP, coefficients: Floats) -> None:
        lower, upper = problem.lower, problem.upper
        self._factors = {
            "centre": two_sum(upper / 2, lower / 2),
            "half": two_sum(upper / 2, -lower / 2),
        }
        heads, tails = (
            np.concatenate(parts) for parts in zip(*self._factors.values(), strict=True)
        )
        self._is_exact = not tails.any() and np.isin(np.frexp(heads)[0], (-0.5, 0, 0.5)).all()
        self._reach = np.maximum(np.abs(lower), np.abs(upper))
        sizes = np.abs(np.concatenate([coefficients, lower, upper, heads]))
        is_tiny = sizes.min(initial=1, where=sizes > 0) < _NO_UNDERFLOW
        self.error = _UNDERFLOW * float(is_tiny)

    def times(self, values: Floats, factor: str, variables: Integers, then: Any = None) -> Floats:
        """`then` are the variables by whose centres and half-widths it is multiplied next."""
        heads, tails = self._factors[factor]
        if self._is_exact:
            return values * heads[variables]
        product, lacking = two_product(values, heads[variables])
        errors = np.abs(lacking) + np.abs(values * tails[variables])
        self.error += float(errors.sum() if then is None else errors @ self._reach[then])
        return product


class _Grid:
    """Even multiples of a power of two, as the reductions halve sums of three."""

    def __init__(self, *terms: Floats) -> None:
        total = sum(float(np.abs(part).sum()) for part in terms)
        self.exponent, self.error = max(math.frexp(total)[1] - _BITS - 1, _LEAST_EXPONENT), 0.0

    def rounded(self, terms: Floats) -> Any:
        scaled = terms * math.ldexp(1, -self.exponent - 1)
        whole = np.rint(scaled)
        self.error += math.ldexp(np.abs(scaled - whole).sum(), self.exponent + 1)
        return 2 * whole.astype(np.int64)
