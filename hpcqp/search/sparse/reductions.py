"""Removing vertices whose best value follows from their neighbours', in exact integers."""

from array import array
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from hpcqp.model.graph import Graph, merged_edges
from hpcqp.model.proof_record import Reduction
from hpcqp.relaxations.cycles.adjacency import Adjacency
from hpcqp.support.arrays import Integers

_MOST_EDGES = 200  # a hub changes with each of its neighbours, and is not looked at every time
_STEPS_BETWEEN_POLLS = 256


class Reduced(NamedTuple):
    graph: Graph
    settled: int  # what the steps have added to the objective, in the graph's unit
    steps: Integers  # as in a proof
    # Each removed vertex's edges at that moment, from which its value is restored:
    degrees: Integers
    neighbours: Integers
    weights: Integers


def reduce(graph: Graph, must_stop: Callable[[], bool]) -> Reduced:
    """As far as they go, or until it must stop."""
    reducer, waiting = _Reducer(graph), deque(_candidates(graph).tolist())
    is_waiting, polls = set(waiting), 0
    while waiting and not (polls % _STEPS_BETWEEN_POLLS == 0 and must_stop()):
        is_waiting.discard(v := waiting.popleft())
        changed, polls = [u for u in reducer.remove(v) if u not in is_waiting], polls + 1
        waiting.extend(changed)
        is_waiting.update(changed)
    return reducer.result()


def _candidates(graph: Graph) -> Integers:
    ends, sizes = (
        np.append(graph.first, graph.second),
        np.tile(np.abs(graph.weights), 2).astype(float),
    )
    degrees, heaviest = np.bincount(ends, minlength=graph.n), np.zeros(graph.n)
    np.maximum.at(heaviest, ends, sizes)
    is_dominated = 2.001 * heaviest >= np.bincount(ends, sizes, graph.n)
    return np.flatnonzero(((degrees <= 3) | is_dominated) & ((degrees > 0) | (graph.squares > 0)))


class _Edges(dict[int, dict[int, int]]):
    """Those of the vertices that a step has touched. The rest stay in the graph's arrays."""

    def __init__(self, graph: Graph) -> None:
        self._starts, self._neighbours, edges = Adjacency.of(graph.n, graph.first, graph.second)
        self._weights = graph.weights[edges]

    def __missing__(self, v: int) -> dict[int, int]:
        own = slice(self._starts[v], self._starts[v + 1])
        self[v] = dict(
            zip(self._neighbours[own].tolist(), self._weights[own].tolist(), strict=True)
        )
        return self[v]

    def add(self, i: int, j: int, weight: int) -> None:
        if total := self[i].get(j, 0) + weight:
            self[i][j] = self[j][i] = total
        elif weight:
            del self[i][j], self[j][i]


class _Reducer:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._edges, self._squares = graph, _Edges(graph), graph.squares.tolist()
        self._settled, self._steps, self._degrees = 0, array("i"), array("i")
        self._neighbours, self._weights = array("i"), array("q")

    def remove(self, v: int) -> dict[int, int]:
        """If a reduction applies. Returns the edges that it had, or none."""
        edges, square = self._edges, self._squares[v]
        own = edges[v]
        if len(own) > _MOST_EDGES or not (own or square):
            return {}
        total, u, heaviest, are_two_valued = 0, -1, 0, True
        for j, weight in own.items():
            total += abs(weight)
            if self._squares[j]:
                are_two_valued = False
            elif abs(weight) > heaviest:
                u, heaviest = j, abs(weight)

        if heaviest and 2 * heaviest >= total + 2 * square:
            rule, gain, sign = Reduction.MERGE, square - heaviest, -1 if own[u] > 0 else 1
            for j, weight in own.items():
                if j != u:
                    edges.add(u, j, sign * weight)
        elif are_two_valued and len(own) <= 1:
            rule, gain, u = Reduction.SETTLE, -(total**2) // (4 * square), -1
        elif are_two_valued and len(own) == 3 and not square and total % 2 == 0:
            rule, gain, u = Reduction.STAR, -total // 2, -1
            (a, x), (b, y), (c, z) = own.items()
            for i, j, product, other in ((a, b, x * y, z), (a, c, x * z, y), (b, c, y * z, x)):
                edges.add(i, j, (abs(other) - total // 2) * (1 if product > 0 else -1))
        else:
            return {}
        for j in own:
            del edges[j][v]
        del edges[v]
        self._settled += gain
        self._steps.extend((rule, v, u))
        self._degrees.append(len(own))
        self._neighbours.extend(own)
        self._weights.extend(own.values())
        return own

    def result(self) -> Reduced:
        graph, touched, steps = self._graph, self._edges, np.array(self._steps).reshape(-1, 3)
        if len(steps):
            is_touched = np.zeros(graph.n, bool)
            is_touched[list(touched)] = is_touched[steps[:, 1]] = True
            first = np.repeat(list(touched), list(map(len, touched.values()))).astype(np.int32)
            second = np.fromiter(chain.from_iterable(touched.values()), np.int32)
            weights = np.fromiter(chain.from_iterable(map(dict.values, touched.values())), np.int64)
            once = (first < second) | ~is_touched[second]
            kept = ~(is_touched[graph.first] | is_touched[graph.second])
            pairs = (graph.first, first), (graph.second, second), (graph.weights, weights)
            left = merged_edges(graph.n, *(np.append(old[kept], new[once]) for old, new in pairs))
            graph = replace(graph, first=left.rows, second=left.columns, weights=left.values)
        record = map(np.array, (self._degrees, self._neighbours, self._weights))
        return Reduced(graph, self._settled, steps, *record)
