"""Lines `i j value` whose first two words are labels, and not places counted from 1."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from hpcqp.formats.entries import Entries
from hpcqp.formats.records import Record
from hpcqp.formats.spelling import NUMBER, bound, error_at, exact_number, quoted, with_wholes
from hpcqp.model.validation import MOST_VARIABLES, check_size
from hpcqp.support.errors import InputError


def whole(word: str) -> int | None:
    """The whole number that a word spells, also as numpy's savetxt writes it."""
    if word.isascii() and word.isdecimal() and len(word) < 100:
        return int(word)
    is_plain = NUMBER.fullmatch(word) and "," not in word
    return (
        int(value) if is_plain and abs(value := bound(word, 0)) < 1e15 and value % 1 == 0 else None
    )


def labelled(found: Iterable[Record], *, may_be_names: bool = False) -> Entries:
    """The variables are the labels that occur: sorted if all are whole numbers."""
    places: dict[str, int] = {}
    ends, values, lines, wholes = array("i"), array("d"), array("i"), {}
    for line, words in found:
        if len(words) != 3:
            cause = f"an entry is three words, `i j value`, but this line has {len(words)}"
            raise error_at(line, cause)
        for label in words[:2]:
            if label not in places:
                if not may_be_names and whole(label) is None:
                    raise error_at(line, f"the index {quoted(label)} is not a whole number")
                if len(places) == MOST_VARIABLES:
                    raise error_at(line, f"the variables are over the limit of {MOST_VARIABLES}")
            ends.append(places.setdefault(label, len(places)))
        if isinstance(value := exact_number(words[2], line), int):
            wholes[len(values)] = value
        values.append(value)
        lines.append(line)
    labels, indices = tuple(places), np.asarray(ends)
    numbers = [number for label in labels if (number := whole(label)) is not None]
    if len(numbers) == len(labels):
        order = {number: place for place, number in enumerate(sorted(set(numbers)))}
        labels = tuple(map(str, order))
        indices = np.array([order[number] for number in numbers], np.int32)[indices]
    exact = with_wholes(np.asarray(values), wholes)
    return Entries(len(labels), labels, indices[::2], indices[1::2], exact, lines.__getitem__)


def split_header(found: Iterator[Record]) -> tuple[tuple[int, int] | None, Iterator[Record]]:
    """The first line `n m` if there is one, and the other lines."""
    first = next(found, None)
    if first is None:
        raise InputError("the file holds no entries")
    if len(first[1]) == 2:
        n, m = map(whole, first[1])
        if n is not None and m is not None:
            return (n, m), found
    return None, chain([first], found)


def as_announced(entries: Entries, n: int, m: int, *, first: int) -> Entries:
    """With all the n variables of a header, counted from `first` unless the indices rule it out."""
    if m != (count := len(entries.values)):
        cause = f"the header announces {m}, but the file has {count}"
        raise InputError(f"too {'few' if count < m else 'many'} entries: {cause}")
    numbers = np.array([int(label) for label in entries.labels], object)
    first = 0 if 0 in numbers else 1 if n in numbers else first
    outside = np.array((numbers < first) | (numbers >= first + n), bool)
    if (wrong := outside[entries.rows] | outside[entries.columns]).any():
        raise entries.error(wrong, f"is out of range: not from {first} to {first + n - 1}")
    if n > MOST_VARIABLES and m:  # the size of an annealer, of which a few qubits are used
        return entries
    check_size(n)
    places = (numbers - first).astype(np.int32)
    labels = tuple(map(str, range(first, first + n)))
    rows, columns = places[entries.rows], places[entries.columns]
    return replace(entries, n=n, labels=labels, rows=rows, columns=columns)
