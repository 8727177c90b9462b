"""An LP file as a stream of sections, names, numbers and operators."""

import re
from collections.abc import Iterator

from hpcqp.formats.source import Source
from hpcqp.formats.spelling import error_at, exact_number, limit, quoted
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_SECTIONS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|st\.?|s\.t\.|lazy\s+constraints(?:\s+[123]\s*$)?"
    r"|user\s+cuts",
    "general": r"gen(?:eral)?\s+cons\w*|g\.c\.",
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
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>{NAME})|(?P<sign>[<>]=?|=[<>]?|->|\S)")
LABEL = r"((?:[^\s:<>=\[]++|\[[^\s\[\]]*\])++)"
_LABEL = re.compile(rf"{LABEL}\s*:")
_LEADING_SIDE = re.compile(
    rf"[+-]?\s*(?:{_NUMBER}|inf(?:inity)?)\s*[<>=]++(?![\s+-]*{_NUMBER}[^\S\n]*$)",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"\\\*.*?\*\\|\\.*")
_COMMENT_LINE = re.compile(r"\n[^\S\n]*(?:#|%|//)(?!\S).*")
_RELATIONS = {"<": "<=", "=<": "<=", ">": ">=", "=>": ">="}
_MOST_AHEAD = 2**16


class Tokens:
    """`kind` and `text` describe the next token. An operator's kind is the operator itself."""

    def __init__(self, source: Source) -> None:
        self._blocks = source.blocks()
        self._block, self._start, self._end = "", 0, 0  # the token's place in some whole lines
        self.kind, self.text, self.line, self.starts_line = "", "", 0, True
        self.line_of_fortran_exponent: int | None = None
        self.take()
        if self.kind not in ("section", "nothing"):
            notices.note(f"line {self.line} is taken as a title")
            self.pass_over(self._line_end() - self._start)

    def take(self) -> str:
        taken, line = self.text, self.line
        while not (token := _TOKEN.search(self._block, self._end)):
            if (block := next(self._blocks, None)) is None:
                self.kind, self.text = "nothing", ""
                return taken
            line, text = block[0] - 1, "\n" + block[1]
            text = _COMMENT_LINE.sub("\n", text)
            self._block, self._end = _COMMENT.sub(" ", text) if "\\" in text else text, 0
        breaks = self._block.count("\n", self._end, token.start())
        self.line, self.starts_line = line + breaks, breaks > 0
        self._start, self._end = token.span()
        self.kind, self.text = str(token.lastgroup), token[0]
        if self.kind == "sign":
            self.kind = _RELATIONS.get(self.text, self.text)
        elif breaks and (section := SECTION.match(self._block, self._start, self._line_end())):
            self.kind, self.text, self._end = "section", str(section.lastgroup), section.end()
        return taken

    def ahead(self, stop: re.Pattern[str]) -> str:
        """Some of the text from this token on, which ends before any match of `stop`."""
        found = stop.search(self._block, self._start, self._start + _MOST_AHEAD)
        return self._block[self._start : found.start() if found else self._start + _MOST_AHEAD]

    def matches(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        """Some of those that follow each other without a gap, from this token on."""
        start = self._start
        while start < self._start + _MOST_AHEAD and (match := pattern.match(self._block, start)):
            yield match
            start = match.end()

    def pass_over(self, length: int) -> None:
        """Go on after this many characters, counted from this token's start."""
        self._end = self._start + length
        self.line += self._block.count("\n", self._start, self._end)
        self.take()

    def label(self) -> str:
        """The `name:` that comes next, if one does."""
        if self.kind == "nothing" or not (found := _LABEL.match(self._block, self._start)):
            return ""
        self.pass_over(found.end() - self._start)
        return found[1]

    def leading_side(self) -> bool:
        """Whether `number <=` and then a variable come next, as in `0 <= x + y <= 1`."""
        return bool(_LEADING_SIDE.match(self._block, self._start))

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

    def sign(self) -> int:
        """The product of any signs that come next."""
        sign = 1
        while self.kind in ("+", "-"):
            sign *= -1 if self.take() == "-" else 1
        return sign

    def number(self, *, is_limit: bool = False) -> float:
        value = (limit if is_limit else exact_number)(self.text, self.line)
        if "d" in self.text.lower():
            self.line_of_fortran_exponent = self.line
        self.take()
        return value

    def _line_end(self) -> int:
        end = self._block.find("\n", self._start)
        return len(self._block) if end < 0 else end
