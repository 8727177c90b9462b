"""The numbers in a file that holds nothing else, and the lines that they stand on."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcqp.formats import commas
from hpcqp.formats.records import MOST_TITLE_LINES
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import (
    EXACT_WHOLES,
    FAILED_CELL,
    NUMBER,
    TO_PYTHON,
    coefficient,
    error_at,
    exact_number,
    quoted,
    spelled,
    with_wholes,
)
from hpcqp.model.validation import LARGEST_MAGNITUDE, MOST_NONZEROS, check_size
from hpcqp.support import notices
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.errors import InputError

_COMMENT = re.compile(
    rf"#(?!{FAILED_CELL})"
    r"|(?<![\w.])[!%]|//|^\s*(?:c(?:\s|$)|\*)"
    r"|[\u2192}]"  # the annotations in the thesis's own picture of its format
)
_NOT_PLAIN = re.compile(r"[^0-9eE+\-. \t]")
_QUOTED_OR_COMMA = re.compile(r'"([^"]*)"|,')
_WORD = re.compile(r"[^\s,;]+")
_SPACE = re.compile(r"\s")
_PIECE_CHARACTERS = 2**16


@dataclass(frozen=True)
class Table:
    values: Floats  # the first is the number of variables
    line_numbers: Integers  # of the lines that hold numbers
    line_lengths: Integers
    exact: Any  # `values`, unless one is a whole number that no double holds

    @property
    def n(self) -> int:
        return int(self.values[0])

    def line_of(self, position: int) -> int:
        """The line of `values[position]`, or the last if there is no such value."""
        row = np.searchsorted(np.cumsum(self.line_lengths[:-1]), position, side="right")
        return int(self.line_numbers[row])

    def error(self, position: int, cause: str) -> InputError:
        return error_at(self.line_of(position), cause)


def read_table(source: Source) -> Table:
    return _read(source, decimal_commas=False, commas_judged=False) or _read_with_commas(source)


def _read_with_commas(source: Source) -> Table:
    with notices.collecting():
        decimal_commas = commas.marks_decimals(_data_lines(source))
    if decimal_commas:
        notices.note("commas are read as decimal points")
    table = _read(source, decimal_commas, commas_judged=True)
    assert table is not None
    return table


def _read(source: Source, decimal_commas: bool, commas_judged: bool) -> Table | None:
    """The table, or None on meeting a comma that only the whole file can explain."""
    values, line_numbers, line_lengths = array("d"), array("i"), array("i")
    wholes: dict[int, int] = {}
    most = 0
    for line, text in _data_lines(source):
        if "," in text and not decimal_commas:
            if not commas_judged and commas.BETWEEN_DIGITS.search(text):
                return None
            text = text.replace(",", " ")
        before, text = len(values), text.replace(";", " ")
        for piece in _pieces(text) if len(text) > _PIECE_CHARACTERS else (text,):
            numbers = _numbers(piece, line)
            if math.hypot(*numbers) >= EXACT_WHOLES:
                wholes |= _wholes(piece, numbers, len(values))
            values.extend(numbers)
            most = most or (_most_numbers(values[0], line) if values else 0)
            if len(values) > most:
                raise error_at(line, f"far too many numbers for n = {values[0]:g}")
        if len(values) > before:
            line_numbers.append(line)
            line_lengths.append(len(values) - before)
    if not values:
        raise InputError("the file holds no numbers")
    doubles = np.frombuffer(values)
    exact = with_wholes(doubles, wholes)
    table = Table(doubles, np.asarray(line_numbers), np.asarray(line_lengths), exact)
    if max(table.values.max(), -table.values.min()) > LARGEST_MAGNITUDE:
        position = int((np.abs(table.values) > LARGEST_MAGNITUDE).argmax())
        value = spelled(table.values[position])
        raise table.error(position, f"{value} is over the limit of {LARGEST_MAGNITUDE:g} in size")
    return table


def _most_numbers(n: float, line: int) -> int:
    """Check the header, and say how many numbers any format could hold after it."""
    if not n.is_integer():
        raise error_at(line, f"the number of variables must be whole, not {spelled(n)}")
    try:
        check_size(int(n))
    except InputError as error:
        raise error_at(line, error) from None
    return 3 * min(int(n) ** 2, MOST_NONZEROS) + 1000


def _data_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Lines without comments, a title or a spreadsheet's quotes."""
    titles: list[tuple[int, str]] = []
    started = False
    for line, text in source.lines():
        if not started or _NOT_PLAIN.search(text):
            if comment := _COMMENT.search(text):
                text = text[: comment.start()]
            if '"' in text:
                text = _QUOTED_OR_COMMA.sub(lambda match: match[1] or ";", text) + ";"
            if not _WORD.search(text):
                continue
        if not started and (word := _first_word_of_title(text)):
            titles.append((line, word))
            if len(titles) > MOST_TITLE_LINES:
                break
            continue
        started = True
        yield line, text
    if titles and not started:
        line, word = titles[0]
        raise error_at(line, f"{quoted(word)} is not a number, nor the start of a known format")
    for line, _ in titles:
        notices.note(f"line {line} is taken as a title")


def _first_word_of_title(text: str) -> str | None:
    words = _WORD.findall(text[:200])
    if len(text) > 200:
        del words[-1:]  # it may have been cut
    return next((word for word in words if not NUMBER.fullmatch(word)), None)


def _pieces(text: str) -> Iterator[str]:
    """A long line in parts, since a list of all its words would be many times its size."""
    start = 0
    while gap := _SPACE.search(text, start + _PIECE_CHARACTERS):
        yield text[start : gap.start()]
        start = gap.end()
    yield text[start:]


def _numbers(text: str, line: int) -> list[float]:
    return (
        plain_numbers(text)
        or plain_numbers(text.translate(TO_PYTHON))
        or [coefficient(word.replace(",", "."), line) for word in text.split()]
    )


def plain_numbers(text: str) -> list[float] | None:
    """The quick way, for a text that holds nothing unusual. float() would take nan and 1_0."""
    try:
        return None if _NOT_PLAIN.search(text) else list(map(float, text.split()))
    except ValueError:
        return None


def _wholes(text: str, values: list[float], start: int) -> dict[int, int]:
    """By their places, the whole numbers that the doubles are not."""
    words = enumerate(zip(text.split(), values, strict=True), start)
    large = {
        k: word for k, (word, value) in words if EXACT_WHOLES <= abs(value) <= LARGEST_MAGNITUDE
    }
    return {k: x for k, word in large.items() if isinstance(x := exact_number(word, 0), int)}
