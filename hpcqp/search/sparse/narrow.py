"""Solving a graph exactly by dynamic programming, if it has a narrow tree decomposition."""

import heapq
from collections.abc import Callable

import numpy as np

from hpcqp.model.graph import Graph
from hpcqp.relaxations.cycles.adjacency import Adjacency
from hpcqp.support.arrays import Floats, Integers

_ENTRIES_A_VERTEX, _MOST_ENTRIES = 2**13, 2**28  # of all tables; beyond, another bound is quicker
_MOST_NEIGHBOURS = 20
_SAMPLE = 2000  # vertices, by which a larger graph is judged first
_STEPS_BETWEEN_POLLS = 16


def narrow_order(graph: Graph, adjacency: Adjacency, must_stop: Callable[[], bool]) -> list[int]:
    """An order of elimination whose tables are affordable, or else none."""
    if graph.squares.any() or len(graph.weights) > _MOST_NEIGHBOURS // 2 * graph.n:
        return []

    def neighbours(v: int) -> list[int]:
        return adjacency.neighbours[adjacency.starts[v] : adjacency.starts[v + 1]].tolist()

    if graph.n > _SAMPLE:
        ball, reached = {graph.n // 2}, [graph.n // 2]
        for v in reached:
            if len(ball) < _SAMPLE and len(around := neighbours(v)) <= _SAMPLE:  # not through a hub
                reached += [u for u in around if u not in ball]
                ball.update(around)
        if not _least_fill({v: ball.intersection(neighbours(v)) for v in ball}, must_stop):
            return []
    around_each = {}
    for v in range(graph.n):
        around_each[v] = set(neighbours(v))
        if v % _SAMPLE == 0 and must_stop():
            return []
    return _least_fill(around_each, must_stop)


def _least_fill(around: dict[int, set[int]], must_stop: Callable[[], bool]) -> list[int]:
    """Always the vertex whose neighbours lack the fewest edges among them, as last counted."""

    def key(v: int) -> tuple[float, int, int]:
        own = around[v]
        if len(own) > _MOST_NEIGHBOURS:
            return np.inf, len(own), v
        return len(own) * (len(own) - 1) - sum(len(own & around[u]) for u in own), len(own), v

    keys = {v: (0.0, 0, v) for v in around}
    heap, order = sorted(keys.values()), list[int]()
    entries, polls = min(_ENTRIES_A_VERTEX * len(around), _MOST_ENTRIES), 0
    while around:
        entry, polls = heapq.heappop(heap), polls + 1
        if polls % (4 * _STEPS_BETWEEN_POLLS) == 0 and must_stop():
            return []
        if keys.get(v := entry[2]) is not entry:
            continue
        changed = {v}
        if entry[1] or not around[v]:  # it has been counted
            del keys[v]
            changed = around.pop(v)
            order.append(v)
            if len(changed) > _MOST_NEIGHBOURS or (entries := entries - 2 ** len(changed)) < 0:
                return []
            for u in changed:
                around[u] |= changed
                around[u] -= {u, v}
        for u in changed:
            keys[u] = key(u)
            heapq.heappush(heap, keys[u])
    return order


def minimiser(graph: Graph, order: list[int], must_stop: Callable[[], bool]) -> Floats | None:
    """None if it had to stop. Vertices are named by their turn; a table's axes are latest first."""
    turns = np.argsort(order)
    terms: list[list[tuple[list[int], Integers]]] = [[] for _ in order]
    ends = np.sort([turns[graph.first], turns[graph.second]], axis=0).tolist()
    for first, second, table in zip(*ends, graph.weights[:, None] * [1, -1, -1, 1], strict=True):
        terms[first].append(([second, first], table))

    choices = []
    for turn, own in enumerate(terms):
        axes = sorted({turn}.union(*(scope for scope, _ in own)), reverse=True)
        if (turn % _STEPS_BETWEEN_POLLS == 0 or len(axes) > 12) and must_stop():
            return None
        total = np.zeros((1,) * (len(axes) - 1) + (2,), np.int64)
        for scope, table in sorted(own, key=lambda term: term[1].size):
            total = total + table.reshape([1 + (axis in scope) for axis in axes])
        own.clear()
        at_one, at_minus_one = total.reshape(-1, 2).T
        choices.append((axes[:-1], at_minus_one < at_one))
        if len(axes) > 1:
            terms[axes[-2]].append((axes[:-1], np.minimum(at_one, at_minus_one)))

    is_negative = [0] * graph.n
    for turn, (axes, choice) in reversed(list(enumerate(choices))):
        place = 0
        for axis in axes:
            place = 2 * place + is_negative[axis]
        is_negative[turn] = int(choice[place])
    return 1 - 2.0 * np.array(is_negative)[turns]
