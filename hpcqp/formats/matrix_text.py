"""A square matrix as text, a row a line, with or without the labels that pandas writes."""

from typing import Any

import numpy as np

from hpcqp.formats import lists
from hpcqp.formats.records import MEANT_AS_NUMBER, MOST_TITLE_LINES, Record, are_numbers, records
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import EXACT_WHOLES, error_at, exact_number, quoted, with_wholes
from hpcqp.formats.sums import Sum
from hpcqp.formats.table import plain_numbers
from hpcqp.model import validation
from hpcqp.model.problem import QP
from hpcqp.support import notices
from hpcqp.support.errors import InputError


def read(source: Source) -> QP:
    heads, firsts, rests = _lines(source)
    # The last line is a row for certain. With a label before it, it is one word too long.
    kinds = [
        (len(rest), isinstance(rest, list), are_numbers([word]))
        for (_, word), rest in zip(firsts, rests, strict=True)
    ]
    width, count, has_labels = len(rests[-1]) + 1, len(rests), not kinds[-1][2]
    alike = 2 if has_labels else 3  # among names, one may be a number
    rows = next((k for k in range(count) if kinds[-1 - k][:alike] != kinds[-1][:alike]), count)
    if not has_labels and rows == width - 1:
        above = heads.get(count - rows - 1, (0, []))[1]
        has_labels = _are_labels([word for _, word in firsts[-rows:]], above)
    n = width - has_labels
    if n < 1:
        raise error_at(firsts[-1][0], f"{quoted(firsts[-1][1])} is not a number")
    if count >= n > rows and kinds[-1 - rows][0] == width - 1:
        _row(firsts[-1 - rows], rests[-1 - rows], has_labels)  # names the word that is no number
    if count - n not in range(MOST_TITLE_LINES + 2) or rows < n:
        line = firsts[-1 - rows][0] if rows < min(n, count) else firsts[-1][0]
        raise error_at(line, f"expected a square matrix: {n} lines of {n} numbers, like the last")
    columns = _column_labels([heads[k] for k in range(count - n)], n, has_labels)
    names = [word for _, word in firsts[-n:]] if has_labels else columns

    matrix = [_row(*row, has_labels) for row in zip(firsts[-n:], rests[-n:], strict=True)]
    Q = np.array(matrix)
    if has_labels and names and columns and names != columns:
        if sorted(names) == sorted(columns):
            Q = Q[:, [columns.index(name) for name in validation.names(names, n)]]
        elif _counts(names):
            names = columns
        elif not _counts(columns):
            raise InputError("the labels of the columns are not those of the rows")
    function, (i, j) = Sum(), np.nonzero(Q)
    function.extend_exactly(Q[i, j], i, j)
    return function.problem(n, binary=True, variable_names=names)


def _lines(source: Source) -> tuple[dict[int, Record], list[tuple[int, str]], list[Any]]:
    """The first few lines as words; then each line's first word, and its other numbers."""
    heads, firsts, rests = {}, [], []
    for count, (line, words) in enumerate(records(source)):
        size = max(count - MOST_TITLE_LINES, len(words) - 1, 1)
        validation.check_dense_size(size, "a matrix that is written out in full")
        if is_head := count <= MOST_TITLE_LINES:
            heads[count] = line, words
        firsts.append((line, words[0]))
        is_text = is_head and not are_numbers(words[1:])
        rests.append(words[1:] if is_text else _numbers(line, words[1:]))
    if not rests:
        raise InputError("the file holds no numbers")
    return heads, firsts, rests


def _are_labels(starts: list[str], above: list[str]) -> bool:
    """Whether a first column of numbers holds labels, given the line above it."""
    count = len(starts)
    if len(above) > count and MEANT_AS_NUMBER.search(above[0]):  # a matrix with a bad corner
        return False
    if _counts(starts) and (count > 1 or above):
        if len(above) < count:
            notices.guess("the first column is taken as the rows' labels")
        return True
    if sorted(above[-count:]) == sorted({*starts}) and all(map(str.isdecimal, starts)):
        notices.warn("the first row and the first column are taken as labels")
        return True
    return False


def _column_labels(heads: list[Record], n: int, has_labels: bool) -> list[str] | None:
    """From the lines above the matrix: titles, and then labels or the size."""
    labels = None
    if heads:
        words = heads[-1][1]
        if words == [str(n)] or (words == [str(n)] * 2 and n > 2):
            heads.pop()
        elif len(words) in (n, n + has_labels) and (
            has_labels or _counts(words) or not any(are_numbers([word]) for word in words)
        ):
            labels = heads.pop()[1][-n:]
    for line, words in heads:
        if sum(are_numbers([word]) for word in words) > len(words) / 2:
            raise error_at(line, f"expected a square matrix, but {n} lines of {n} numbers follow")
        notices.guess(f"line {line} is taken as a title")
    return labels


def _counts(words: list[str]) -> bool:
    """Whether these are the labels 0, 1, ... or 1, 2, ..."""
    numbers = [lists.whole(word) for word in words]
    return any(numbers == list(range(first, first + len(words))) for first in (0, 1))


def _row(first: tuple[int, str], rest: Any, has_labels: bool) -> Any:
    line, word = first
    rest = _numbers(line, rest) if isinstance(rest, list) else rest
    return rest if has_labels else np.concatenate([_numbers(line, [word]), rest])


def _numbers(line: int, words: list[str]) -> Any:
    values = plain_numbers(" ".join(words))
    if values and len(values) == len(words) and max(map(abs, values)) < EXACT_WHOLES:
        return np.array(values)
    exact = [exact_number(word, line) for word in words]
    wholes = {k: value for k, value in enumerate(exact) if isinstance(value, int)}
    return with_wholes(np.array(exact, float), wholes)
