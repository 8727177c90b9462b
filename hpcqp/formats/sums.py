"""Quadratic functions put together term by term, and the problems that they are objectives of."""

from array import array
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from hpcqp.formats.spelling import EXACT_WHOLES
from hpcqp.model import matrices
from hpcqp.model.corrections import ONE, Terms
from hpcqp.model.problem import QP, simplest, summed_from
from hpcqp.model.validation import LARGEST_MAGNITUDE
from hpcqp.support.arrays import Integers
from hpcqp.support.errors import InputError

Exact = int | float | Fraction


def exact(number: Any) -> Exact:
    """Another library's number as one of Python's, with its value unchanged."""
    if isinstance(number, float | np.float32 | np.float16):
        return float(number)
    if isinstance(number, Integral):
        return int(number)
    try:
        return Fraction(*number.as_integer_ratio())
    except (AttributeError, ValueError, OverflowError):
        raise InputError(f"{number!r:.40} is not a finite real number") from None


def half(number: Exact) -> Exact:
    return number / 2 if isinstance(number, float) else Fraction(number, 2)


class Sum:
    """The terms as they were given. Nothing is added up yet, so nothing is rounded."""

    __slots__ = ("constants", "costs", "first", "leftover", "second", "variables", "weights")

    def __init__(self) -> None:
        self.constants: list[float] = []
        self.variables, self.costs = array("i"), array("d")
        self.first, self.second, self.weights = array("i"), array("i"), array("d")
        self.leftover = 0.0  # bounds what the terms lack of fractions such as 1/3

    def add(self, value: float, first: int = ONE, second: int = ONE) -> None:
        """Add value * x[first] * x[second], where x[ONE] is 1."""
        if second != ONE:
            self.first.append(first)
            self.second.append(second)
            self.weights.append(value)
        elif first != ONE:
            self.variables.append(first)
            self.costs.append(value)
        else:
            self.constants.append(value)

    def add_exactly(self, number: Exact, first: int = ONE, second: int = ONE) -> None:
        """A number that no double holds takes a second term."""
        if not -LARGEST_MAGNITUDE <= number <= LARGEST_MAGNITUDE:
            raise InputError(f"a coefficient is not finite, or over {LARGEST_MAGNITUDE:g} in size")
        self.add(value := float(number), first, second)
        if value != number:
            lacking = Fraction(number) - Fraction(value)
            self.add(float(lacking), first, second)
            self.leftover += 2 * abs(float(lacking - Fraction(float(lacking))))

    def extend(self, values: Any, first: Any, second: Any = None) -> None:
        """Add many products, or without `second` many linear terms."""
        columns: tuple[Any, ...] = ((self.variables, first), (self.costs, values))
        if second is not None:
            columns = (self.first, first), (self.second, second), (self.weights, values)
        for column, given in columns:
            column.frombytes(np.asarray(given, column.typecode).tobytes())

    def extend_exactly(self, numbers: Any, *indices: Any) -> None:
        """As `extend`, for an array that may hold whole numbers too large for doubles."""
        self.extend(values := numbers.astype(float), *indices)
        if numbers.dtype.kind != "f":
            for k in np.flatnonzero(np.abs(values) >= EXACT_WHOLES):
                self.add_exactly(int(numbers[k]) - int(values[k]), *(int(i[k]) for i in indices))

    def terms(self) -> list[Terms]:
        """The products, the linear terms and the constants."""
        return [
            Terms(np.asarray(self.first), np.asarray(self.second), np.asarray(self.weights)),
            Terms(np.asarray(self.variables), ONE, np.asarray(self.costs)),
            Terms(ONE, ONE, np.array(self.constants)),
        ]

    def renumber(self, places: Integers) -> None:
        for indices in map(np.asarray, (self.variables, self.first, self.second)):
            indices[:] = places[indices]

    def take_out(self, variable: int) -> list[float]:
        """Remove a variable's linear terms, and return their values."""
        _, (variables, _, costs), _ = self.terms()
        kept = np.asarray(variables != variable)
        self.variables, self.costs = array("i"), array("d")
        self.extend(np.compress(kept, costs), np.compress(kept, variables))
        return list(np.compress(~kept, costs).tolist())

    def multiplies(self, variable: int) -> bool:
        is_factor = (np.asarray(self.first) == variable) | (np.asarray(self.second) == variable)
        return bool(np.asarray(self.weights)[is_factor].any())

    def problem(self, n: int, **arguments: Any) -> QP:
        """The problem with exactly this objective. The other arguments are those of `QP`."""
        terms, c, constant = self.terms(), np.zeros(n), 0.0
        Q = matrices.symmetric_sum(n, *map(np.asarray, terms[0]))
        np.add.at(c, np.asarray(self.variables), np.asarray(self.costs))
        for value in self.constants:  # not sum(), whose rounding depends on Python's version
            constant += value
        problem = simplest(QP(Q, c, constant=constant, **arguments))
        pairs = (np.count_nonzero(matrices.stored_values(Q)) + np.count_nonzero(Q.diagonal())) // 2
        coefficients = pairs + np.count_nonzero(c) + bool(constant)
        if coefficients == sum(np.count_nonzero(part.values) for part in terms):
            return problem  # no two terms were added up
        return summed_from(problem, *terms, leftover=self.leftover)
