"""The open nodes, best bound first."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from hpcqp.relaxations.interface import WarmStart
from hpcqp.search.box import Branching
from hpcqp.search.tree import NodePath


@dataclass(frozen=True, eq=False)
class OpenNode:
    """Waits to be evaluated or, once it has branchings, to be split."""

    path: NodePath
    bound: float
    box: Any  # a Box or, in a part of a graph, a Pairing
    warm: WarmStart | None
    branchings: tuple[Branching, ...] = ()


class Frontier:
    """While it dives, the newest node comes first, which keeps their number down."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, bool, int, NodePath, OpenNode]] = []
        self._stack: list[OpenNode] = []
        self.dives = False

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[OpenNode]:
        return chain((entry[-1] for entry in self._heap), self._stack)

    @property
    def best(self) -> OpenNode:
        return self._stack[-1] if self._stack else self._heap[0][-1]

    def dive(self, dives: bool) -> None:
        self.dives = dives
        while self._stack and not dives:
            self.push(self._stack.pop())

    def push(self, node: OpenNode) -> None:
        if self.dives:
            self._stack.append(node)
        else:
            key = node.bound, bool(node.branchings), len(node.path), node.path
            heapq.heappush(self._heap, (*key, node))

    def pop(self) -> OpenNode:
        return self._stack.pop() if self._stack else heapq.heappop(self._heap)[-1]

    def prune(self, cutoff: float) -> None:
        self._stack = [node for node in self._stack if node.bound < cutoff]
        self._heap = [entry for entry in self._heap if entry[0] < cutoff]
        heapq.heapify(self._heap)

    def shed_warm_starts(self) -> None:
        """Of all but the dive in progress."""
        self._heap = [(*entry[:-1], replace(entry[-1], warm=None)) for entry in self._heap]
