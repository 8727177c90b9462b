"""An LP file as a stream of sections, names, numbers and operators."""

import re
from collections.abc import Iterator

from hpcqp.formats.source import Source
from hpcqp.formats.spelling import bound, coefficient, error_at, quoted
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_SECTIONS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|st\.?|s\.t\.|lazy\s+constraints|user\s+cuts"
    r"|gen(?:eral)?\s+cons\w*|g\.c\.",
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bin",
    "integer": r"generals?|gen|integers?",
    "unsupported": r"semi-continuous|semis?|sos[12]?|pwlobj|pwl|scenario",
    "end": r"end",
}
# Followed by an operator, the word is a variable or a label, such as `gen <= 1`.
SECTION = re.compile(
    r"\s*(?:"
    + "|".join(f"(?P<{name}>{words})" for name, words in _SECTIONS.items())
    + r")(?!\S)(?!\s*(?:[:<>=*^]|free\b))",
    re.IGNORECASE,
)
# A name's own brackets, as in x[0,1], are balanced and follow it with no space.
NAME = r"[^\s\d.,;+\-*/^<>=:\[\]](?:[^\s+\-*^<>=:\[\]]|\[[^\s\[\]^*]*\])*"
_NUMBER = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+|[dD][+-]\d\d+)?"
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>{NAME})|(?P<sign>[<>]=?|=[<>]?|\S)")
_COMMENT = re.compile(r"\\\*.*?\*\\|\\.*|^\s*(?:#|%|//)(?:\s.*|$)")
_RELATIONS = {"<": "<=", "=<": "<=", ">": ">=", "=>": ">="}


class Tokens:
    """`kind` and `text` describe the next token. An operator's kind is the operator itself."""

    def __init__(self, source: Source) -> None:
        self._stream = _tokens(source)
        self.kind, self.text, self.line = "", "", 0
        self.line_of_fortran_exponent: int | None = None
        self.take()

    def take(self) -> str:
        taken = self.text
        self.kind, self.text, self.line = next(self._stream, ("nothing", "", self.line))
        return taken

    def skip(self, kind: str) -> bool:
        if found := self.kind == kind:
            self.take()
        return found

    def expect(self, kind: str, description: str) -> str:
        if self.kind != kind:
            raise self.unexpected(description)
        return self.take()

    def unexpected(self, description: str) -> InputError:
        if self.kind == "nothing":
            return error_at(self.line, "the file stops before its End line; it may be cut short")
        return error_at(self.line, f"expected {description}, not {quoted(self.text)}")

    def sign(self) -> float:
        """The product of any signs that come next."""
        sign = 1.0
        while self.kind in ("+", "-"):
            sign *= -1 if self.take() == "-" else 1
        return sign

    def number(self, *, may_be_infinite: bool = False) -> float:
        value = (bound if may_be_infinite else coefficient)(self.text, self.line)
        if "d" in self.text.lower():
            self.line_of_fortran_exponent = self.line
        self.take()
        return value


def _tokens(source: Source) -> Iterator[tuple[str, str, int]]:
    started = has_title = False
    for line, text in source.lines():
        text = _COMMENT.sub(" ", text)
        if section := SECTION.match(text):
            started = True
            yield "section", str(section.lastgroup), line
            text = text[section.end() :]
        elif not (started or has_title) and text.strip():
            has_title = True
            notices.note(f"line {line} is taken as a title")
            continue
        for token in _TOKEN.finditer(text):
            kind, word = str(token.lastgroup), token[0]
            yield (_RELATIONS.get(word, word) if kind == "sign" else kind), word, line
