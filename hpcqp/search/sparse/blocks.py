"""A graph's blocks, whose minima add up; and putting a point together from theirs.

Blocks meet in single two-valued vertices. Each can be mirrored until it agrees with its parent.
"""

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel


@kernel("(i4[::1], i4[::1], i4[::1], i8[::1])")
def find_blocks(
    starts: Integers, neighbours: Integers, edges: Integers, squares: Integers
) -> tuple[Integers, Integers]:
    """Hopcroft and Tarjan's search. Returns each edge's block, and each block's head.

    The head is the vertex that a block shares with its parent, which comes later.
    """
    n, time, count, held = len(squares), 0, 0, 0
    entered, low, place = np.zeros(n, np.int32), np.zeros(n, np.int32), starts.copy()
    path, held_before = np.empty(n, np.int32), np.empty(n, np.int32)
    blocks, waiting = np.full(len(edges) // 2, -1, np.int32), np.empty(len(edges) // 2, np.int32)
    heads = np.empty(n, np.int32)
    for root in range(n - 1, -1, -1):
        if entered[root]:
            continue
        depth, time = 0, time + 1
        path[0], entered[root], low[root] = root, time, time
        while depth >= 0:
            v = path[depth]
            if place[v] < starts[v + 1]:
                u, e = neighbours[place[v]], edges[place[v]]
                place[v] += 1
                if blocks[e] == -1:
                    blocks[e], waiting[held], held = -2, e, held + 1
                    if entered[u]:
                        low[v] = min(low[v], entered[u])
                    else:
                        depth, time = depth + 1, time + 1
                        path[depth], held_before[u], entered[u], low[u] = u, held - 1, time, time
                continue
            depth -= 1
            head, first = path[max(depth, 0)], held_before[v] if depth >= 0 else 0
            low[head] = min(low[head], low[v])
            if held > first and (depth < 0 or (low[v] >= entered[head] and not squares[head])):
                for at in range(first, held):
                    blocks[waiting[at]] = count
                heads[count], count, held = head, count + 1, first
    return blocks, heads[:count]


@kernel("(f8[::1], i8[::1], i4[::1], i4[::1], f8[::1])")
def join_blocks(
    v: Floats, starts: Integers, vertices: Integers, heads: Integers, own: Floats
) -> None:
    """Block b has `vertices`, with its `own` values for them, from starts[b] to starts[b + 1]."""
    for b in range(len(heads) - 1, -1, -1):
        sign = 1.0
        for at in range(starts[b], starts[b + 1]):
            if vertices[at] == heads[b] and own[at] * v[heads[b]] < 0:
                sign = -1.0
        for at in range(starts[b], starts[b + 1]):
            v[vertices[at]] = sign * own[at]


@kernel("(f8[::1], i8[::1], i4[::1], i4[::1], i4[::1], i8[::1])", exact=True)
def put_back(
    v: Floats,
    squares: Integers,
    removed: Integers,
    degrees: Integers,
    neighbours: Integers,
    weights: Integers,
) -> None:
    """Give the removed vertices, last first, their best values beside their neighbours."""
    end = len(neighbours)
    for step in range(len(removed) - 1, -1, -1):
        whole, rest, i = 0, 0.0, removed[step]  # so that ties between large weights are exact
        for at in range(end - degrees[step], end):
            if squares[neighbours[at]]:
                rest += weights[at] * v[neighbours[at]]
            else:
                whole += weights[at] * int(v[neighbours[at]])
        end, field = end - degrees[step], whole + rest
        if abs(field) < 2.0 * squares[i]:
            v[i] = -field / (2.0 * squares[i])
        else:
            v[i] = -1.0 if field > 0 else 1.0
