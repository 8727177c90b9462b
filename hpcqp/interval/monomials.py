"""The monomials that a polynomial can have about any centre, and moving that centre."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcqp.interval.polynomial import MAX_TERMS, Monomial, Polynomial
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.errors import InputError


class Monomials:
    """Rows in order of degree: 1, then x_0 ... x_{n-1}, then the rest.

    Arrays of coefficients have one such row a monomial, and one column a box.
    """

    def __init__(self, polynomial: Polynomial, n: int) -> None:
        self.listed = sorted(_with_divisors(polynomial, n), key=lambda m: (len(m), m))
        row_of = {monomial: row for row, monomial in enumerate(self.listed)}
        self.exponents = np.zeros((n, len(self.listed)))
        quotients = np.zeros(self.exponents.shape, int)  # the row after dividing by a variable
        for row, monomial in enumerate(self.listed):
            for i, power in Counter(monomial).items():
                self.exponents[i, row] = power
                quotients[i, row] = row_of[_divided(monomial, i)]
        self.degrees = self.exponents.sum(axis=0).astype(int)
        self.is_even = (self.exponents % 2 == 0).all(axis=0)
        # On [-1, 1]^n a monomial of degree k >= 2 is at most sum(exponent_i s_i^2) / k in size.
        self.onto_squares = self.exponents * (self.degrees > 1) / np.maximum(self.degrees, 1)
        self.linear = slice(1, n + 1)
        self.quadratic = np.flatnonzero(self.degrees == 2)
        self._pairs = np.array([self.listed[row] for row in self.quadratic], int).reshape(-1, 2).T
        self._horner_steps = list(_horner_steps(self.exponents, quotients))
        self._by_degree = []
        for degree in range(1, self.degrees[-1] + 1):
            rows = np.flatnonzero(self.degrees == degree)
            variables = self.exponents[:, rows].argmax(axis=0)
            self._by_degree.append((rows, variables, quotients[variables, rows]))

    def __len__(self) -> int:
        return len(self.listed)

    def shift(self, coefficients: NDArray[Any], offsets: NDArray[Any]) -> None:
        """Turn p(x) into p(x + offset) in place, in doubles or in exact numbers alike.

        A term passes through at most 2 (degree + n) roundings.
        """
        for i, rows, quotients in self._horner_steps:
            coefficients[quotients] += offsets[i] * coefficients[rows]

    def values(self, points: Floats) -> Floats:
        """Each monomial at each point, a column of `points`; at most `degree` roundings."""
        table = np.ones((len(self), points.shape[1]))
        for rows, variables, quotients in self._by_degree:
            table[rows] = table[quotients] * points[variables]
        return table

    def quadratic_forms(self, coefficients: Floats) -> Floats:
        """For each column, the symmetric A whose s'As is the terms of degree two."""
        n = len(self.exponents)
        upper = np.zeros((coefficients.shape[1], n, n))
        upper[:, self._pairs[0], self._pairs[1]] = coefficients[self.quadratic].T
        return (upper + upper.transpose(0, 2, 1)) / 2


def _divided(monomial: Monomial, variable: int) -> Monomial:
    place = monomial.index(variable)
    return monomial[:place] + monomial[place + 1 :]


def _with_divisors(polynomial: Polynomial, n: int) -> set[Monomial]:
    found: set[Monomial] = set()
    newest = {*polynomial, *((i,) for i in range(n))}
    while newest:
        found |= newest
        if len(found) > MAX_TERMS:
            raise InputError(
                f"the polynomial's Taylor form has more than {MAX_TERMS} terms; "
                "the textbook method needs none"
            )
        newest = {_divided(monomial, i) for monomial in newest for i in set(monomial)} - found
    return found


def _horner_steps(exponents: Floats, quotients: Integers) -> Iterator[tuple[int, Any, Any]]:
    for i, powers in enumerate(exponents):
        for least in range(int(powers.max()), 0, -1):
            rows = np.flatnonzero(powers >= least)
            yield i, rows, quotients[i, rows]
