"""The numbers in a file that holds nothing else, and the lines that they stand on."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hpcqp.formats import commas
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import NUMBER, TO_PYTHON, coefficient, error_at, quoted, spelled
from hpcqp.model.validation import LARGEST_MAGNITUDE, check_size
from hpcqp.support import notices
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.errors import InputError

_COMMENT = re.compile(
    r"#(?!N/A|DIV/0|VALUE!|REF!|NUM!)"  # a spreadsheet's failed cell is no comment
    r"|(?<![\w.])[!%]|//|^\s*(?:c(?:\s|$)|\*)"
    r"|[\u2192}]"  # the annotations in the thesis's own picture of its format
)
_NOT_PLAIN = re.compile(r"[^0-9eE+\-. \t]")
_NOT_IN_A_NUMBER = re.compile(r"[^0-9eE+\-.\s]")
_QUOTED_OR_COMMA = re.compile(r'"([^"]*)"|,')
_WORD = re.compile(r"[^\s,;]+")
_SPACE = re.compile(r"\s")
_MOST_TITLE_LINES = 5
_PIECE_CHARACTERS = 2**16


@dataclass(frozen=True)
class Table:
    values: Floats  # the first is the number of variables
    line_numbers: Integers  # of the lines that hold numbers
    line_lengths: Integers

    @property
    def n(self) -> int:
        return int(self.values[0])

    def error(self, position: int, cause: str) -> InputError:
        """An error on the line of `values[position]`, or on the last if there is no such value."""
        row = np.searchsorted(np.cumsum(self.line_lengths[:-1]), position, side="right")
        return error_at(int(self.line_numbers[row]), cause)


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
    most = 0
    for line, text in _data_lines(source):
        if "," in text and not decimal_commas:
            if not commas_judged and commas.BETWEEN_DIGITS.search(text):
                return None
            text = text.replace(",", " ")
        before = len(values)
        for piece in _pieces(text.replace(";", " ")):
            values.extend(_numbers(piece, line))
            most = most or (_most_numbers(values[0], line) if values else 0)
            if len(values) > most:
                raise error_at(line, f"far too many numbers for n = {values[0]:g}")
        if len(values) > before:
            line_numbers.append(line)
            line_lengths.append(len(values) - before)
    if not values:
        raise InputError("the file holds no numbers")
    table = Table(np.frombuffer(values), np.asarray(line_numbers), np.asarray(line_lengths))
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
    return 3 * int(n) ** 2 + 1000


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
            if len(titles) > _MOST_TITLE_LINES:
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
    plain = text.translate(TO_PYTHON) if _NOT_PLAIN.search(text) else text
    if plain is text or not _NOT_IN_A_NUMBER.search(plain):  # float() would take nan and 1_0
        try:
            return list(map(float, plain.split()))
        except ValueError:
            pass
    return [coefficient(word.replace(",", "."), line) for word in text.split()]
