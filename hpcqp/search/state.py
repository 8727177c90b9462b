"""One instance's search: the top subtree, with its clock, its limits and its history."""

import math
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from hpcqp.model.environment import Environment
from hpcqp.model.options import Options
from hpcqp.model.problem import QP, row_count, stacked_rows
from hpcqp.model.proof_record import Rule
from hpcqp.model.result import Progress, ResultData
from hpcqp.model.rows import largest_violation
from hpcqp.relaxations import check_fits
from hpcqp.relaxations.certificate import dominance_certificate, plain_certificate
from hpcqp.search.clock import Clock
from hpcqp.search.evaluation import Evaluator, Outcome
from hpcqp.search.frame import Frame
from hpcqp.search.frontier import Frontier, OpenNode
from hpcqp.search.nodes import load_rows
from hpcqp.search.proving import proof_of
from hpcqp.search.snapshot import Limits, Snapshot, Stage, WaitingNode
from hpcqp.search.subtree import Loan, Piece, Schedule, Subtree
from hpcqp.search.tree import ROOT, Tree
from hpcqp.support.arrays import Floats

_HUGE = 2.0**40


class Search:
    """Values are those of the minimised objective, until `progress` and `result` convert them."""

    def __init__(
        self,
        problem: QP,
        options: Options,
        schedule: Schedule,
        start: Floats | None = None,
        frame: Frame | None = None,
    ) -> None:
        """Raises InputError if the problem is unbounded, or too large for the relaxation."""
        check_fits(problem, options)
        if row_count(problem):
            load_rows(options)
        self.clock = Clock()
        self.id = uuid.uuid4().hex
        self.problem, self.options, self._schedule = problem, options, schedule
        self.rank_nodes = np.zeros(schedule.ranks, int)
        self.rank_busy_seconds = np.zeros(schedule.ranks)
        self.history: list[Progress] = []
        self._limits, self._interrupted = Limits.of(options), False
        self._plant(frame, start)
        value, bound = self.value, self._subtree.tree.bound
        if frame is None and (value < -_HUGE or max(_HUGE, value / 2) < bound < value):
            self._plant(replace(self.frame, offset=value), start)  # the optimum is as large

    def _plant(self, frame: Frame | None, start: Floats | None) -> None:
        """A bound exists from the outset, however soon the search is stopped. So does a box's x."""
        self._evaluator = evaluator = Evaluator(self.problem, self.options, frame)
        objective = evaluator.objective
        sub = objective.restricted(objective.root)
        certificate = dominance_certificate(sub)
        if refutation := objective.frame.refutation:
            certificate = plain_certificate(Rule.EMPTY, math.inf, refutation)
        root = OpenNode(ROOT, certificate.bound, objective.root, warm=None)
        self._subtree = Subtree(evaluator, self._schedule, root)
        self._subtree.tree.certify(ROOT, certificate)
        if start is not None:
            self.offer(start)
        elif not refutation:
            self._subtree.consider(evaluator.nodes.first_incumbent(sub))

    @classmethod
    def restored(
        cls,
        snapshot: Snapshot,
        problem: QP,
        options: Options,
        schedule: Schedule,
        *,
        keep_limits: bool = False,
    ) -> Self:
        """The search again, on any number of ranks and with other gaps or limits."""
        stage, search = snapshot.stage, cls(problem, options, schedule, snapshot.x, snapshot.frame)
        search.id, search.history = stage.search_id, snapshot.history
        heirs = np.arange(len(snapshot.rank_nodes)) % schedule.ranks
        np.add.at(search.rank_nodes, heirs, snapshot.rank_nodes)
        np.add.at(search.rank_busy_seconds, heirs, snapshot.rank_busy_seconds)

        subtree = search._subtree
        subtree.tree, subtree.frontier = Tree(ROOT, snapshot.tree), Frontier()
        subtree.nodes, subtree.splits = stage.nodes, stage.splits
        for node in snapshot.open_nodes(options, search._evaluator.objective.root, subtree.cutoff):
            subtree.frontier.push(node)
        search._limits = stage.limits_under(options, keep=keep_limits)
        search.clock = Clock(stage.seconds)
        return search

    @property
    def frame(self) -> Frame:
        return self._evaluator.objective.frame

    @property
    def gap_rule(self) -> str:
        return self._evaluator.tolerance.rule

    @property
    def value(self) -> float:
        """That of the best point; infinite while there is none."""
        return math.inf if self._subtree.incumbent is None else self._subtree.incumbent.value

    @property
    def interrupted(self) -> bool:
        return self._interrupted

    @property
    def seconds_left(self) -> float:
        if self._interrupted or self._subtree.ran_out_of_time:
            return 0.0
        return self._limits.last_second - self.clock.seconds

    @property
    def nodes_in_flight(self) -> int:
        return len(self._subtree.in_flight)

    @property
    def has_work(self) -> bool:
        """Whether a node can be started now."""
        return self._subtree.can_lend and self._nodes_left > 0 and self.seconds_left > 0

    @property
    def finished(self) -> bool:
        return not self.nodes_in_flight and not self.has_work

    @property
    def is_between_splits(self) -> bool:
        """Whether every box that matters to the next split has its own bound."""
        frontier = self._subtree.frontier
        return not self.nodes_in_flight and (not frontier or bool(frontier.best.branchings))

    def offer(self, x: Floats) -> None:
        """A point that the answer will be no worse than."""
        self._subtree.consider(self._evaluator.nodes.incumbent(x))

    def interrupt(self) -> None:
        self._interrupted = True

    def start_no_more_nodes(self) -> None:
        self._limits = self._limits._replace(last_node=self._subtree.nodes)

    def explore(self, poll: Callable[[], None], progressed: Callable[[], None]) -> None:
        """Work as rank 0 while there is work. `poll` is called inside nodes."""
        self._subtree.explore(_OwnWork(self, poll, progressed))

    def lend(self) -> Loan | None:
        """Work for another rank, if any can be started now."""
        if not self.has_work:
            return None
        return self._subtree.lend(int(min(self._schedule.budget, self._nodes_left)))

    def graft(self, piece: Piece, rank: int) -> None:
        self._subtree.graft(piece)
        self.credit(rank, piece.nodes, piece.seconds)

    def reclaim(self, loan: Loan) -> None:
        self._subtree.reclaim(loan.node.path)

    def credit(self, rank: int, nodes: int, seconds: float) -> None:
        self.rank_nodes[rank] += nodes
        self.rank_busy_seconds[rank] += seconds
        self.history.append(self.progress())

    def progress(self) -> Progress:
        evaluator, subtree, value = self._evaluator, self._subtree, self.value
        return Progress(
            seconds=self.clock.seconds,
            nodes=subtree.nodes,
            splits=subtree.splits,
            open_nodes=len(subtree.frontier) + self.nodes_in_flight,
            objective=None if math.isinf(value) else evaluator.objective.in_users_terms(value),
            bound=evaluator.tolerance.stated_bound(subtree.tree.bound, value),
        )

    def result(self, environment: Environment) -> ResultData:
        problem, x, last, status = self.problem, self._x, self.progress(), self._status()
        proof = proof_of(self._subtree.tree, problem, self.frame) if self.options.proof else None
        return ResultData(
            status=status,
            objective=last.objective,
            bound=last.bound,
            nodes=last.nodes,
            splits=last.splits,
            seconds=last.seconds,
            x=self._x,
            problem=self.problem,
            options=self.options,
            history=tuple(self.history or [last]),
            rank_nodes=self.rank_nodes,
            rank_busy_seconds=self.rank_busy_seconds,
            environment=environment,
            proof=proof,
            warnings=(_shortfall(last),) * (status == "precision_limit"),
            violation=None
            if x is None
            else largest_violation(*stacked_rows(problem), len(problem.b_ub), x),
            gap_rule=self.gap_rule,
            search_id=self.id,
        )

    def snapshot(self, status: str) -> Snapshot:
        subtree, seconds, limits = self._subtree, self.clock.seconds, self._limits
        if status == "time_limit":  # it may have ended a moment early, to be in time
            limits = limits._replace(last_second=min(limits.last_second, seconds))
        waiting = (*subtree.frontier, *(loan.node for loan in subtree.in_flight.values()))
        return Snapshot(
            stage=Stage(
                self.id, self.options, status, subtree.nodes, subtree.splits, seconds, limits
            ),
            problem=self.problem,
            frame=self.frame,
            x=self._x,
            tree=subtree.tree.nodes,
            waiting=[WaitingNode(n.path, n.bound, n.warm, n.branchings) for n in waiting],
            history=self.history,
            rank_nodes=self.rank_nodes,
            rank_busy_seconds=self.rank_busy_seconds,
        )

    @property
    def _x(self) -> Floats | None:
        return None if self._subtree.incumbent is None else self._subtree.incumbent.x

    @property
    def _nodes_left(self) -> float:
        promised = sum(loan.budget for loan in self._subtree.in_flight.values())
        return self._limits.last_node - self._subtree.nodes - promised

    def _status(self) -> str:
        if not self._subtree.frontier and not self.nodes_in_flight:
            best, bound = self._subtree.incumbent, self._subtree.tree.bound
            if best is None:
                return "infeasible" if math.isinf(bound) else "precision_limit"
            return "optimal" if self._evaluator.tolerance.is_met(best, bound) else "precision_limit"
        if self._interrupted:
            return "interrupted"
        return "node_limit" if self._nodes_left <= 0 else "time_limit"


def _shortfall(last: Progress) -> str:
    if last.objective is None:
        return "double precision can neither find a feasible point nor prove that there is none"
    return (
        "the requested gap is below what double precision can prove for these data; "
        f"the absolute gap proved is {abs(last.objective - last.bound):.3g}"
    )


class _OwnWork:
    """Rank 0 as the host of the top subtree."""

    def __init__(
        self, search: Search, poll: Callable[[], None], progressed: Callable[[], None]
    ) -> None:
        self._search, self._poll, self._progressed = search, poll, progressed
        self._started = 0.0

    def may_continue(self) -> bool:
        self._started = self._search.clock.seconds  # which leaves out other instances' files
        return self._search.has_work

    def poll(self) -> tuple[float, float]:
        self._poll()
        return self._search.value, self._search.seconds_left

    def evaluated(self, outcome: Outcome) -> None:
        self._search.credit(0, outcome.complete, self._search.clock.seconds - self._started)
        self._progressed()
