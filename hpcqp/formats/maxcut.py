"""Weighted graphs, as rudy and Gset list them. Maximise the weight of a cut."""

import numpy as np

from hpcqp import notices
from hpcqp.formats.entries import read_entries
from hpcqp.formats.table import Table
from hpcqp.problem import BoxQP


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
    weights = edges.matrix()
    np.fill_diagonal(weights, 0)
    weights += weights.T
    # An edge is cut when x_i + x_j - 2 x_i x_j is 1.
    return BoxQP(-2 * weights, weights.sum(axis=1), sense="max", binary=True)
