"""The open nodes, best bound first."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

from hpcqp.relaxations.interface import WarmStart
from hpcqp.search.box import Box, Branching
from hpcqp.search.tree import NodePath


@dataclass(frozen=True, eq=False)
class OpenNode:
    """Waits to be evaluated or, once it has branchings, to be split."""

    path: NodePath
    bound: float
    box: Box
    warm: WarmStart | None
    branchings: tuple[Branching, ...] = ()


class Frontier:
    def __init__(self) -> None:
        self._heap: list[tuple[float, bool, int, NodePath, OpenNode]] = []

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[OpenNode]:
        return (entry[-1] for entry in self._heap)

    @property
    def best(self) -> OpenNode:
        return self._heap[0][-1]

    def push(self, node: OpenNode) -> None:
        key = node.bound, bool(node.branchings), len(node.path), node.path
        heapq.heappush(self._heap, (*key, node))

    def pop(self) -> OpenNode:
        return heapq.heappop(self._heap)[-1]

    def prune(self, cutoff: float) -> None:
        self._heap = [entry for entry in self._heap if entry[0] < cutoff]
        heapq.heapify(self._heap)
