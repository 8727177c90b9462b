"""Biq Mac's .sparse format: one triangle of a symmetric Q. Minimise x'Qx over binary x."""

import numpy as np

from hpcqp.formats.entries import read_entries
from hpcqp.formats.table import Table
from hpcqp.model.problem import BoxQP
from hpcqp.support import notices


def read(table: Table) -> BoxQP:
    entries = read_entries(table)
    is_whole_matrix = entries.all_listed_both_ways()
    repeats = entries.repeats(either_way=not is_whole_matrix)
    if repeats.any():
        raise entries.error(repeats, "is listed twice; give each entry of one triangle once")
    Q = entries.matrix()
    if is_whole_matrix:
        notices.warn("both triangles are listed, so each entry counts once in x'Qx, not twice")
        Q += Q.T
    else:
        Q += Q.T
        Q *= 2
        np.fill_diagonal(Q, Q.diagonal() / 2)
    return BoxQP(Q, 0, sense="min", binary=True)
