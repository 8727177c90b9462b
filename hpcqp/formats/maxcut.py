"""Weighted graphs, as rudy and Gset list them. Maximise the weight of a cut."""

from hpcqp.formats.entries import read_entries
from hpcqp.formats.table import Table
from hpcqp.model.discrete import cut_problem
from hpcqp.model.problem import BoxQP
from hpcqp.support import notices


def read(table: Table) -> BoxQP:
    edges = read_entries(table)
    repeats = edges.repeats(either_way=True)
    if edges.all_listed_both_ways():
        cause = "is listed in both directions, like every edge, which doubles each cut"
        raise edges.error(repeats, f"{cause}; list each edge once")
    if repeats.any():
        notices.warn(str(edges.error(repeats, "is listed again; repeated edges add up")))
    if (loops := edges.rows == edges.columns).any():
        notices.warn(str(edges.error(loops, "is a loop; no cut holds one, so loops are left out")))
    return cut_problem(table.n, edges.rows, edges.columns, edges.values)
