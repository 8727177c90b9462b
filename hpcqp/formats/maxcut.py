"""Weighted graphs, as rudy and Gset list them. Maximise the weight of a cut."""

import numpy as np

from hpcqp.formats.entries import Entries, read_entries
from hpcqp.formats.sums import Sum
from hpcqp.formats.table import Table
from hpcqp.model.discrete import cut_problem
from hpcqp.model.problem import BoxQP
from hpcqp.model.validation import check_size
from hpcqp.support import notices


def read(table: Table) -> BoxQP:
    return problem(read_entries(table, may_lack_values=True), is_named=False)


def problem(edges: Entries, *, is_named: bool) -> BoxQP:
    check_size(edges.n)
    repeats = edges.repeats(either_way=True)
    if edges.all_listed_both_ways():
        cause = "is listed in both directions, like every edge, which doubles each cut"
        raise edges.error(repeats, f"{cause}; list each edge once")
    if repeats.any():
        notices.warn(str(edges.error(repeats, "is listed again; repeated edges add up")))
    if (loops := edges.rows == edges.columns).any():
        notices.warn(str(edges.error(loops, "is a loop; no cut holds one, so loops are left out")))
    weights = Sum()
    weights.extend_exactly(edges.values, edges.rows, edges.columns)
    ends = np.asarray(weights.first), np.asarray(weights.second)
    return cut_problem(
        edges.n, *ends, np.asarray(weights.weights), edges.labels if is_named else None
    )
