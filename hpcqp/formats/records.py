"""A file as lines of words, for the lists and matrices that may hold labels."""

import re
from collections.abc import Iterator

from hpcqp.formats.source import Source
from hpcqp.formats.spelling import FAILED_CELL, NUMBER, error_at, quoted
from hpcqp.support import notices

MOST_TITLE_LINES = 5
MEANT_AS_NUMBER = re.compile(r"\d|^#|^[+-]?(nan?|n/a|inf(inity)?|none)$", re.IGNORECASE)
Record = tuple[int, list[str]]  # a line's number and its words

_UNUSUAL = re.compile(r"[#%!/\"(,;{\t]")
_COMMENT = re.compile(rf"(?:^\s*\"?|(?<=[\s,;]))(?:#(?!{FAILED_CELL})|[%!]|//)")
_GROUP = r'"(?:[^"]|"")*"|\([^()]*\)'  # a quoted cell, or a tuple as a label
_WORD = re.compile(rf"(?:{_GROUP}|\S)+")
_CELLS = {mark: re.compile(rf"(?:{_GROUP}|[^{mark}])+") for mark in ";,\t"}


def records(source: Source) -> Iterator[Record]:
    """Without comments and empty cells. A {dictionary} that ends a line is one word."""
    decimals: dict[str, str] = {}  # a number with each mark
    for line, text in source.lines():
        words = _words(text) if _UNUSUAL.search(text) else text.split()
        for mark in ",.":
            if mark in text and mark not in decimals and mark in "".join(words):
                decimals.update((mark, w) for w in words if mark in w and NUMBER.fullmatch(w))
        if len(decimals) > 1:  # the point could separate thousands
            cause = (
                f"{quoted(decimals[','])} has a decimal comma, but {quoted(decimals['.'])} a point"
            )
            raise error_at(line, f"{cause}; use decimal points throughout")
        if words:
            yield line, words


def after_titles(found: Iterator[Record]) -> Iterator[Record]:
    """From the first line that starts with a number."""
    for count, (line, words) in enumerate(found):
        if count == MOST_TITLE_LINES or NUMBER.fullmatch(words[0]):
            yield line, words
            break
        notices.guess(f"line {line} is taken as a title")
    yield from found


def are_numbers(words: list[str]) -> bool:
    return all(map(NUMBER.fullmatch, words))


def _words(text: str) -> list[str]:
    text, brace, rest = text.partition("{")
    if comment := _COMMENT.search(text):
        text, brace = text[: comment.start()], ""
    words = []
    for cell in _cells(text):
        cell = cell.strip()
        if len(cell) > 1 and cell[0] == cell[-1] == '"':
            cell = cell[1:-1].replace('""', '"').strip()
        parts = cell.split()
        words += parts if len(parts) < 2 or are_numbers(parts) else [cell]
    return words + [brace + rest] * bool(brace)


def _cells(text: str) -> list[str]:
    """Labels may hold spaces where semicolons, commas or tabs part the cells."""
    bare = re.sub(_GROUP, "_", text)
    if ";" in bare:
        return _CELLS[";"].findall(text)
    words = bare.split()
    has_decimal_commas = len(words) > 1 and all(
        NUMBER.fullmatch(word) and word.strip(",") == word for word in words if "," in word
    )
    if "," in bare and not has_decimal_commas:
        return _CELLS[","].findall(text)
    return (_CELLS["\t"] if bare.count("\t") > 1 else _WORD).findall(text)
