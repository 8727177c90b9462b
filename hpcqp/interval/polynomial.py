"""Polynomials with exact rational coefficients, and the limits on their size."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from hpcqp.support.errors import InputError

MAX_VARIABLES = 150
MAX_DEGREE = 64
MAX_TERMS = 30_000
MAX_DIGITS = 1000  # of a coefficient's numerator, and of its denominator
MAX_PRODUCTS = 250_000  # of two short coefficients, while multiplying out brackets
_MAX_BITS = math.ceil(MAX_DIGITS * math.log2(10))

# A monomial lists its variables in order, with repeats: (0, 0, 1) is x^2 y.
Monomial = tuple[int, ...]
# No coefficient is zero.
Polynomial = dict[Monomial, Fraction]


def constant(value: Fraction) -> Polynomial:
    return _collected([((), value)])


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def negated(polynomial: Polynomial) -> Polynomial:
    return {monomial: -coefficient for monomial, coefficient in polynomial.items()}


def value_at(polynomial: Polynomial, point: Sequence[Fraction]) -> Fraction:
    """The exact value. Over common denominators it takes one gcd, not one an operation."""
    scale = math.lcm(*(x.denominator for x in point))
    whole = [x.numerator * (scale // x.denominator) for x in point]
    common = math.lcm(*(c.denominator for c in polynomial.values()))
    by_degree = [0] * (degree(polynomial) + 1)
    for monomial, c in polynomial.items():
        numerator = c.numerator * (common // c.denominator)
        by_degree[len(monomial)] += math.prod((whole[i] for i in monomial), start=numerator)
    return sum((Fraction(part, common * scale**k) for k, part in enumerate(by_degree)), Fraction())


class Expander:
    """Multiplies out one text, and refuses before the work becomes long."""

    def __init__(self) -> None:
        self._products_left = MAX_PRODUCTS

    def add(self, parts: Sequence[Polynomial]) -> Polynomial:
        self._spend(sum(map(len, parts)) // 4)
        return _collected(term for part in parts for term in part.items())

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        _check_degree(degree(a) + degree(b))
        longest = max(map(_bits, (*a.values(), *b.values())), default=0)
        self._spend(len(a) * len(b) * (1 + longest // 128))
        return _collected((tuple(sorted(m + k)), c * d) for m, c in a.items() for k, d in b.items())

    def power(self, base: Polynomial, exponent: int) -> Polynomial:
        if degree(base) == 0:
            number = base.get((), Fraction())
            _check_bits((_bits(number) - 1) * exponent)
            return constant(number**exponent)
        _check_degree(degree(base) * exponent)
        result = constant(Fraction(1))
        for _ in range(exponent):
            result = self.multiply(result, base)
        return result

    def _spend(self, products: int) -> None:
        self._products_left -= products
        if self._products_left < 0:
            raise InputError(f"too many terms: multiplying out takes over {MAX_PRODUCTS} products")


def check_terms(count: int) -> None:
    if count > MAX_TERMS:
        raise InputError(f"the polynomial has more than {MAX_TERMS} terms once multiplied out")


def _collected(terms: Iterable[tuple[Monomial, Fraction]]) -> Polynomial:
    sums: Polynomial = {}
    for monomial, coefficient in terms:
        known = sums.get(monomial)
        sums[monomial] = updated = coefficient if known is None else known + coefficient
        _check_bits(_bits(updated))
        check_terms(len(sums))
    return {monomial: coefficient for monomial, coefficient in sums.items() if coefficient}


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _check_bits(bits: int) -> None:
    if bits > _MAX_BITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits")


def _check_degree(reached: int) -> None:
    if reached > MAX_DEGREE:
        raise InputError(f"the degree is above the limit of {MAX_DEGREE}")
