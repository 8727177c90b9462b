"""One instance's best-first search: it hands out tasks and takes in their outcomes."""

import math
import uuid
from collections import deque

import numpy as np

from hpcqp.arrays import Floats
from hpcqp.environment import Environment
from hpcqp.options import Options
from hpcqp.problem import BoxQP
from hpcqp.relaxations import check_fits
from hpcqp.relaxations.certificate import dominance_certificate
from hpcqp.relaxations.interface import WarmStart
from hpcqp.result import Progress, Result
from hpcqp.search.clock import Clock
from hpcqp.search.evaluation import Evaluator, Outcome, Task
from hpcqp.search.frontier import Frontier, OpenNode
from hpcqp.search.local import best_descent
from hpcqp.search.objective import Incumbent
from hpcqp.search.tree import Tree


class Search:
    """Values are those of the minimised objective, until `progress` and `result` convert them."""

    def __init__(
        self, problem: BoxQP, options: Options, ranks: int = 1, start: Floats | None = None
    ) -> None:
        check_fits(problem, options)
        self.clock = Clock()
        self.id = uuid.uuid4().hex
        self.problem, self.options = problem, options
        self.evaluator = Evaluator(problem, options)
        self.tree, self.frontier = Tree(), Frontier()
        self.in_flight: dict[int, OpenNode] = {}
        self.nodes = self.splits = 0
        self.rank_nodes, self.rank_busy_seconds = np.zeros(ranks, int), np.zeros(ranks)
        self.interrupted = False
        # Limits in the totals' terms, so that a resumed search can be given a fresh allowance.
        self.last_second = math.inf if options.time_limit is None else options.time_limit
        self.last_node = math.inf if options.node_limit is None else options.node_limit
        self._ways = max(ranks, 2) if options.schedule == "multisection" else 2

        # A point and a bound exist from the outset, however soon the search is stopped.
        objective = self.evaluator.objective
        sub = objective.restricted(objective.root)
        if start is None:
            centre = np.eye(1, len(sub.matrix))
            v = centre[0] if options.textbook else best_descent(sub.matrix, centre)[1]
            start = objective.point(objective.root, sub.variables, v[1:])
        self.adopt(objective.incumbent(start))
        self.tree.certify(0, dominance_certificate(sub))
        self.frontier.push(OpenNode(0, self.tree.bound, objective.root, warm=None))
        self.history: list[Progress] = []

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else self.last_second - self.clock.seconds

    @property
    def finished(self) -> bool:
        return not self.in_flight and not self._may_continue()

    def adopt(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.cutoff = self.evaluator.tolerance.cutoff(incumbent.value)
        self.frontier.prune(self.cutoff)

    def next_task(self) -> Task | None:
        """The open node with the least bound, or None if none can be given out now."""
        if not self._may_continue():
            return None
        if self.frontier.best.branchings:
            if self.in_flight and self.options.schedule == "multisection":
                return None  # a split waits for all the boxes of the one before
            self._split(self.frontier.pop())
        node = self.frontier.pop()
        self.in_flight[node.node] = node
        return Task(node.node, node.box, self._warm_start(node), (self._ways - 1).bit_length())

    def record(self, outcome: Outcome, rank: int) -> None:
        sent = self.in_flight.pop(outcome.node)
        self.nodes += outcome.complete
        self.rank_nodes[rank] += outcome.complete
        self.rank_busy_seconds[rank] += outcome.seconds
        if outcome.incumbent is not None and outcome.incumbent.value < self.incumbent.value:
            self.adopt(outcome.incumbent)

        node, box, bound = sent.node, sent.box, sent.bound
        for fixing in outcome.fixings:
            (node,), (box,) = self.tree.divide(node, fixing, 1), box.children(fixing)
        if outcome.certificate is not None:
            self.tree.certify(node, outcome.certificate)
            bound = max(bound, outcome.certificate.bound)

        if not outcome.complete:
            self.last_second = min(self.last_second, self.clock.seconds)  # it left time to end
        if bound < self.cutoff and (outcome.branchings or not outcome.complete):
            self.frontier.push(OpenNode(node, bound, box, outcome.warm, outcome.branchings))
        self.history.append(self.progress())

    def progress(self) -> Progress:
        sign, value = self.evaluator.objective.sign, self.incumbent.value
        bound = self.evaluator.tolerance.lifted(self.tree.bound)
        return Progress(
            seconds=self.clock.seconds,
            nodes=self.nodes,
            splits=self.splits,
            open_nodes=len(self.frontier) + len(self.in_flight),
            objective=sign * value + 0.0,
            bound=sign * min(bound, value) + 0.0,
        )

    def result(self, environment: Environment) -> Result:
        proof = self.tree.proof(self.problem.n) if self.options.proof else None
        last = self.progress()
        status, gap, warnings = self._status(), abs(last.objective - last.bound), []
        if status == "optimal" and gap > self.evaluator.tolerance.allowed_gap(last.objective):
            warnings.append(
                "the requested gap is below what double precision can prove for these data; "
                f"the absolute gap proved is {gap:.3g}"
            )
        return Result(
            status=status,
            objective=last.objective,
            bound=last.bound,
            nodes=self.nodes,
            splits=self.splits,
            seconds=last.seconds,
            x=self.incumbent.x,
            problem=self.problem,
            options=self.options,
            history=tuple(self.history or [last]),
            rank_nodes=self.rank_nodes,
            rank_busy_seconds=self.rank_busy_seconds,
            environment=environment,
            proof=proof,
            warnings=tuple(warnings),
            search_id=self.id,
        )

    def _warm_start(self, node: OpenNode) -> WarmStart | None:
        if node.warm is None:
            return None
        certificate = self.tree.nearest_certificate(node.node)
        return node.warm | {
            "certified_diagonal": certificate.diagonal,
            "certified_cuts": certificate.cuts,
            "certified_multipliers": certificate.multipliers,
        }

    def _may_continue(self) -> bool:
        room = self.nodes + len(self.in_flight) < self.last_node
        return bool(self.frontier) and room and self.seconds_left > 0

    def _status(self) -> str:
        if not self.frontier and not self.in_flight:
            return "optimal"
        if self.interrupted:
            return "interrupted"
        return "node_limit" if self.nodes >= self.last_node else "time_limit"

    def _split(self, parent: OpenNode) -> None:
        """Apply one branching after another, until there is a box for each way wanted."""
        self.splits += 1
        parts = deque([(parent.node, parent.box)])
        for branching in parent.branchings:
            for _ in range(min(len(parts), self._ways - len(parts))):
                node, box = parts.popleft()
                boxes = box.children(branching)
                parts.extend(zip(self.tree.divide(node, branching, len(boxes)), boxes, strict=True))
        for node, box in parts:
            self.frontier.push(OpenNode(node, parent.bound, box, parent.warm))
