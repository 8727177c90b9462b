"""Reading a polynomial by recursive descent. The text is never evaluated as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}      side by side multiplies, as in 4x
signed  = {"+" | "-"} power
power   = atom ["^" signed]
atom    = number | name | "(" sum ")"
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from hpcqp.interval.expression import Expression, negative, power_of, product_of, sum_of
from hpcqp.interval.polynomial import MAX_DIGITS, Expander, constant
from hpcqp.interval.tokens import TextError, Token, text_error, tokenize
from hpcqp.support.errors import InputError

MAX_NESTING = 70  # enough for the highest degree in Horner's form
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse_polynomial(text: str, names: Sequence[str]) -> Expression:
    """The polynomial in `text`; variable i is `names[i]`."""
    return _Parser(text, names).whole_text()


def parse_number(text: str) -> Fraction:
    """The exact value of a text such as -0.1, 1/3 or 2^10."""
    if any(token.kind == "name" for token in tokenize(text)):
        raise InputError("not a finite number")
    return parse_polynomial(text, ()).expanded.get((), Fraction())


class _Parser:
    def __init__(self, text: str, names: Sequence[str]) -> None:
        self.text = text
        self.variables = {name: index for index, name in enumerate(names)}
        self.waiting = tokenize(text)[::-1]
        self.expander = Expander()
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.waiting[-1]

    def whole_text(self) -> Expression:
        if self.next.kind == "end":
            raise InputError("the text is empty")
        expression = self.sum()
        if self.next.kind in _CLOSING.values():
            raise self.error(f"{self.next.text!r} closes no bracket", self.next)
        if self.next.kind != "end":
            raise self.expected("an operator")
        return expression

    def sum(self) -> Expression:
        first, terms = self.next, [self.product()]
        while self.next.kind in ("+", "-"):
            sign, term = self.waiting.pop(), self.product()
            terms.append(negative(term) if sign.kind == "-" else term)
        with self.limits_at(first):
            return sum_of(terms, self.expander)

    def product(self) -> Expression:
        first, factors = self.next, [self.signed()]
        while self.next.kind in ("*", "/", "name", *_CLOSING):
            sign = self.waiting.pop().kind if self.next.kind in ("*", "/") else "*"
            start, factor = self.next, self.signed()
            factors.append(self.reciprocal(factor, start) if sign == "/" else factor)
        with self.limits_at(first):
            return product_of(factors, self.expander)

    def reciprocal(self, divisor: Expression, start: Token) -> Expression:
        if divisor.number is None:
            raise self.error("dividing by a variable does not give a polynomial", start)
        if divisor.number == 0:
            raise self.error("division by zero", start)
        return Expression(constant(1 / divisor.number))

    def signed(self) -> Expression:
        flipped = False
        while self.next.kind in ("+", "-"):
            flipped ^= self.waiting.pop().kind == "-"
        return negative(self.power()) if flipped else self.power()

    def power(self) -> Expression:
        base = self.atom()
        if self.next.kind != "^":
            return base
        with self.nested(self.waiting.pop()):
            start, exponent = self.next, self.signed().number
        if exponent is None or exponent.denominator != 1:
            raise self.error("an exponent must be a whole number", start)
        if exponent < 0:
            base = self.reciprocal(base, start)
        with self.limits_at(start):
            return power_of(base, abs(exponent.numerator), self.expander)

    def atom(self) -> Expression:
        if self.next.kind not in ("number", "name", *_CLOSING):
            raise self.expected("a number, a variable or an opening bracket")
        token = self.waiting.pop()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "name":
            return self.variable(token)
        with self.nested(token):
            inside = self.sum()
        if self.next.kind == "end":
            raise self.error(f"this {token.text!r} is never closed", token)
        if self.next.kind != _CLOSING[token.kind]:
            raise self.expected(f"an operator or {_CLOSING[token.kind]!r}")
        self.waiting.pop()
        return inside

    def number(self, token: Token) -> Expression:
        digits, _, exponent = token.text.lower().partition("e")
        if len(token.text) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
            raise self.error(f"a number has more than {MAX_DIGITS} digits", token)
        name = re.split("[-+]", token.text[len(digits) :])[0]
        if name in self.variables:
            cause = f"{token.text!r} could be a number or use the variable {name!r}; add a '*'"
            raise self.error(cause, token)
        with self.limits_at(token):
            return Expression(constant(Fraction(token.text)))

    def variable(self, token: Token) -> Expression:
        name = token.text
        if name in self.variables:
            return Expression({(self.variables[name],): Fraction(1)})
        cause = f"the box gives no range for the variable {name!r}"
        if all(letter in self.variables for letter in name):
            cause += f"; for a product write {'*'.join(name)}"
        elif self.next.kind == "(":
            cause += "; a polynomial has no functions"
        raise self.error(cause, token)

    @contextmanager
    def nested(self, token: Token) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"the nesting is deeper than the limit of {MAX_NESTING}", token)
        yield
        self.depth -= 1

    @contextmanager
    def limits_at(self, token: Token) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(str(error), token) from None

    def expected(self, wanted: str) -> TextError:
        found = "the text ends" if self.next.kind == "end" else f"found {self.next.text[:20]!r}"
        hint = "; the decimal mark is '.'" if self.next.kind == "," else ""
        return self.error(f"expected {wanted}, but {found}{hint}", self.next)

    def error(self, cause: str, token: Token) -> TextError:
        return text_error(cause, self.text, token.position)
