"""Telling a bare matrix or a list of edges, which have no first line, from the formats that do."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from hpcqp.formats.lists import whole
from hpcqp.formats.records import Record, after_titles, are_numbers, records
from hpcqp.formats.source import Source
from hpcqp.support import notices
from hpcqp.support.errors import InputError


class Grid(NamedTuple):
    """What a file whose lines are all equally long could be."""

    is_matrix: bool
    is_list: bool  # of pairs of indices, each perhaps with a value
    has_loops: bool
    may_have_header: bool  # pairs whose first could be `n m`


def grid_of(source: Source) -> Grid | None:
    with notices.collecting(), suppress(InputError):  # the reader will tell
        return _grid(after_titles(records(source)))
    return None


def _grid(found: Iterator[Record]) -> Grid | None:
    first = next(found, (0, []))[1]
    width, count, largest = len(first), 1, 0
    if width < 2 or not are_numbers(first):
        return None
    start = [whole(word) for word in first]
    is_list = width <= 3 and all(index is not None and index >= 0 for index in start[:2])
    has_loops, is_numbered = start[0] == start[1], start[0] == 0
    for _, words in found:
        if len(words) != width:
            return None
        i, j = whole(words[0]), whole(words[1])
        is_numbered &= i == count
        count += 1
        if i is None or j is None or min(i, j) < 0:
            is_list = False
        else:
            has_loops, largest = has_loops or i == j, max(largest, i, j)
    if count == 1:
        return None
    has_labels_above = count == width + 1 and start == list(range(width))
    is_matrix = count == width or has_labels_above or (count == width - 1 and is_numbered)
    n, m = start[0] or 0, start[1] or 0
    may_have_header = width == 2 and n >= largest and (m == count - 1 or m > n)
    return Grid(is_matrix, is_list, has_loops, may_have_header) if is_matrix or is_list else None
