"""A polynomial both as it was typed and multiplied out.

The typed form is worth keeping: (x - y)^2 is never negative in interval arithmetic,
but x^2 - 2xy + y^2 is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Literal

from hpcqp.interval.polynomial import Expander, Polynomial, constant, degree, negated


@dataclass(frozen=True)
class Expression:
    """An operation on `parts`, or with no parts a plain sum of monomials."""

    expanded: Polynomial
    operation: Literal["plain", "sum", "product", "power"] = "plain"
    parts: tuple["Expression", ...] = ()
    exponent: int = 1

    @property
    def number(self) -> Fraction | None:
        """The value, if no variable is left."""
        return None if degree(self.expanded) else self.expanded.get((), Fraction())

    @property
    def size(self) -> int:
        return 1 + sum(part.size for part in self.parts)


def negative(expression: Expression) -> Expression:
    flipped = negated(expression.expanded)
    if not expression.parts:
        return Expression(flipped)
    return Expression(flipped, "product", (Expression(constant(Fraction(-1))), expression))


def sum_of(terms: Sequence[Expression], expander: Expander) -> Expression:
    if len(terms) == 1:
        return terms[0]
    plain = expander.add([term.expanded for term in terms if not term.parts])
    nested = [term for term in terms if term.parts]
    if not nested:
        return Expression(plain)
    parts = (*nested, Expression(plain)) if plain else tuple(nested)
    return Expression(expander.add([part.expanded for part in parts]), "sum", parts)


def product_of(factors: Sequence[Expression], expander: Expander) -> Expression:
    if len(factors) == 1:
        return factors[0]
    expanded = reduce(expander.multiply, (factor.expanded for factor in factors))
    if len(expanded) <= 1:
        return Expression(expanded)
    return Expression(expanded, "product", tuple(factors))


def power_of(base: Expression, exponent: int, expander: Expander) -> Expression:
    expanded = expander.power(base.expanded, exponent)
    if len(expanded) <= 1:
        return Expression(expanded)
    return Expression(expanded, "power", (base,), exponent)
