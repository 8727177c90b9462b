"""The natural interval extension: the formula itself, evaluated in interval arithmetic."""

from collections import Counter
from collections.abc import Callable
from functools import reduce

import numpy as np

from hpcqp.interval.arithmetic import Interval, add, multiply, powers, round_down, round_up, total
from hpcqp.interval.expression import Expression
from hpcqp.interval.polynomial import Polynomial

# Boxes in, one a row; the range of values on each out.
Extension = Callable[[Interval], Interval]


def extension_as_typed(expression: Expression) -> Extension:
    if not expression.parts:
        return extension_by_terms(expression.expanded)
    parts = [extension_as_typed(part) for part in expression.parts]

    def enclose(boxes: Interval) -> Interval:
        values = [part(boxes) for part in parts]
        if expression.operation == "power":
            table = powers(values[0], expression.exponent)
            return Interval(table.lower[-1], table.upper[-1])
        return reduce(add if expression.operation == "sum" else multiply, values)

    return enclose


def extension_by_terms(polynomial: Polynomial) -> Extension:
    """The sum over monomials of a coefficient times powers, as in thesis section 2.2."""
    factors = [list(Counter(monomial).items()) for monomial in polynomial]
    # Every term gets as many factors as the longest; the spare ones are x_0^0.
    variables, exponents = np.zeros((2, max(map(len, factors), default=0), len(factors)), int)
    for term, pairs in enumerate(factors):
        for place, pair in enumerate(pairs):
            variables[place, term], exponents[place, term] = pair
    used, columns = np.unique(variables, return_inverse=True)
    highest = int(exponents.max(initial=0))
    least = np.array([round_down(c) for c in polynomial.values()])[:, None]
    most = np.array([round_up(c) for c in polynomial.values()])[:, None]

    def enclose(boxes: Interval) -> Interval:
        table = powers(Interval(boxes.lower.T[used], boxes.upper.T[used]), highest)
        count = len(boxes.lower)
        terms = Interval(least.repeat(count, axis=1), most.repeat(count, axis=1))
        for place in zip(exponents, columns, strict=True):
            terms = multiply(terms, Interval(table.lower[place], table.upper[place]))
        return total(terms)

    return enclose
