"""The unit of work, and the one loop of the search: best-first, below one node.

A serial solve is one subtree for each part. On several ranks the top subtree lends open nodes,
each of which is the top of a subtree elsewhere, and grafts on the pieces that come back.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import plain_certificate
from hpcqp.relaxations.interface import Certificate, Exclusions
from hpcqp.search.box import Box, Branching
from hpcqp.search.evaluation import Outcome, PartEvaluator, Task
from hpcqp.search.frontier import Frontier, OpenNode
from hpcqp.search.objective import Incumbent
from hpcqp.search.storing import Spool, store_closed
from hpcqp.search.tree import NodePath, Tree

_INHERITED = ("diagonal", "cuts", "multipliers", "products", "product_weights")
_NODES_BETWEEN_STORES = 32
_BOOKKEEPING_BYTES = 4000  # of an open node, beside its arrays


class Schedule(Protocol):
    """How ranks share the trees."""

    ranks: int
    ways: int  # the boxes that a split should make
    budget: float  # the most nodes that a rank evaluates before it reports
    workers_dive: bool  # so that few open nodes come back
    is_synchronous: bool  # a split waits for all the boxes of the one before
    overlaps_instances: bool  # a rank that finds no node starts the next instance
    master_works: bool  # rank 0 evaluates nodes too


class Host(Protocol):
    """The process in which a subtree is explored."""

    def may_continue(self) -> bool:
        """Whether another node may be started."""

    def poll(self) -> tuple[float, float]:
        """The best value known anywhere, and the seconds left. Called inside nodes."""

    def evaluated(self, outcome: Outcome) -> None:
        """A node's outcome has been recorded."""


@dataclass(frozen=True, eq=False)
class Loan:
    """An open node, and how far its subtree may be explored before the rest comes back."""

    node: OpenNode | None  # None: look for points meanwhile
    inherited: Certificate | None = None  # the nearest above the node, for its warm start
    budget: float = 0  # nodes
    seconds: float = math.inf
    dives: bool = False
    stores: bool = False  # closed subtrees are to leave memory
    seed: int = 0  # so that no two ranks look for points alike


@dataclass(frozen=True, eq=False)
class Piece:
    """What has become of a loan."""

    tree: Tree | None
    open_nodes: list[OpenNode]
    incumbent: Incumbent | None
    nodes: int = 0
    splits: int = 0
    seconds: float = 0.0
    ran_out_of_time: bool = False
    node_bytes: float = 0.0
    spooled: tuple[tuple[int, int], ...] = ()  # pieces of the spool, with their lengths


class Subtree:
    """Values are the evaluator's."""

    def __init__(
        self,
        evaluator: PartEvaluator,
        schedule: Schedule,
        top: OpenNode,
        inherited: Certificate | None = None,
    ) -> None:
        self._evaluator, self._schedule, self._inherited = evaluator, schedule, inherited
        self.tree, self.frontier = Tree(top.path), Frontier()
        self.in_flight: dict[NodePath, OpenNode] = {}  # here or on other ranks
        self.incumbent: Incumbent | None = None
        self.cutoff = math.inf
        self._reopen(top)
        self.nodes = self.splits = self._unstored = 0
        self.node_bytes = 0.0  # that an open node has lately taken
        self.ran_out_of_time = False  # a node was cut short, so that the run could end in time

    def explore(self, host: Host) -> None:
        """Bound the open node with the least bound, again and again."""
        while host.may_continue() and (node := self.lend()):
            self._record(node, outcome := self._evaluator.evaluate(self._task(node), host.poll))
            host.evaluated(outcome)

    @property
    def value(self) -> float:
        """That of the best point; infinite while there is none."""
        return math.inf if self.incumbent is None else self.incumbent.value

    @property
    def can_lend(self) -> bool:
        waits = self._schedule.is_synchronous and bool(self.in_flight)
        return bool(self.frontier) and not (waits and self.frontier.best.branchings)

    def open_nodes(self) -> Iterator[OpenNode]:
        yield from self.frontier
        yield from self.in_flight.values()

    def lend(self, *, splits: bool = True) -> OpenNode | None:
        """The open node with the least bound, or None if none can be given out now."""
        if not self.can_lend:
            return None
        if splits and self.frontier.best.branchings:
            self._split(self.frontier.pop())
        node = self.frontier.pop()
        self.in_flight[node.path] = node
        return node

    def inherited_by(self, node: OpenNode) -> Certificate | None:
        if node.warm is None or "multipliers" in node.warm:  # then it needs no certificate's
            return None
        return self.tree.nearest_certificate(node.path) or self._inherited

    def reclaim(self, path: NodePath) -> None:
        """Open a node again that will never come back."""
        self._reopen(self.in_flight.pop(path))

    def graft(self, piece: Piece) -> None:
        assert piece.tree is not None
        self.consider(piece.incumbent)
        del self.in_flight[piece.tree.top]
        self.tree.graft(piece.tree)
        self.nodes += piece.nodes
        self._unstored += 1 if piece.spooled else piece.nodes
        self.splits += piece.splits
        self.ran_out_of_time |= piece.ran_out_of_time
        self.node_bytes = piece.node_bytes or self.node_bytes
        for node in piece.open_nodes:
            self._reopen(node)

    def store_closed(self, spool: Spool | None, *, now: bool = False) -> None:
        """Unless `now`, only so often that looking for them costs little."""
        if now or self._unstored >= max(_NODES_BETWEEN_STORES, len(self.tree.nodes) // 8):
            self._unstored = 0
            store_closed(self.tree, (node.path for node in self.open_nodes()), spool)

    def consider(self, found: Incumbent | None) -> None:
        if found is not None and (self.incumbent is None or found.value < self.incumbent.value):
            self.incumbent = found
            self.beat(found.value)

    def beat(self, value: float) -> None:
        """Close the nodes that a point of this value makes needless."""
        if (cutoff := self._evaluator.cutoff(value)) < self.cutoff:
            self.cutoff = cutoff
            self.frontier.prune(cutoff)

    def _task(self, node: OpenNode) -> Task:
        warm = node.warm if node.warm and "multipliers" in node.warm else None
        if node.warm is not None and (certificate := self.inherited_by(node)) is not None:
            arrays = {key: getattr(certificate, key) for key in _INHERITED} | certificate.arrays
            warm = node.warm | {f"certified_{key}": array for key, array in arrays.items()}
        return Task(node.path, node.box, warm, (self._schedule.ways - 1).bit_length())

    def _record(self, node: OpenNode, outcome: Outcome) -> None:
        del self.in_flight[node.path]
        self.nodes += outcome.complete
        self._unstored += 1
        self.ran_out_of_time |= not outcome.complete
        self.consider(outcome.incumbent)

        path, box, bound = node.path, node.box, node.bound
        for fixing in outcome.fixings:
            (path,), (box,) = self.tree.divide(path, fixing, 1), box.children(fixing)
        if outcome.certificate is not None:
            self.tree.certify(path, outcome.certificate)
            bound = max(bound, outcome.certificate.bound)
        if outcome.exclusions is not None:
            path, box = self._exclude(path, box, outcome.exclusions)
        if outcome.branchings or outcome.exclusions or outcome.again or not outcome.complete:
            self._reopen(OpenNode(path, bound, box, outcome.warm, outcome.branchings))
            held = sum(array.nbytes for array in (outcome.warm or {}).values())
            held += outcome.certificate.size if outcome.certificate else 0
            self.node_bytes = (self.node_bytes or held) / 2 + (held + _BOOKKEEPING_BYTES) / 2

    def _exclude(self, path: NodePath, box: Box, exclusions: Exclusions) -> tuple[NodePath, Box]:
        """Close one end of each variable. Returns the node that is left."""
        (path,) = self.tree.divide(path, Branching(Rule.SHARE, shared=exclusions.shared), 1)
        ends = (
            exclusions.variables.tolist(),
            exclusions.is_upper.tolist(),
            exclusions.bounds.tolist(),
        )
        for i, is_upper, bound in zip(*ends, strict=True):
            paths = self.tree.divide(path, branching := Branching(Rule.ENDPOINTS, i), 2)
            self.tree.certify(paths[is_upper], plain_certificate(Rule.BORROW, bound))
            path, box = paths[not is_upper], box.children(branching)[not is_upper]
        return path, box

    def _reopen(self, node: OpenNode) -> None:
        if node.bound < self.cutoff:
            self.frontier.push(node)

    def _split(self, parent: OpenNode) -> None:
        """Apply one branching after another, until there is a box for each way wanted."""
        self.splits += 1
        parts = deque([(parent.path, parent.box)])
        for branching in parent.branchings:
            for _ in range(min(len(parts), self._schedule.ways - len(parts))):
                path, box = parts.popleft()
                boxes = box.children(branching)
                parts.extend(zip(self.tree.divide(path, branching, len(boxes)), boxes, strict=True))
        for path, box in parts:
            self.frontier.push(OpenNode(path, parent.bound, box, parent.warm))
