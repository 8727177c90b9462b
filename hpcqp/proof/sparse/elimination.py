"""The ELIMINATE rule: a graph's exact minimum, taken over one vertex after another."""

import numpy as np

from hpcqp.model.graph import Graph
from hpcqp.proof.rejection import require
from hpcqp.support.arrays import Integers

MOST_NEIGHBOURS = 24  # of a vertex when its turn comes


def eliminated_minimum(graph: Graph, order: Integers) -> int:
    """A table has an axis for each of some vertices, in order, and waits for the first of them."""
    require(not graph.squares.any(), "a vertex to eliminate is not two-valued")
    require(np.array_equal(np.sort(order), np.arange(graph.n)), "the order needs each vertex once")
    turn = np.argsort(order)
    ends = np.sort([turn[graph.first], turn[graph.second]], axis=0)
    edges: list[dict[int, int]] = [{} for _ in range(graph.n)]
    for v, later, weight in zip(*ends.tolist(), graph.weights.tolist(), strict=True):
        edges[v][later] = weight
    waiting: dict[int, list[tuple[list[int], Integers]]] = {}
    total = 0
    for v, own in enumerate(edges):
        tables = waiting.pop(v, [])
        others = sorted(set(own).union(*(axes[1:] for axes, _ in tables)))
        require(len(others) <= MOST_NEIGHBOURS, "the order makes a table that is too large")

        # The value with v at 1, and at -1. Index 0 of an axis is 1.
        at_one = np.zeros(2 ** len(others), np.int64)
        for k, j in enumerate(reversed(others)):
            np.subtract(at_one[: 2**k], own.get(j, 0), out=at_one[2**k : 2 ** (k + 1)])
            if j in own:
                at_one[: 2**k] += own[j]
        at_one = at_one.reshape((2,) * len(others))
        at_minus_one = -at_one
        for axes, table in tables:
            shape = [1 + (j in axes) for j in others]
            at_one = at_one + table[0].reshape(shape)
            at_minus_one = at_minus_one + table[1].reshape(shape)
        if others:
            waiting.setdefault(others[0], []).append((others, np.minimum(at_one, at_minus_one)))
        else:
            total += int(min(at_one, at_minus_one))
    return total
