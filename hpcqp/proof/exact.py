"""The objective in exact arithmetic. Every double is an integer over a power of two."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcqp.model.problem import BoxQP
from hpcqp.support.arrays import Floats

Exact = NDArray[Any]  # of Python integers, which never overflow


def as_integers(values: Floats, spare_bits: int = 0) -> tuple[Exact, int]:
    """Multiples of 2^spare_bits, and the denominator over which they equal `values`."""
    mantissas, exponents = np.frexp(values.astype(float))
    whole = np.ldexp(mantissas, 53).astype(np.int64)
    # Trailing zero bits are dropped, so that plain data give short, fast integers.
    zeros = np.maximum(np.frexp(whole & -whole)[1] - 1, 0)
    exponents = np.where(whole == 0, 0, exponents - 53 + zeros)
    bits = spare_bits - int(exponents.min(initial=0))
    return (whole >> zeros).astype(object) << (exponents + bits).astype(object), 1 << bits


def rounded_down(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


class Objective:
    """The function f to minimise: negated for sense max, and linear in each binary variable.

    `rows` (the non-zeros of Q) and `c` are numerators over `denominator`.
    """

    def __init__(self, problem: BoxQP) -> None:
        self.sign = 1 if problem.sense == "min" else -1
        self.constant = Fraction(self.sign * problem.constant)
        self.Q = self.sign * problem.Q
        # x^2 = x at 0 and 1, so a binary variable's square moves into c.
        squares = np.where(problem.binary, self.Q.diagonal(), 0.0)
        np.fill_diagonal(self.Q, self.Q.diagonal() - squares)
        self.concave = self.Q.diagonal() <= 0
        # The most by which forming Q_ij h_i h_j can multiply an absolute error.
        self.gain = (1 + np.abs(self.Q).max()) * (1 + (problem.upper - problem.lower).max())

        n, (rows, columns) = problem.n, np.nonzero(self.Q)
        data = (self.sign * problem.c, squares, self.Q.diagonal(), self.Q[rows, columns])
        numerators, self.denominator = as_integers(np.concatenate(data), spare_bits=1)
        c, moved, self.diagonal, entries = np.split(numerators, [n, 2 * n, 3 * n])
        self.c = c + moved // 2
        starts = np.searchsorted(rows, np.arange(n + 1)).tolist()
        self.rows = [(columns[a:b], entries[a:b]) for a, b in pairwise(starts)]

    def row_times(self, i: int, vector: Exact) -> int:
        columns, entries = self.rows[i]
        return entries.dot(vector[columns]) if len(columns) else 0

    def curvature(self, vector: Exact) -> int:
        """The numerator of vector' Q vector."""
        return sum(vector[i] * self.row_times(i, vector) for i in np.flatnonzero(vector).tolist())

    def value(self, x: Floats) -> Fraction:
        point, unit = as_integers(x)
        twice = self.curvature(point) + 2 * unit * self.c.dot(point)
        return self.constant + Fraction(twice, 2 * self.denominator * unit**2)
