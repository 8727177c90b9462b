"""Biq Mac's .sparse and QOBLIB's .qs: one triangle of a symmetric Q. Minimise x'Qx, x binary."""

from hpcqp.formats.entries import read_entries
from hpcqp.formats.sums import Sum
from hpcqp.formats.table import Table
from hpcqp.model.problem import QP
from hpcqp.support import notices


def read(table: Table, offset: float) -> QP:
    entries = read_entries(table)
    is_whole_matrix = entries.all_listed_both_ways()
    repeats = entries.repeats(either_way=not is_whole_matrix)
    if repeats.any():
        raise entries.error(repeats, "is listed twice; give each entry of one triangle once")
    if is_whole_matrix:
        notices.warn("both triangles are listed, so each entry counts once in x'Qx, not twice")
    function = Sum()
    function.extend_exactly(
        entries.counted(twice=not is_whole_matrix), entries.rows, entries.columns
    )
    function.add_exactly(offset)
    return function.problem(table.n, binary=True)
