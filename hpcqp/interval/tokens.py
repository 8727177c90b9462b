"""Cutting a polynomial's text into numbers, names and signs."""

import re
from typing import NamedTuple

from hpcqp.support.errors import InputError

MAX_CHARACTERS = 1_000_000

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_DIGITS = str.maketrans(_SUPERSCRIPTS, "0123456789")
# What a paste from a paper or a web page brings along.
_SPELLINGS = {
    "**": "^",
    **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-"),
    **dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*"),
    "\N{DIVISION SIGN}": "/",
}
NAME = re.compile(rf"[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*(?:\[[0-9]+\])*")
_TOKEN = re.compile(
    r"(?P<space>[\s\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    rf"|(?P<superscript>[{_SUPERSCRIPTS}]+)"
    r"|(?P<sign>\*\*|.)"
)
_SHOWN_EACH_SIDE = 30


class Token(NamedTuple):
    kind: str  # "number", "name", "end", or the sign itself
    text: str
    position: int


class TextError(InputError):
    """A fault at one place of a text. `before` and `after` are the characters around it."""

    before = after = ""


def text_error(cause: str, text: str, position: int) -> TextError:
    start, stop = max(position - _SHOWN_EACH_SIDE, 0), position + _SHOWN_EACH_SIDE
    place = f"column {position - text.rfind(chr(10), 0, position)}"
    if "\n" in text.strip():
        place = f"line {text.count(chr(10), 0, position) + 1}, {place}"
    error = TextError(f"{place}: {cause}")
    error.before = "..." * (start > 0) + re.sub(r"\s", " ", text[start:position])
    error.after = re.sub(r"\s", " ", text[position:stop]) + "..." * (stop < len(text))
    return error


def tokenize(text: str) -> list[Token]:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the text is longer than {MAX_CHARACTERS} characters")
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word, position = match.lastgroup, match.group(), match.start()
        if kind == "superscript":
            tokens.append(Token("^", word, position))
            tokens.append(Token("number", word.translate(_DIGITS), position))
        elif kind == "sign":
            tokens.append(Token(_SPELLINGS.get(word, word), word, position))
        elif kind in ("number", "name"):
            tokens.append(Token(kind, word.replace("\N{MINUS SIGN}", "-"), position))
    return [*tokens, Token("end", "", len(text.rstrip()))]
