"""A search's state as a checkpoint holds it, and what a later run makes of it."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.model.result import Progress
from hpcqp.relaxations.interface import WarmStart
from hpcqp.search.box import Branching
from hpcqp.search.division import Arrays
from hpcqp.search.frame import Frame
from hpcqp.search.frontier import OpenNode
from hpcqp.search.tree import ROOT, NodePath, TreeNode, child_paths
from hpcqp.support.arrays import Floats, Integers

# Raise this when any relaxation's warm starts change their keys, shapes or meaning. Those of
# another version are dropped on loading, which costs time and nothing else.
WARM_START_VERSION = 3

LIMIT_STATUSES = ("time_limit", "node_limit")  # each is also the name of its option


class Limits(NamedTuple):
    """The totals of seconds and nodes at which a search stops."""

    last_second: float
    last_node: float

    @classmethod
    def of(cls, options: Options, seconds: float = 0.0, nodes: int = 0) -> Self:
        """The options' allowance, on top of what has been used."""
        return cls(
            math.inf if options.time_limit is None else seconds + options.time_limit,
            math.inf if options.node_limit is None else nodes + options.node_limit,
        )


@dataclass(frozen=True)
class Stage:
    """How far a search has come: enough to choose among checkpoints."""

    search_id: str
    options: Options
    status: str  # running, or that of the result with which it stopped
    nodes: int
    splits: int
    seconds: float
    limits: Limits

    def limits_under(self, options: Options, *, keep: bool) -> Limits:
        """A changed limit is a fresh allowance, and so is any after a limit stopped the search."""
        limits = Limits.of(options, self.seconds, self.nodes)
        if keep or self.status not in LIMIT_STATUSES:
            if options.time_limit == self.options.time_limit:
                limits = limits._replace(last_second=self.limits.last_second)
            if options.node_limit == self.options.node_limit:
                limits = limits._replace(last_node=self.limits.last_node)
        return limits


class WaitingNode(NamedTuple):
    """An open node without its box, which follows from the tree."""

    path: NodePath
    bound: float
    warm: WarmStart | None
    branchings: tuple[Branching, ...]


@dataclass(frozen=True, eq=False)
class PartState:
    index: int
    frame: Frame | None  # a part of a graph has none
    x: Floats | None
    tree: dict[NodePath, TreeNode]
    waiting: list[WaitingNode]

    def open_nodes(self, root: Any, cutoff: float, *, reopens: bool) -> Iterator[OpenNode]:
        """Those that a search with this cutoff has yet to close."""
        waiting = {node.path: node for node in self.waiting}
        if reopens:
            waiting = _undivided_nodes(self.tree) | waiting
        waiting = {path: node for path, node in waiting.items() if node.bound < cutoff}
        boxes = _boxes(self.tree, root, waiting)
        for path, bound, warm, branchings in waiting.values():
            yield OpenNode(path, bound, boxes[path], warm, branchings)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It shares its parts with the search, so write it before the search goes on."""

    stage: Stage
    problem: QP
    division: Arrays
    x: Floats | None
    parts: list[PartState]  # those that have been started
    spooled: dict[int, int]  # the length of each piece of the spool that the trees refer to
    history: list[Progress]
    rank_nodes: Integers
    rank_busy_seconds: Floats


def _undivided_nodes(tree: dict[NodePath, TreeNode]) -> dict[NodePath, WaitingNode]:
    bounds: dict[NodePath, float] = {}
    for path, entry in tree.items():
        bounds[path] = max(entry.proved, bounds.get(path[:-1], -math.inf))
    return {
        path: WaitingNode(path, bounds[path], None, ())
        for path, entry in tree.items()
        if not entry.child_count
    }


def _boxes(
    tree: dict[NodePath, TreeNode], root: Any, paths: Collection[NodePath]
) -> dict[NodePath, Any]:
    """The boxes of some undivided nodes, by repeating the branchings that lead to them."""
    on_the_way = {path[:length] for path in paths for length in range(len(path) + 1)}
    boxes = {ROOT: root}
    for path in sorted(on_the_way):
        if (branching := tree[path].branching) is not None:
            children = boxes.pop(path).children(branching)
            named = zip(child_paths(path, len(children)), children, strict=True)
            boxes.update((child, box) for child, box in named if child in on_the_way)
    return boxes
