"""Repeating a proof's reductions in integers. None may raise the graph's minimum."""

from array import array
from dataclasses import replace

import numpy as np

from hpcqp.model.graph import Graph, merged_edges
from hpcqp.model.proof_record import Reduction
from hpcqp.proof.rejection import Rejection, require
from hpcqp.support.arrays import Integers


def reduced(graph: Graph, steps: Integers) -> tuple[Graph, int]:
    """What is left, and what the steps have added to the objective, in the graph's unit."""
    if not steps.size:
        return graph, 0
    require(steps.shape[1] == 3, "a reduction is three numbers")
    require(((steps[:, 1] >= 0) & (steps[:, 1] < graph.n)).all(), "a reduction has no such vertex")
    turns = np.full(graph.n, len(steps))
    turns[steps[:, 1]] = np.arange(len(steps))
    require(np.count_nonzero(turns < len(steps)) == len(steps), "a vertex is removed twice")

    is_touched = np.minimum(turns[graph.first], turns[graph.second]) < len(steps)
    edges, settled = _Edges(turns.tolist(), len(steps)), 0
    columns = graph.first, graph.second, graph.weights
    for edge in zip(*(column[is_touched].tolist() for column in columns), strict=True):
        edges.add(*edge)
    squares = graph.squares.tolist()
    for number, (rule, v, u) in enumerate(steps.tolist()):
        try:
            settled += _apply(rule, edges.take(v), squares[v], u, squares, edges)
        except Rejection as cause:
            raise Rejection(f"reduction {number}, of vertex {v}: {cause}") from None
    left = (
        np.append(column[~is_touched], added)
        for column, added in zip(columns, edges.left, strict=True)
    )
    first, second, weights = merged_edges(graph.n, *left)
    return replace(graph, first=first, second=second, weights=weights), settled


class _Edges:
    """Each is kept with the end that goes first, or in `left` if both stay."""

    def __init__(self, turns: list[int], never: int) -> None:
        self._turns, self._never = turns, never
        self._kept: dict[int, dict[int, int]] = {}
        self.left = array("i"), array("i"), array("q")

    def add(self, i: int, j: int, weight: int) -> None:
        if self._turns[j] < self._turns[i]:
            i, j = j, i
        if self._turns[i] == self._never:
            for column, entry in zip(self.left, (i, j, weight), strict=True):
                column.append(entry)
        else:
            own = self._kept.setdefault(i, {})
            own[j] = own.get(j, 0) + weight

    def take(self, v: int) -> dict[int, int]:
        return {j: weight for j, weight in self._kept.pop(v, {}).items() if weight}


def _apply(
    rule: int, own: dict[int, int], square: int, u: int, squares: list[int], edges: _Edges
) -> int:
    if rule == Reduction.MERGE:
        require(u in own and not squares[u], f"{u} is no two-valued neighbour")
        weight = own.pop(u)
        is_heavy = abs(weight) >= sum(map(abs, own.values())) + 2 * square
        require(is_heavy, f"the edge to {u} does not outweigh the rest")
        for j, other in own.items():
            edges.add(u, j, -other if weight > 0 else other)
        return square - abs(weight)
    require(u == -1, "only MERGE names a neighbour")
    require(not any(squares[j] for j in own), "a neighbour is not two-valued")
    if rule == Reduction.SETTLE:
        require(len(own) <= 1, "it has more than one edge")
        pull = sum(map(abs, own.values()))
        return square - pull if pull >= 2 * square else -(pull**2) // (4 * square)
    require(rule == Reduction.STAR, f"there is no reduction {rule}")
    require(len(own) == 3 and not square, "it is not two-valued with three edges")
    (a, x), (b, y), (c, z) = own.items()
    # Its least value as a function of the neighbours is even, and so a sum over their pairs.
    same, c_off, b_off, a_off = (-abs(x + s * y + t * z) for s in (1, -1) for t in (1, -1))
    fourfold = {
        (a, b): same + c_off - b_off - a_off,
        (a, c): same - c_off + b_off - a_off,
        (b, c): same - c_off - b_off + a_off,
    }
    require(not any(weight % 4 for weight in fourfold.values()), "the new weights are not whole")
    for (i, j), weight in fourfold.items():
        edges.add(i, j, weight // 4)
    return same - sum(fourfold.values()) // 4
