"""What the two formats with a whole matrix share: .in (n, c, Q) and the thesis's (n, A, b, c)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hpcqp.formats.spelling import error_at, spelled
from hpcqp.formats.table import Table
from hpcqp.support.arrays import Floats

_PRINTING_ERROR = 1e-5


def surplus(table: Table) -> int:
    """How many numbers the table has beyond n, one vector and one matrix."""
    return len(table.values) - 1 - table.n * (table.n + 1)


def matrix_after(table: Table, skipped: int) -> Floats:
    return table.values[1 + skipped :][: table.n**2].reshape(table.n, table.n)


def exact_matrix_after(table: Table, skipped: int) -> Any:
    _check_alignment(table, matrix_after(table, skipped))
    return table.exact[1 + skipped :][: table.n**2].reshape(table.n, table.n)


def is_symmetric(matrix: Floats) -> bool:
    return all(
        np.allclose(matrix[i, :i], matrix[:i, i], rtol=_PRINTING_ERROR, atol=0)
        for i in range(len(matrix))
    )


def check_count(table: Table, needed: int, layout: str, hint: str = "") -> None:
    """Refuse a table without exactly `needed` numbers after n, at the likeliest place."""
    found = len(table.values) - 1
    if found != needed:
        cause = (
            f"too {'few' if found < needed else 'many'} numbers: n = {table.n} needs {needed} "
            f"after it ({layout}), but the file has {found}{hint}"
        )
        _check_rows(table, f"; {cause}")
        raise table.error(needed + 1, cause)


def _check_alignment(table: Table, matrix: Floats) -> None:
    """A short row and a long one keep the count right, but shift every entry between them."""
    if len(table.line_lengths) == table.n + 2 + surplus(table) and not is_symmetric(matrix):
        _check_rows(table, "")


def _check_rows(table: Table, consequence: str) -> None:
    """If the file has a row a line, blame the first row of another length."""
    lengths = table.line_lengths[1 : table.n + 2]
    odd = np.flatnonzero(lengths != table.n)
    one_row_a_line = len(table.line_lengths) - table.n in (2, 3) and table.line_lengths[0] == 1
    if one_row_a_line and len(odd) and len(odd) < len(lengths):
        line = int(table.line_numbers[1 + odd[0]])
        raise error_at(line, f"a row of {lengths[odd[0]]} numbers, not {table.n}{consequence}")


def text_of(rows: Iterable[Iterable[float]]) -> str:
    return "".join(" ".join(map(spelled, row)) + "\n" for row in rows)
