"""Matrix Market files. scipy's reader is not used: it takes 1,5 for 1 and 1D+02 for 1."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from hpcqp.formats import lists
from hpcqp.formats.entries import Entries
from hpcqp.formats.records import Record, records
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import error_at, exact_number, with_wholes
from hpcqp.formats.sums import Sum
from hpcqp.model.problem import QP
from hpcqp.model.validation import check_size
from hpcqp.support.errors import InputError

_KIND = re.compile(
    r"\W*matrixmarket\W+matrix\W+(coordinate|array)\W+(real|double|integer|pattern)"
    r"\W+(general|symmetric)\W*"
)


def read(source: Source, banner_line: int, banner: str) -> QP:
    if not (kind := _KIND.fullmatch(banner.lower())):
        raise error_at(banner_line, "expected a real Matrix Market matrix, general or symmetric")
    is_listed, is_symmetric = kind[1] == "coordinate", kind[3] == "symmetric"
    found = (record for record in records(source) if record[0] > banner_line)
    line, words = next(found, (banner_line, []))
    sizes = [size for word in words if (size := lists.whole(word)) is not None]
    if not len(sizes) == len(words) == 2 + is_listed or sizes[0] != sizes[1]:
        raise error_at(line, f"expected the size of a square matrix, `n n{' entries' * is_listed}`")
    check_size(n := sizes[0])
    if is_listed:
        ones = ["1"] * (kind[2] == "pattern")
        entries = lists.labelled((line, words + ones) for line, words in found)
        entries = lists.as_announced(entries, n, sizes[2], first=1)
        if entries.labels[0] != "1":
            raise InputError("an index is 0, but this format counts from 1")
        if is_symmetric and (repeats := entries.repeats(either_way=True)).any():
            raise entries.error(repeats, "is listed twice; a symmetric matrix lists one triangle")
    else:
        entries = _by_columns(found, n, is_symmetric)
    function = Sum()
    function.extend_exactly(entries.counted(twice=is_symmetric), entries.rows, entries.columns)
    return function.problem(n, binary=True)


def _by_columns(found: Iterator[Record], n: int, is_symmetric: bool) -> Entries:
    values, wholes = array("d"), {}
    for line, words in found:
        for word in words:
            if isinstance(value := exact_number(word, line), int):
                wholes[len(values)] = value
            values.append(value)
    needed = n * (n + 1) // 2 if is_symmetric else n * n
    if len(values) != needed:
        raise InputError(f"the matrix needs {needed} numbers, but the file has {len(values)}")
    columns, rows = np.triu_indices(n) if is_symmetric else np.divmod(np.arange(n * n), n)
    return Entries(n, (), rows, columns, with_wholes(np.asarray(values), wholes), lambda _: 0)
