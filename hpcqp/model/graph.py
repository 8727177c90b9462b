"""A box problem as a graph with whole weights, which can be added up without rounding."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from hpcqp.model import matrices
from hpcqp.model.corrections import Corrections
from hpcqp.model.problem import BoxQP, with_corrections, with_scaled_matrix
from hpcqp.support.arrays import Integers

MOST_TOTAL_WEIGHT = 2**62


@dataclass(frozen=True, eq=False)
class Graph:
    """Minimise unit * (sum_e w_e v[first_e] v[second_e] + sum_i squares_i v_i^2) for |v| <= 1.

    A vertex without a square is *two-valued*: some minimiser has all of those at -1 or 1.
    """

    first: Integers
    second: Integers  # above `first`; no pair comes twice
    weights: Integers
    squares: Integers  # not negative
    exponent: int

    @property
    def n(self) -> int:
        return len(self.squares)

    @property
    def unit(self) -> Fraction:
        return Fraction(2) ** self.exponent

    def on_edges(self, edges: Integers) -> tuple[Self, Integers]:
        """The graph of these edges alone, and the vertices that it has, in order."""
        ends = np.array([self.first[edges], self.second[edges]])
        if 16 * len(edges) < self.n:
            vertices, ends = np.unique(ends, return_inverse=True)
        else:  # without sorting
            is_used = np.bincount(ends.ravel(), minlength=self.n) > 0
            vertices, ends = np.flatnonzero(is_used), is_used.cumsum()[ends] - 1
        first, second = ends.reshape(2, -1).astype(np.int32)
        parts = first, second, self.weights[edges], self.squares[vertices], self.exponent
        return type(self)(*parts), vertices

    def as_problem(self) -> BoxQP:
        loops, weights = np.arange(self.n), np.append(self.weights, self.squares)
        ends = np.append(self.first, loops), np.append(self.second, loops)
        heads = weights.astype(float)
        tails = (weights - heads.astype(np.int64)).astype(float)
        unit = math.ldexp(1, self.exponent)
        in_units = BoxQP(matrices.symmetric_sum(self.n, *ends, heads), 0, -1, 1)
        problem = with_scaled_matrix(in_units, unit)  # a weight is a coefficient times two bounds
        if not tails.any():
            return problem
        lacking = matrices.symmetric_sum(self.n, *ends, unit * tails)
        return with_corrections(problem, Corrections(lacking, np.zeros(self.n), 0.0))


def merged_edges(n: int, first: Integers, second: Integers, weights: Integers) -> matrices.Nonzeros:
    """Sorted by their ends, with parallel edges added up, and without any of weight 0."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    keys = low.astype(np.int64) * n + high
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    totals = np.add.reduceat(weights[order], starts) if len(starts) else weights
    kept = order[starts[is_edge := totals != 0]]
    return matrices.Nonzeros(low[kept], high[kept], totals[is_edge])
