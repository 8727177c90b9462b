"""The unit of work, and the one loop of the search: best-first, below one node.

A serial solve is one subtree. On several ranks the top subtree lends open nodes, each of which is
the top of a subtree elsewhere, and grafts on the pieces that come back.
"""

import math
import time
from collections import deque
from dataclasses import dataclass
from typing import Protocol

from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import plain_certificate
from hpcqp.relaxations.interface import Certificate, Exclusions, WarmStart
from hpcqp.search.box import Box, Branching
from hpcqp.search.evaluation import Evaluator, Outcome, Task
from hpcqp.search.frontier import Frontier, OpenNode
from hpcqp.search.monitor import Poll
from hpcqp.search.objective import Incumbent
from hpcqp.search.tree import NodePath, Tree

_INHERITED = ("diagonal", "cuts", "multipliers", "products", "product_weights")


class Schedule(Protocol):
    """How ranks share the trees."""

    ranks: int
    ways: int  # the boxes that a split should make
    budget: int  # the nodes that a rank evaluates before it reports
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
    """An open node, and how many nodes may be evaluated from it before the rest comes back."""

    node: OpenNode
    inherited: Certificate | None  # the nearest above the node, for its warm start
    budget: int


@dataclass(frozen=True, eq=False)
class Piece:
    """What has become of a loan."""

    tree: Tree
    open_nodes: list[OpenNode]
    incumbent: Incumbent | None
    nodes: int
    splits: int
    seconds: float
    ran_out_of_time: bool


class Subtree:
    """Values are those of the minimised objective."""

    def __init__(
        self,
        evaluator: Evaluator,
        schedule: Schedule,
        top: OpenNode,
        inherited: Certificate | None = None,
    ) -> None:
        self._evaluator, self._schedule, self._inherited = evaluator, schedule, inherited
        self.tree, self.frontier = Tree(top.path), Frontier()
        self.in_flight: dict[NodePath, Loan] = {}  # here or on other ranks
        self.incumbent: Incumbent | None = None
        self.cutoff = math.inf
        self._reopen(top)
        self.nodes = self.splits = 0
        self.ran_out_of_time = False  # a node was cut short, so that the run could end in time

    def explore(self, host: Host) -> None:
        """Bound the open node with the least bound, again and again."""
        while host.may_continue() and (loan := self.lend(budget=1)):
            outcome = self._evaluator.evaluate(self._task(loan), host.poll)
            self._record(loan.node, outcome)
            host.evaluated(outcome)

    @property
    def can_lend(self) -> bool:
        waits = self._schedule.is_synchronous and bool(self.in_flight)
        return bool(self.frontier) and not (waits and self.frontier.best.branchings)

    def lend(self, budget: int) -> Loan | None:
        """The open node with the least bound, or None if none can be given out now."""
        if not self.can_lend:
            return None
        if self.frontier.best.branchings:
            self._split(self.frontier.pop())
        node = self.frontier.pop()
        inherited = self.tree.nearest_certificate(node.path) or self._inherited
        self.in_flight[node.path] = loan = Loan(node, inherited, budget)
        return loan

    def reclaim(self, path: NodePath) -> None:
        """Open a node again that will never come back."""
        self._reopen(self.in_flight.pop(path).node)

    def graft(self, piece: Piece) -> None:
        del self.in_flight[piece.tree.top]
        self.tree.graft(piece.tree)
        self.nodes += piece.nodes
        self.splits += piece.splits
        self.ran_out_of_time |= piece.ran_out_of_time
        self.consider(piece.incumbent)
        for node in piece.open_nodes:
            self._reopen(node)

    def consider(self, found: Incumbent | None) -> None:
        if found is not None and (self.incumbent is None or found.value < self.incumbent.value):
            self.incumbent = found
            self.beat(found.value)

    def beat(self, value: float) -> None:
        """Close the nodes that a point of this value makes needless."""
        if (cutoff := self._evaluator.tolerance.cutoff(value)) < self.cutoff:
            self.cutoff = cutoff
            self.frontier.prune(cutoff)

    def _task(self, loan: Loan) -> Task:
        node, certificate = loan.node, loan.inherited
        warm: WarmStart | None = None
        if node.warm is not None and certificate is not None:
            warm = node.warm | {f"certified_{key}": getattr(certificate, key) for key in _INHERITED}
        return Task(node.path, node.box, warm, (self._schedule.ways - 1).bit_length())

    def _record(self, node: OpenNode, outcome: Outcome) -> None:
        del self.in_flight[node.path]
        self.nodes += outcome.complete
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
        if outcome.branchings or outcome.exclusions or not outcome.complete:
            self._reopen(OpenNode(path, bound, box, outcome.warm, outcome.branchings))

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


class Borrower:
    """Explores a loan until its budget or the time is used up."""

    def __init__(self, evaluator: Evaluator, schedule: Schedule, loan: Loan, poll: Poll) -> None:
        self._subtree = Subtree(evaluator, schedule, loan.node, loan.inherited)
        self._budget, self._poll = loan.budget, poll

    def run(self) -> Piece:
        started, subtree = time.perf_counter(), self._subtree
        subtree.explore(self)
        return Piece(
            tree=subtree.tree,
            open_nodes=list(subtree.frontier),
            incumbent=subtree.incumbent,
            nodes=subtree.nodes,
            splits=subtree.splits,
            seconds=time.perf_counter() - started,
            ran_out_of_time=subtree.ran_out_of_time,
        )

    def may_continue(self) -> bool:
        subtree = self._subtree
        if subtree.nodes >= self._budget or subtree.ran_out_of_time:
            return False
        value, seconds_left = self.poll()
        subtree.beat(value)
        return seconds_left > 0

    def poll(self) -> tuple[float, float]:
        (value, seconds_left), own = self._poll(), self._subtree.incumbent
        return value if own is None else min(value, own.value), seconds_left

    def evaluated(self, outcome: Outcome) -> None:
        pass
