"""Pyomo's expressions multiplied out in exact arithmetic; its own standard form rounds."""

import math
from fractions import Fraction
from typing import Any

from pyomo.core import expr, value

from hpcqp.formats.sums import exact
from hpcqp.support.errors import InputError

Number = int | Fraction
# A monomial lists its variables' numbers in order: () is the constant, and (3, 3) a square.
Quadratic = dict[tuple[int, ...], Number]
_LARGEST_EXACT_POWER = 64


class Expander(expr.StreamBasedExpressionVisitor):
    """`variables` collects those that are not fixed, in the order of their numbers."""

    def __init__(self) -> None:
        super().__init__()
        self.variables: list[Any] = []
        self._numbers: dict[int, int] = {}

    def expand(self, expression: Any, owner: Any) -> Quadratic:
        try:
            return dict(self.walk_expression(expression))
        except (ValueError, ArithmeticError) as error:
            kind = owner.ctype.__name__.lower()
            raise InputError(f"the {kind} {owner.name!r}: {error}") from None

    def initializeWalker(self, expression: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        if not hasattr(child, "is_expression_type"):
            return False, _constant(child)
        if child.is_expression_type():
            is_known = isinstance(child, _OPERATIONS) or child.is_named_expression_type()
            if is_known:
                return True, None
        elif child.is_variable_type() and not child.fixed:
            if id(child) not in self._numbers:
                self._numbers[id(child)] = len(self.variables)
                self.variables.append(child)
            return False, {(self._numbers[id(child)],): 1}
        if not child.is_fixed():
            raise _not_quadratic(child)
        if (number := value(child, exception=False)) is None:
            raise InputError(f"{child!s:.60} has no value")
        return False, _constant(number)

    def exitNode(self, node: Any, parts: list[Quadratic]) -> Quadratic:
        if isinstance(node, expr.NegationExpression):
            return _product(parts[0], {(): -1}, node)
        if isinstance(node, expr.ProductExpression):
            return _product(parts[0], parts[1], node)
        if isinstance(node, expr.DivisionExpression | expr.PowExpression):
            if any(parts[1]):
                raise _not_quadratic(node)
            second = parts[1].get((), 0)
            if isinstance(node, expr.PowExpression):
                return _power(parts[0], second, node)
            if not second:
                raise InputError(f"{node!s:.60} divides by zero")
            return _product(parts[0], {(): 1 / Fraction(second)}, node)
        total: Quadratic = {}
        for part in parts:
            for monomial, coefficient in part.items():
                total[monomial] = total.get(monomial, 0) + coefficient
        return total


_OPERATIONS = (
    *(expr.SumExpression, expr.NegationExpression, expr.ProductExpression),
    *(expr.DivisionExpression, expr.PowExpression),
)


def _constant(given: Any) -> Quadratic:
    number = exact(given)
    if isinstance(number, float):
        if not math.isfinite(number):
            raise InputError(f"{number} is not a finite number")
        return {(): int(number) if number.is_integer() else Fraction(number)}
    return {(): number}


def _product(left: Quadratic, right: Quadratic, node: Any) -> Quadratic:
    total: Quadratic = {}
    for first, a in left.items():
        for second, b in right.items():
            if len(monomial := tuple(sorted(first + second))) <= 2:
                total[monomial] = total.get(monomial, 0) + a * b
            elif a and b:
                raise _not_quadratic(node)
    return total


def _power(base: Quadratic, exponent: Number, node: Any) -> Quadratic:
    if not any(base):
        is_exact = exponent.denominator == 1 and abs(exponent.numerator) <= _LARGEST_EXACT_POWER
        number = Fraction(base.get((), 0))
        return _constant(number ** int(exponent) if is_exact else math.pow(number, exponent))
    if exponent not in (0, 1, 2):
        raise _not_quadratic(node)
    return _product(base if exponent else {(): 1}, base if exponent == 2 else {(): 1}, node)


def _not_quadratic(node: Any) -> InputError:
    return InputError(f"{node!s:.60} is neither linear nor quadratic")
