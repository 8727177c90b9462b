"""The objective in rational arithmetic, for data that double-double cannot resolve."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcqp.support.arrays import Floats, Integers

Whole = NDArray[Any]  # of Python integers


class Polynomial(NamedTuple):
    """origin + unit * sum_{i >= j} terms[i, j] t_i t_j, for t of 0 and 1."""

    origin: Fraction
    unit: Fraction
    terms: Whole


class ExactObjective:
    """x'Qx/2 + c'x + constant, where each is given as doubles that are to be added up."""

    def __init__(self, Q: Sequence[Floats], c: Floats, constant: Fraction, bounds: Floats) -> None:
        n = bounds.shape[1]
        numbers, self._denominator = _whole(np.vstack([*Q, c]))
        self._Q = numbers[: -len(c)].reshape(-1, n, n).sum(axis=0)
        self._c, self._constant = numbers[-len(c) :].sum(axis=0), constant
        self._bounds, self._scale = _whole(bounds)

    def at_fractions(self, fractions: Floats) -> tuple[float, Floats]:
        """The value and the gradient, each rounded once."""
        x, scale = self._point(fractions)
        value, gradient = self._evaluate(x, scale)
        return float(value), (gradient / (self._denominator * scale)).astype(float)

    def value(self, x: Floats) -> Fraction:
        return self._evaluate(*_whole(x))[0]

    def on_vertices(self, low: Floats, high: Floats, variables: Integers) -> Polynomial:
        """With t_i choosing an end of each of `variables`; all others are fixed."""
        (x, far), scale = self._point(np.stack([low, high]))
        value, gradient = self._evaluate(x, scale)
        steps = (far - x)[variables]
        pairs = self._Q[np.ix_(variables, variables)] * np.outer(steps, steps)
        terms = 2 * np.tril(pairs, -1) + np.diag(2 * steps * gradient[variables] + pairs.diagonal())
        common = math.gcd(*terms.flat)
        return Polynomial(
            value, Fraction(common, 2 * self._denominator * scale**2), terms // (common or 1)
        )

    def less_squares(
        self, low: Floats, high: Floats, variables: Integers, squares: Floats
    ) -> tuple[Floats, float]:
        """A node's C - Diag(d) - P'P, and its constant plus sum(d). `squares` is d, then P."""
        (x, far), scale = self._point(np.stack([(low + high) / 2, high]))
        value, gradient = self._evaluate(x, scale)
        half, (whole, unit) = (far - x)[variables], _whole(squares)
        C, denominator = np.zeros((len(half) + 1,) * 2, object), 2 * self._denominator * scale**2
        C[0, 1:] = C[1:, 0] = gradient[variables] * half
        C[1:, 1:] = self._Q[np.ix_(variables, variables)] * np.outer(half, half)
        C = C * unit**2 - (np.diag(whole[0] * unit) + whole[1:].T.dot(whole[1:])) * denominator
        return (C / (denominator * unit**2)).astype(float), float(
            value + Fraction(sum(whole[0]), unit)
        )

    def _point(self, fractions: Floats) -> tuple[Whole, int]:
        (lower, upper), (shares, whole) = self._bounds, _whole(fractions)
        return lower * whole + (upper - lower) * shares, self._scale * whole

    def _evaluate(self, x: Whole, scale: int) -> tuple[Fraction, Whole]:
        used, linear = np.flatnonzero(x), self._c * scale
        gradient = linear + self._Q[:, used].dot(x[used])
        twice = Fraction(x.dot(gradient + linear), self._denominator * scale**2)
        return self._constant + twice / 2, gradient


def whole_null_vector(matrix: Floats, guess: Floats) -> list[int] | None:
    """A vector that the matrix takes exactly to 0, and that is near a multiple of `guess`."""
    rows = [[Fraction(entry) for entry in row] for row in matrix.tolist()]
    pivots: dict[int, list[Fraction]] = {}
    for row in rows:
        for column, other in pivots.items():
            row = _less(row, other, column)
        if any(row):
            column = max(range(len(row)), key=lambda j: abs(row[j]))
            row = [entry / row[column] for entry in row]
            pivots = {key: _less(other, row, column) for key, other in pivots.items()}
            pivots[column] = row
    free = [j for j in range(len(guess)) if j not in pivots]
    largest = max((abs(guess[j]) for j in free), default=0.0)
    if not largest:
        return None
    vector = {j: Fraction(guess[j] / largest).limit_denominator(2**20) for j in free}
    vector |= {
        j: -sum((row[k] * vector[k] for k in free), Fraction(0)) for j, row in pivots.items()
    }
    common = math.lcm(*(entry.denominator for entry in vector.values()))
    return [int(vector[j] * common) for j in range(len(guess))]


def _less(row: list[Fraction], pivot_row: list[Fraction], column: int) -> list[Fraction]:
    factor = row[column]
    return [a - factor * b for a, b in zip(row, pivot_row, strict=True)] if factor else row


def _whole(values: Floats) -> tuple[Whole, int]:
    """Integers, and the power of two over which they are these doubles."""
    distinct, places = np.unique(values, return_inverse=True)
    ratios = [value.as_integer_ratio() for value in distinct.tolist()]
    scale = max(denominator for _, denominator in ratios)
    numbers = np.array([top * (scale // bottom) for top, bottom in ratios], object)
    return numbers[places].reshape(values.shape), scale
