"""Taking a search's state, and carrying on from it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcqp.arrays import Floats, Integers
from hpcqp.options import Options
from hpcqp.problem import BoxQP
from hpcqp.relaxations.interface import WarmStart
from hpcqp.result import Progress
from hpcqp.search.box import Box, Branching
from hpcqp.search.clock import Clock
from hpcqp.search.frontier import Frontier, OpenNode
from hpcqp.search.state import Search
from hpcqp.search.tree import Tree, TreeNode

# Raise this when any relaxation's warm starts change their keys, shapes or meaning. Those of
# another version are dropped on loading, which costs time and nothing else.
WARM_START_VERSION = 3

LIMIT_STATUSES = ("time_limit", "node_limit")  # each is also the name of its option


class Limits(NamedTuple):
    """The totals of seconds and nodes at which a search stops."""

    last_second: float
    last_node: float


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


class WaitingNode(NamedTuple):
    """An open node without its box, which follows from the tree."""

    node: int
    bound: float
    warm: WarmStart | None
    branchings: tuple[Branching, ...]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It shares its parts with the search, so write it before the search goes on."""

    stage: Stage
    problem: BoxQP
    x: Floats
    tree: list[TreeNode]
    waiting: list[WaitingNode]
    history: list[Progress]
    rank_nodes: Integers
    rank_busy_seconds: Floats


def take_snapshot(search: Search, status: str, limits: Limits) -> Snapshot:
    """`limits` are those that the search started with: an interruption lowers its own."""
    seconds = search.clock.seconds
    if status == "time_limit":  # it may have ended a moment early, to be in time
        limits = limits._replace(last_second=min(limits.last_second, seconds))
    return Snapshot(
        stage=Stage(
            search.id, search.options, status, search.nodes, search.splits, seconds, limits
        ),
        problem=search.problem,
        x=search.incumbent.x,
        tree=search.tree.nodes,
        waiting=[
            WaitingNode(node.node, node.bound, node.warm, node.branchings)
            for node in (*search.frontier, *search.in_flight.values())
        ],
        history=search.history,
        rank_nodes=search.rank_nodes,
        rank_busy_seconds=search.rank_busy_seconds,
    )


def restore_search(
    snapshot: Snapshot, problem: BoxQP, options: Options, ranks: int, *, keep_limits: bool = False
) -> Search:
    """The search again, on any number of ranks and with other gaps or limits."""
    stage, search = snapshot.stage, Search(problem, options, ranks, start=snapshot.x)
    search.id, search.nodes, search.splits = stage.search_id, stage.nodes, stage.splits
    search.tree, search.frontier, search.history = Tree(snapshot.tree), Frontier(), snapshot.history
    heirs = np.arange(len(snapshot.rank_nodes)) % ranks
    np.add.at(search.rank_nodes, heirs, snapshot.rank_nodes)
    np.add.at(search.rank_busy_seconds, heirs, snapshot.rank_busy_seconds)

    waiting = {node.node: node for node in snapshot.waiting}
    if not is_as_tight(stage.options, options):
        waiting = _undivided_nodes(snapshot.tree) | waiting  # what was closed may be so no more
    waiting = {number: node for number, node in waiting.items() if node.bound < search.cutoff}
    boxes = _boxes(snapshot.tree, search.evaluator.objective.root, waiting)
    for node, bound, warm, branchings in waiting.values():
        search.frontier.push(OpenNode(node, bound, boxes[node], warm, branchings))

    # A new search's own limits are a fresh allowance, counted from nothing.
    search.last_second += stage.seconds
    search.last_node += stage.nodes
    if keep_limits or stage.status not in LIMIT_STATUSES:
        if options.time_limit == stage.options.time_limit:
            search.last_second = stage.limits.last_second
        if options.node_limit == stage.options.node_limit:
            search.last_node = stage.limits.last_node
    search.clock = Clock(stage.seconds)
    return search


def is_as_tight(earlier: Options, now: Options) -> bool:
    """Whether a node that the earlier gaps closed is closed by the present ones."""
    return earlier.rel_gap <= now.rel_gap and earlier.abs_gap <= now.abs_gap


def _undivided_nodes(tree: list[TreeNode]) -> dict[int, WaitingNode]:
    bounds: list[float] = []
    for entry in tree:  # parents come before their children
        bounds.append(max(entry.proved, bounds[entry.parent] if entry.parent >= 0 else -math.inf))
    return {
        node: WaitingNode(node, bounds[node], None, ())
        for node, entry in enumerate(tree)
        if not entry.children
    }


def _boxes(tree: list[TreeNode], root: Box, nodes: Collection[int]) -> dict[int, Box]:
    """The boxes of some undivided nodes, by repeating the branchings that lead to them."""
    on_the_way = set()
    for node in nodes:
        while node >= 0 and node not in on_the_way:
            on_the_way.add(node)
            node = tree[node].parent
    boxes = {0: root}
    for node in sorted(on_the_way):
        if (branching := tree[node].branching) is not None:
            children = zip(tree[node].children, boxes.pop(node).children(branching), strict=True)
            boxes.update((child, box) for child, box in children if child in on_the_way)
    return boxes
