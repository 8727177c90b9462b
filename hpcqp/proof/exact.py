"""The objective in exact arithmetic. Every double is an integer over a power of two."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcqp.model.corrections import Corrections
from hpcqp.model.matrices import compressed, dense, is_sparse, nonzeros
from hpcqp.model.problem import QP, corrections_of, matrix_of
from hpcqp.support.arrays import Floats, Integers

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

    `entries` (the non-zeros of Q, at `places`) and `c` are numerators over `denominator`.
    """

    def __init__(self, problem: QP) -> None:
        self.sign, n = 1 if problem.sense == "min" else -1, problem.n
        extra = corrections_of(problem) or Corrections(None, np.zeros(n), 0.0)
        self.constant = self.sign * (Fraction(problem.constant) + Fraction(extra.constant))
        self._leftover, layers = extra.leftover, [matrix_of(problem)]
        if extra.Q is not None:
            layers.append((compressed if is_sparse(layers[0]) else dense)(extra.Q))
        total: Any = sum(layers[1:], layers[0])  # rounded once, so its signs are right
        rows, columns, values = nonzeros(total)
        # x^2 = x at 0 and 1, so a binary variable's square moves into c.
        kept = (rows != columns) | ~problem.binary[rows]
        self.places, self._values = (rows[kept], columns[kept]), self.sign * values[kept]
        self.concave = problem.binary | (self.sign * total.diagonal() <= 0)

        entries: list[Any] = [layer[self.places] if kept.any() else [] for layer in layers]
        parts = [
            np.append(layer.diagonal(), own) for layer, own in zip(layers, entries, strict=True)
        ]
        data = self.sign * np.concatenate([problem.c, extra.c, *parts])
        numerators, self.denominator = as_integers(data, spare_bits=1)
        first, *others = numerators[2 * n :].reshape(len(layers), -1)
        squares, self.entries = np.split(sum(others, first), [n])
        self.diagonal = np.where(problem.binary, 0, squares)
        self.c = numerators[:n] + numerators[n : 2 * n] + (squares - self.diagonal) // 2

    @cached_property
    def Q(self) -> Floats:
        """Dense, and rounded."""
        Q = np.zeros((len(self.c),) * 2)
        Q[self.places] = self._values
        return Q

    @cached_property
    def rows(self) -> list[tuple[Integers, Exact]]:
        starts = np.searchsorted(self.places[0], np.arange(len(self.c) + 1)).tolist()
        return [(self.places[1][a:b], self.entries[a:b]) for a, b in pairwise(starts)]

    def uncertainty(self, reach: Floats) -> Fraction:
        """How far the user's objective can be from f where |x| <= reach. Nearly always 0."""
        return Fraction(1.01 * self._leftover * (1 + reach.sum()) ** 2)

    def block(self, variables: Integers) -> Exact:
        """The numerators of Q on some variables."""
        block = np.zeros((len(variables), len(self.c)), object)
        for row, i in zip(block, variables, strict=True):
            row[self.rows[i][0]] = self.rows[i][1]
        return block[:, variables]

    def times(self, vector: Exact) -> Exact:
        """The numerators of Q vector."""
        (rows, columns), product = self.places, np.zeros(len(vector), object)
        used = np.flatnonzero((vector != 0)[columns])
        if len(used):
            starts = np.flatnonzero(np.diff(rows[used], prepend=-1))
            terms = self.entries[used] * vector[columns[used]]
            product[rows[used[starts]]] = np.add.reduceat(terms, starts)
        return product

    def curvature(self, vector: Exact) -> int:
        """The numerator of vector' Q vector."""
        return vector.dot(self.times(vector))

    def value(self, x: Floats) -> Fraction:
        point, unit = as_integers(x)
        twice = self.curvature(point) + 2 * unit * self.c.dot(point)
        return self.constant + Fraction(twice, 2 * self.denominator * unit**2)


def size_of_corrections(problem: QP, reach: Floats) -> float:
    """The most by which the user's objective differs from the stored doubles', for |x| <= reach."""
    if (extra := corrections_of(problem)) is None:
        return 0.0
    total = abs(extra.constant) + np.abs(extra.c) @ reach + extra.leftover * (1 + reach.sum()) ** 2
    return 1.01 * float(total + (0 if extra.Q is None else reach @ (abs(extra.Q) @ reach)))
