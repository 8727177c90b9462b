"""Graphs as lines `u v` or `u v weight`, with any labels. Maximise the weight of a cut."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from hpcqp.formats import lists, maxcut
from hpcqp.formats.entries import Entries
from hpcqp.formats.records import MEANT_AS_NUMBER, MOST_TITLE_LINES, Record, are_numbers, records
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import NUMBER, error_at, quoted
from hpcqp.model.problem import QP
from hpcqp.support import notices

_COLUMNS = (
    re.compile(r"source|src|from|tail|(node|vertex)_?(1|a|from)", re.IGNORECASE),
    re.compile(r"target|dst|dest|to|head|(node|vertex)_?(2|b|to)", re.IGNORECASE),
    re.compile(r"weight|w|value|cost", re.IGNORECASE),
)
_WEIGHT = re.compile(r"""[{,]\s*["']weight["']\s*:\s*(?:(?:np|numpy)\.\w+\()?([^,})]*)""")
_LINES_SEARCHED = 50


def read(source: Source) -> QP:
    found = _without_titles(records(source))
    head = list(islice(found, _LINES_SEARCHED))
    header, found = None, chain(head, found)
    if len(head) != 1 and all(len(words) == 3 and are_numbers(words) for _, words in head[1:]):
        header, found = lists.split_header(found)
    edges = lists.labelled(_weighted(found), may_be_names=not header)
    if header:
        edges = lists.as_announced(edges, *header, first=1)
    elif _starts_apart(edges):
        notices.guess(str(edges.error(edges.rows == 0, "is taken as an edge, not as a title")))
    return maxcut.problem(edges, is_named=not header or edges.labels[0] != "1")


def _starts_apart(edges: Entries) -> bool:
    """Whether the first line joins two names that never come again, as `Roads of 2021` would."""
    has_names = edges.n > 2 and not are_numbers([*edges.labels[:2]])
    return has_names and min(edges.rows[1:].min(), edges.columns[1:].min()) > 1


def _without_titles(found: Iterator[Record]) -> Iterator[Record]:
    head = list(islice(found, _LINES_SEARCHED))
    for _ in range(MOST_TITLE_LINES + 1):
        if len(head) < 2:
            break
        line, words = head[0]
        vertices = {end for _, later in head[1:] for end in later[:2]}
        if vertices & {*words[:2]}:
            break
        source, target, weight = (any(map(name.fullmatch, words)) for name in _COLUMNS)
        if source and target and not any(map(NUMBER.fullmatch, words)):
            return _chosen(chain(head[1:], found), line, words)
        if weight and (source or target) and len(words) == 2:
            raise error_at(line, "the columns must be source, target and perhaps weight")
        if not _is_title(words, vertices):
            break
        notices.guess(f"line {head.pop(0)[0]} is taken as a title")
    return chain(head, found)


def _is_title(words: list[str], vertices: set[str]) -> bool:
    """Judged beside the vertices of the next lines. An edge with a bad weight is no title."""
    if NUMBER.fullmatch(words[0]) or words[-1][0] == "{":
        return False
    if len(words) == 1 or (len(words) > 2 and not MEANT_AS_NUMBER.search(words[-1])):
        return True
    has_names = not NUMBER.fullmatch(words[1])
    return has_names and (are_numbers([*vertices]) or words in (["u", "v"], ["i", "j"]))


def _chosen(found: Iterator[Record], line: int, titles: list[str]) -> Iterator[Record]:
    """The columns that the titles name. pandas leaves its first column without one."""
    columns = [k for name in _COLUMNS for k, word in enumerate(titles) if name.fullmatch(word)]
    is_repeated = any(sum(map(bool, map(name.fullmatch, titles))) > 1 for name in _COLUMNS)
    if len(columns) == 2 and len(titles) == 3:
        columns.append(3 - sum(columns))
        notices.guess(f"the column {quoted(titles[columns[2]])} is taken as the weights")
    if is_repeated or (len(columns) == 2 and len(titles) > 2):
        raise error_at(line, "the columns are ambiguous; name them source, target and weight")
    width = 0
    for number, words in found:
        width = width or len(words)
        if len(words) != width or width - len(titles) not in (0, 1):
            raise error_at(number, f"{len(words)} cells under the {len(titles)} of line {line}")
        yield number, [words[k - len(titles)] for k in columns]


def _weighted(found: Iterator[Record]) -> Iterator[Record]:
    has_weights, bare_line = False, 0
    for line, words in found:
        weight = None
        if words[-1][0] == "{":
            weight = _weight(line, words.pop())
            words += [] if weight is None else [weight]
        if len(words) not in (2, 3) or (weight and len(words) == 2):
            cause = f"an edge is `u v` or `u v weight`, not {quoted(' '.join(words))}"
            raise error_at(line, cause)
        has_weights |= len(words) == 3
        if len(words) == 2:
            bare_line, words = bare_line or line, [*words, "1"]
        yield line, words
    if has_weights and bare_line:
        notices.warn(f"line {bare_line}: an edge without a weight counts 1")


def _weight(line: int, attributes: str) -> str | None:
    """From the dictionary that networkx writes, which is searched and never evaluated."""
    weights = _WEIGHT.findall(attributes)
    if attributes[-1] != "}" or attributes.count("{") > 1 or len(weights) > 1:
        raise error_at(line, f"expected {{'weight': number}}, not {quoted(attributes)}")
    return str(weights[0]).strip() if weights else None
