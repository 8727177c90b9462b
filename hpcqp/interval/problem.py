"""The two kinds of input, a text with ranges and a BoxQP, brought to one exact form."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Rational, Real
from typing import Any

import numpy as np

from hpcqp.interval.arithmetic import Interval, up
from hpcqp.interval.domain import Domain, Range
from hpcqp.interval.expression import Expression, negative
from hpcqp.interval.parser import parse_number, parse_polynomial
from hpcqp.interval.polynomial import MAX_DIGITS, MAX_VARIABLES, Polynomial
from hpcqp.interval.tokens import NAME
from hpcqp.model.matrices import dense
from hpcqp.model.problem import BoxQP, corrections_of
from hpcqp.model.validation import LARGEST_MAGNITUDE
from hpcqp.support.arrays import Flags
from hpcqp.support.errors import InputError

# No product in a Taylor form passes 10^LARGEST_EXPONENT, so none overflows, and an underflow
# (below 1e-323) can never grow past UNDERFLOW_SLACK.
LARGEST_EXPONENT = 140
UNDERFLOW_SLACK = 1e-160
_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class PolynomialProblem:
    """Minimise `minimised` on `domain`: the user's polynomial, negated if `sense` is max."""

    source: str | BoxQP
    name: str
    sense: str
    variable_names: tuple[str, ...] | None
    minimised: Expression
    domain: Domain
    margin: Fraction = Fraction()  # by which the user's values may differ from those of `minimised`

    def __post_init__(self) -> None:
        reach = [math.log10(1 + 3 * max(map(abs, ends))) for ends in self.domain.ranges]
        for monomial, c in self.minimised.expanded.items():
            digits = max(math.log10(abs(c.numerator)) - math.log10(c.denominator), 0)
            if digits + sum(reach[i] for i in monomial) > LARGEST_EXPONENT:
                raise InputError(
                    f"the polynomial's terms are too large on this box (near 1e{LARGEST_EXPONENT} "
                    "or above); rescale it or shrink the box"
                )

    @property
    def n(self) -> int:
        return len(self.domain.ranges)

    @cached_property
    def used(self) -> Flags:
        """Which variables the polynomial depends on."""
        return np.isin(range(self.n), [i for monomial in self.minimised.expanded for i in monomial])

    def splittable(self, boxes: Interval) -> Flags:
        """The edges that matter, and have a double strictly inside."""
        return self.used & (up(boxes.lower) < boxes.upper)

    @property
    def sign(self) -> int:
        """Turns a value of `minimised` into the user's sense."""
        return 1 if self.sense == "min" else -1

    @property
    def hash(self) -> str:
        """SHA-256 of the data and the sense, however the polynomial was spelled."""
        if isinstance(self.source, BoxQP):
            return self.source.hash
        terms = [f"{monomial} {c}" for monomial, c in sorted(self.minimised.expanded.items())]
        ranges = [f"{low}:{high}" for low, high in self.domain.ranges]
        lines = [f"polynomial {self.n} {self.sense}", *terms, *ranges]
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def from_text(text: str, box: Mapping[str, Any], sense: str) -> PolynomialProblem:
    if sense not in ("min", "max"):
        raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
    if not isinstance(box, Mapping) or not box:
        raise InputError("a polynomial needs a box, such as {'x': (-2, 2), 'y': (-1, 1)}")
    _check_variables(len(box))
    domain = Domain([_range(name, ends) for name, ends in box.items()], np.zeros(len(box), bool))
    typed = parse_polynomial(text, list(box))
    name = " ".join(text.split())
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 3] + "..."
    minimised = typed if sense == "min" else negative(typed)
    return PolynomialProblem(text, name, sense, tuple(box), minimised, domain)


def from_boxqp(qp: BoxQP) -> PolynomialProblem:
    _check_variables(qp.n)
    terms: Polynomial = defaultdict(Fraction)
    extra = corrections_of(qp)
    for part in (qp, extra) if extra else (qp,):
        terms[()] += Fraction(part.constant)
        for i, c in enumerate(part.c.tolist()):
            terms[i,] += Fraction(c)
        if part.Q is not None:
            for i, j in np.argwhere(np.triu(Q := dense(part.Q))).tolist():
                terms[i, j] += Fraction(float(Q[i, j])) / (2 if i == j else 1)
    typed = Expression({monomial: c for monomial, c in terms.items() if c})
    ranges = [(Fraction(low), Fraction(high)) for low, high in zip(qp.lower, qp.upper, strict=True)]
    minimised = typed if qp.sense == "min" else negative(typed)
    domain = Domain(ranges, qp.binary)
    reach = 1 + sum(max(-low, high) for low, high in ranges)
    margin = Fraction(extra.leftover if extra else 0) * reach**2
    return PolynomialProblem(qp, qp.name, qp.sense, qp.variable_names, minimised, domain, margin)


def _check_variables(n: int) -> None:
    if n > MAX_VARIABLES:
        raise InputError(f"the interval method takes at most {MAX_VARIABLES} variables, not {n}")


def _range(name: str, ends: Any) -> Range:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(f"{name!r} is no variable name: use a letter, then letters, digits or _")
    if not isinstance(ends, tuple | list | np.ndarray) or np.shape(np.array(ends, object)) != (2,):
        raise InputError(f"the range of {name} must be a pair (lower, upper), not {ends!r}")
    low, high = (_end(name, end) for end in ends)
    if low > high:
        raise InputError(f"the range of {name} is empty: {ends[0]} is above {ends[1]}")
    return low, high


def _end(name: str, end: Any) -> Fraction:
    try:
        if isinstance(end, str | Decimal):
            value = parse_number(str(end))
        elif isinstance(end, Rational):
            value = Fraction(int(end.numerator), int(end.denominator))
        elif isinstance(end, Real) and math.isfinite(end):
            value = Fraction(
                *(end if isinstance(end, np.floating) else float(end)).as_integer_ratio()
            )
        else:
            raise InputError("not a finite number")
    except InputError as error:
        raise InputError(f"the range of {name} has the end {end!r}: {error}") from None
    if value.denominator > 10 ** (MAX_DIGITS + 1):
        raise InputError(f"an end of {name} has more than {MAX_DIGITS} digits")
    if abs(value) > LARGEST_MAGNITUDE:
        raise InputError(f"the ends of {name} must be at most {LARGEST_MAGNITUDE:g} in size")
    return value
