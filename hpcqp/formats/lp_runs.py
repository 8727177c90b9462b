"""Reading long runs of plainly written terms at once, which is most of a large LP file.

A run with anything unusual in it is left to the parser, which also finds the line of a fault.
"""

import re
from array import array
from typing import Any

import numpy as np

from hpcqp.formats.lp_tokens import LABEL, NAME, SECTION, Tokens
from hpcqp.formats.model import Model
from hpcqp.formats.spelling import EXACT_WHOLES, INFINITY
from hpcqp.formats.sums import Sum
from hpcqp.model.validation import MOST_VARIABLES

_END_OF_PRODUCTS = re.compile(r"\](?<=\s\])")
_END_OF_LINEAR_TERMS = re.compile(r"[<>=:\[](?<!\S\[)")
_BARE_PLUS, _BARE_MINUS = re.compile(r"\+(?<= \+)(?=[^\d.])"), re.compile(r"-(?<= -)(?=[^\d.])")
_NAME = re.compile(NAME)
_PLAIN_NUMBER = r"([+-]?[0-9]{1,15}(?:\.[0-9]*)?)"
_SHORT_ROW = re.compile(
    rf"(\s*){LABEL}:\s*+([+-]?)([^<>=:]{{1,2000}}+)([<>]?=)\s*{_PLAIN_NUMBER}[ \t]*(?=\n)"
)
_BOUNDS = re.compile(rf"\s*(?:{_PLAIN_NUMBER} <= )?(\S+) <= {_PLAIN_NUMBER}[ \t]*(?=\n)")
_WORD = re.compile(r"\s*(\S+)")
_SHORTEST_RUN = 40  # characters
_SAME, _ROW_END = -1, -2  # as variables: the second factor of a square, and a mark between rows


class Runs:
    def __init__(self, tokens: Tokens, model: Model) -> None:
        self._tokens, self._model = tokens, model
        self._indices = {"^": _SAME, ":": _ROW_END}  # of the names that cannot be anything else
        self._resting = 0  # terms to leave to the parser before the next attempt
        self._rows_resting = 0

    def read(self, function: Sum, *, are_products: bool) -> None:
        """If a run starts at the next token, a sign, add it and go on at the sign that ends it."""
        if self._resting:
            self._resting -= 1
            return
        end = _END_OF_PRODUCTS if are_products else _END_OF_LINEAR_TERMS
        text = _spaced(self._tokens.ahead(end))
        length = max(text.rfind(" +"), text.rfind(" -"))
        if length >= _SHORTEST_RUN and (terms := self._terms(text[:length], are_products)):
            function.extend(*terms)
            self._tokens.pass_over(length)
        else:
            self._resting = max(text.count("+") + text.count("-") - 1, 0) * (length > 0)

    def read_rows(self) -> bool:
        """Add the short rows `label: terms <= number` that come next, if there are any."""
        if self._rows_resting:
            self._rows_resting -= 1
            return False
        rows, line = list(self._tokens.matches(_SHORT_ROW)), self._tokens.line
        text = "".join(f" {row[3] or '+'}{row[4]} +0 :" for row in rows)
        if len(text) < _SHORTEST_RUN or not (terms := self._terms(_spaced(text), False)):
            self._rows_resting = max(len(rows) - 1, 0)
            return False
        costs, variables = array("d", terms[0].tobytes()), array("i", terms[1].tobytes())
        start = 0
        for found, end in zip(rows, np.flatnonzero(terms[1] == _ROW_END).tolist(), strict=True):
            row = self._model.row(found[2], line + found[1].count("\n"))
            row.body.costs, row.body.variables = costs[start:end], variables[start:end]
            row.set_side(found[5], float(found[6]))
            start, line = end + 1, line + found[0].count("\n")
        self._tokens.pass_over(rows[-1].end() - rows[0].start())
        return True

    def read_statements(self, section: str) -> bool:
        """Take the plain bounds or the binary variables that come next, if there are any."""
        if section not in ("bounds", "binary"):
            return False
        start = end = -1
        for found in self._tokens.matches(_BOUNDS if section == "bounds" else _WORD):
            if self._indices.get(name := found[2 if section == "bounds" else 1], -1) < 0:
                break
            variable = self._model.variables[name]
            if section == "binary":
                variable.is_binary = True
            else:
                variable.lower, variable.upper = float(found[1] or variable.lower), float(found[3])
            start, end = found.start() if start < 0 else start, found.end()
        if start >= 0:
            self._tokens.pass_over(end - start)
        return start >= 0

    def end_expression(self) -> None:
        self._resting = 0

    def _terms(self, text: str, are_products: bool) -> tuple[Any, ...] | None:
        # Every term is brought to the words `+3 x`, or `+3 x * y` with `^` for y in a square.
        if "^" in text:
            text = text.replace("^ 2", "^2")
            if not are_products or text.count("^") != text.count("^2"):
                return None
            text = text.replace("^2", " * ^")
        text = f" {text}".replace(" + ", " +").replace(" - ", " -")
        width, words = 4 if are_products else 2, text.split()
        if (values := _coefficients(words, width)) is None:
            text = _BARE_MINUS.sub("-1 ", _BARE_PLUS.sub("+1 ", text))
            words = (text.replace("*", " * ") if are_products else text).split()
            if (values := _coefficients(words, width)) is None:
                return None
        if (indices := self._variables(words[1::2])) is None:
            return None
        if not are_products:
            return values, indices
        first, second = indices[::2], indices[1::2]
        if first.min() < 0 or second.min() == _ROW_END:
            return None
        return values, first, np.where(second == _SAME, first, second)

    def _variables(self, names: list[str]) -> Any:
        try:
            return np.fromiter(map(self._indices.__getitem__, names), "i", len(names))
        except KeyError:
            new = [name for name in dict.fromkeys(names) if name not in self._indices]
        known = self._model.variables
        if len(known) + sum(name not in known for name in new) > MOST_VARIABLES:
            return None
        if not all(map(_is_only_a_name, new)):
            return None
        self._indices |= {name: self._model.variable(name).index for name in new}
        return self._variables(names)


def _spaced(text: str) -> str:
    return text.replace("\n", " ").replace("\t", " ")


def _coefficients(words: list[str], width: int) -> Any:
    """The first of every `width` words, if each is a sign and a number that needs no care."""
    numbers = words[::width]
    count, joined = len(numbers), " " + " ".join(numbers)
    if len(words) != width * count or (width == 4 and words[2::4].count("*") != count):
        return None
    if joined.count(" +") + joined.count(" -") != count:
        return None
    if joined.encode().translate(None, b" +-.eE0123456789"):  # float() would take nan and 1_0
        return None
    try:
        values = np.fromiter(map(float, numbers), float, count)
    except ValueError:
        return None
    return values if np.abs(values).max() < EXACT_WHOLES else None


def _is_only_a_name(word: str) -> bool:
    is_other = SECTION.match(word) or INFINITY.fullmatch(word) or word.lower() == "nan"
    return bool(_NAME.fullmatch(word)) and not is_other
