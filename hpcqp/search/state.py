"""One instance's search: its parts, with its clock, its limits and its history."""

import math
import uuid
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from hpcqp.model.environment import Environment
from hpcqp.model.matrices import stored_values
from hpcqp.model.options import Options
from hpcqp.model.problem import QP, matrix_of, row_count, stacked_rows
from hpcqp.model.result import Progress, ResultData
from hpcqp.model.rows import largest_violation
from hpcqp.relaxations import check_fits
from hpcqp.search.answer import Answer, proof_of_parts, rounded_ends, shortfall
from hpcqp.search.clock import Clock
from hpcqp.search.course import Course
from hpcqp.search.dividing import divided, division_from
from hpcqp.search.history import History
from hpcqp.search.loading import load_rows
from hpcqp.search.objective import Incumbent
from hpcqp.search.own_work import OwnWork
from hpcqp.search.part import Part
from hpcqp.search.parts import Parts
from hpcqp.search.room import USUAL_BYTES, USUAL_BYTES_A_RANK, Room
from hpcqp.search.snapshot import Limits, Snapshot, Stage
from hpcqp.search.storing import Spool
from hpcqp.search.subtree import Loan, Piece, Schedule
from hpcqp.support.arrays import Floats

NODES_IN_MEMORY = 200  # a smaller search keeps its closed leaves
_REDUCING_SHARE = 0.5  # of a time limit
_CLOSING_SECONDS = 1e-7  # for each nonzero, to put a divided problem's point together
_REPORTS, _SHORTEST_LOAN, _LONGEST_LOAN = 10, 0.1, 10.0  # in the time so far; and in seconds
_LOAN_SECONDS_A_RANK = 0.005


class Lent(NamedTuple):
    part: Part
    loan: Loan


class Search:
    """Values are those of the minimised objective, until `progress` and `result` convert them."""

    def __init__(
        self,
        problem: QP,
        options: Options,
        schedule: Schedule,
        start: Floats | None = None,
        snapshot: Snapshot | None = None,
        stop_requested: Callable[[], bool] = lambda: False,
    ) -> None:
        """Raises InputError if the problem is unbounded, or too large for the relaxation."""
        check_fits(problem, options)
        if row_count(problem):
            load_rows(options)
        self.clock, self.id = Clock(), uuid.uuid4().hex
        self.problem, self.options, self._schedule = problem, options, schedule
        self.rank_nodes = np.zeros(schedule.ranks, int)
        self.rank_busy_seconds = np.zeros(schedule.ranks)
        self.history = History()
        self.spool: Spool | None = None  # without one, a proof stays in memory
        self._limits = Limits.of(options)
        is_to_finish = self._limits == (math.inf, math.inf) and not schedule.is_synchronous
        self.room = Room(
            USUAL_BYTES + USUAL_BYTES_A_RANK * schedule.ranks if is_to_finish else math.inf
        )
        self._nodes = self._splits = self._scouting_loans = 0
        self._promised: dict[Loan | None, float] = {}  # under a node limit; None is rank 0's node
        self._interrupted = self._ran_out_of_time = False

        def must_stop() -> bool:
            return (
                self.clock.seconds > _REDUCING_SHARE * self._limits.last_second or stop_requested()
            )

        if snapshot is None:
            division = divided(problem, options, must_stop)
        else:
            division = division_from(problem, snapshot.division)
        self._course = Course(division, options, schedule, start, snapshot)
        size = stored_values(matrix_of(problem)).size + problem.n
        self._closing_seconds = _CLOSING_SECONDS * size * (not self.parts.is_whole)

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
        stage, search = snapshot.stage, cls(problem, options, schedule, snapshot.x, snapshot)
        search.id, search.history = stage.search_id, History(snapshot.history)
        heirs = np.arange(len(snapshot.rank_nodes)) % schedule.ranks
        np.add.at(search.rank_nodes, heirs, snapshot.rank_nodes)
        np.add.at(search.rank_busy_seconds, heirs, snapshot.rank_busy_seconds)
        search._nodes, search._splits = stage.nodes, stage.splits
        search._limits = stage.limits_under(options, keep=keep_limits)
        search.clock = Clock(stage.seconds)
        return search

    @property
    def parts(self) -> Parts:
        return self._course.parts

    @property
    def gap_rule(self) -> str:
        return self._course.gaps.rule

    @property
    def interrupted(self) -> bool:
        return self._interrupted

    @property
    def seconds_left(self) -> float:
        if self._interrupted or self._ran_out_of_time:
            return 0.0
        return self._limits.last_second - self._closing_seconds - self.clock.seconds

    @property
    def nodes_in_flight(self) -> int:
        return sum(len(part.subtree.in_flight) for part in self.parts.open.values())

    @property
    def nodes_waiting(self) -> int:
        parts = self.parts
        return parts.waiting + sum(len(part.subtree.frontier) for part in parts.open.values())

    @property
    def may_start_nodes(self) -> bool:
        return self._nodes_left > 0 and self.seconds_left > 0 and not self.parts.is_refuted

    @property
    def has_work(self) -> bool:
        """Whether a node can be started now."""
        return self.parts.can_lend and self.may_start_nodes

    @property
    def finished(self) -> bool:
        return not self.has_work and not self.nodes_in_flight

    @property
    def is_between_splits(self) -> bool:
        """Whether every box that matters to the next split has its own bound."""
        frontiers = (part.subtree.frontier for part in self.parts.open.values())
        return not self.nodes_in_flight and all(each.best.branchings for each in frontiers)

    @property
    def stores(self) -> bool:
        """Whether closed subtrees leave memory."""
        return self._nodes >= NODES_IN_MEMORY and (self.spool is not None or not self.options.proof)

    def offer(self, x: Floats) -> None:
        """A point that the answer will be no worse than."""
        self._course.offer(x)

    def interrupt(self) -> None:
        self._interrupted = True

    def start_no_more_nodes(self) -> None:
        self._limits = self._limits._replace(last_node=self._nodes)

    def explore(self, poll: Callable[[], None], progressed: Callable[[Part], None]) -> None:
        """Work as rank 0 on one part, for its turn. `poll` is called inside nodes."""
        if part := self._choose():
            part.subtree.explore(OwnWork(self, part, poll, progressed))
            self.count_own_node(False)

    def count_own_node(self, is_in_hand: bool) -> None:
        self._promised[None] = is_in_hand

    def lend(self, idle_ranks: int = 1) -> Lent | None:
        """Work for another rank, if any can be started now."""
        if not self.has_work or (part := self._choose()) is None:
            return None
        subtree, schedule = part.subtree, self._schedule
        budget = min(schedule.budget, max(np.floor(self._nodes_left / schedule.ranks), 1))
        is_short = len(subtree.frontier) <= idle_ranks or budget < 2
        node = subtree.lend(splits=is_short)
        assert node is not None
        self._splits += part.new_splits()
        if self.nodes_waiting < idle_ranks - 1:  # so that its children are shared out at once
            budget = 1
        dives = subtree.frontier.dives or schedule.workers_dive
        loan = Loan(
            node, subtree.inherited_by(node), budget, self._loan_seconds, dives, self.stores
        )
        if self._limits.last_node < math.inf:
            self._promised[loan] = budget
        return Lent(part, loan)

    def lend_scouting(self) -> Lent | None:
        """For a rank that waits while a large part has a single node."""
        for part in self.parts.open.values() if self.may_start_nodes else ():
            if len(part.subtree.in_flight) == 1 and part.evaluator.scout is not None:
                self._scouting_loans += 1
                return Lent(part, Loan(None, seconds=_LONGEST_LOAN, seed=self._scouting_loans))
        return None

    def consider(self, part: Part, found: Incumbent) -> bool:
        """A point from another rank. Returns whether it was of use."""
        if is_better := part.is_open and found.value < part.subtree.value:
            part.subtree.consider(found)
            if (scout := part.evaluator.scout) is not None:  # so the ranks' points are crossed
                scout.offer(found.x)
                part.subtree.consider(scout.best)
            self.credit(part, 0, 0, 0.0)
        return is_better

    def graft(self, lent: Lent, piece: Piece, rank: int) -> None:
        if piece.tree is not None:
            self._promised.pop(lent.loan, None)
            lent.part.subtree.graft(piece)
            if self.spool is not None:
                self.spool.lengths.update(piece.spooled)
            self.credit(lent.part, rank, piece.nodes, piece.seconds)

    def reclaim(self, lent: Lent) -> None:
        if lent.loan.node is not None:
            self._promised.pop(lent.loan, None)
            lent.part.subtree.reclaim(lent.loan.node.path)
            self.parts.update(lent.part)

    def credit(self, part: Part, rank: int, nodes: int, seconds: float) -> None:
        """Take note of what has happened in a part."""
        self.rank_nodes[rank] += nodes
        self.rank_busy_seconds[rank] += seconds
        self._nodes, self._splits = self._nodes + nodes, self._splits + part.new_splits()
        self._ran_out_of_time |= part.subtree.ran_out_of_time
        part.seconds += seconds
        self.parts.update(part)
        self._economise(part)
        self._course.conclude()
        self.history.record(self.progress())

    def progress(self, answer: Answer | None = None) -> Progress:
        answer, sign = answer or self._course.final, 1.0 if self.problem.sense == "min" else -1.0
        value, bound = answer[1:3] if answer else rounded_ends(self.parts, self.parts.value)
        return Progress(
            seconds=self.clock.seconds,
            nodes=self._nodes,
            splits=self._splits,
            open_nodes=(self.nodes_waiting + self.nodes_in_flight) * (not self.parts.is_refuted),
            objective=None if math.isinf(value) else sign * value + 0.0,
            bound=sign * bound + 0.0,
        )

    def result(self, environment: Environment) -> ResultData:
        problem, answer = self.problem, self._course.answer()
        x, last, status = answer.x, self.progress(answer), self._status(answer)
        is_recorded = bool(self.history) and self.history[-1][4:] == last[4:]
        return ResultData(
            status=status,
            objective=last.objective,
            bound=last.bound,
            nodes=last.nodes,
            splits=last.splits,
            seconds=last.seconds,
            x=x,
            problem=problem,
            options=self.options,
            history=(*self.history, *[last] * (not is_recorded)),
            rank_nodes=self.rank_nodes,
            rank_busy_seconds=self.rank_busy_seconds,
            environment=environment,
            proof=proof_of_parts(self.parts, self.spool) if self.options.proof else None,
            warnings=(shortfall(self.parts, last),) if status == "precision_limit" else (),
            violation=None
            if x is None
            else largest_violation(*stacked_rows(problem), len(problem.b_ub), x),
            gap_rule=self.gap_rule,
            search_id=self.id,
        )

    def snapshot(self, status: str) -> Snapshot:
        seconds, limits = self.clock.seconds, self._limits
        if status == "time_limit":  # it may have ended a moment early, to be in time
            limits = limits._replace(last_second=min(limits.last_second, seconds))
        self._splits += sum(part.new_splits() for part in self.parts.open.values())
        if self.spool is not None:
            self.spool.sync()
        return Snapshot(
            stage=Stage(self.id, self.options, status, self._nodes, self._splits, seconds, limits),
            problem=self.problem,
            division=self.parts.division.arrays,
            x=self._course.answer().x,
            parts=[part.state() for part in self.parts.started.values()],
            spooled=dict(self.spool.lengths) if self.spool else {},
            history=self.history,
            rank_nodes=self.rank_nodes,
            rank_busy_seconds=self.rank_busy_seconds,
        )

    @property
    def _nodes_left(self) -> float:
        return self._limits.last_node - self._nodes - sum(self._promised.values())

    @property
    def _loan_seconds(self) -> float:
        """Reports keep the search near best-first, and the log and the checkpoints fresh."""
        shortest = _SHORTEST_LOAN + _LOAN_SECONDS_A_RANK * self._schedule.ranks
        return min(max(self.clock.seconds / _REPORTS, shortest), _LONGEST_LOAN)

    def _choose(self) -> Part | None:
        part = self.parts.choose()
        self._course.conclude()
        return part

    def _economise(self, part: Part) -> None:
        if self.stores:
            part.subtree.store_closed(
                self.spool if self.options.proof else None, now=not part.is_open
            )
        subtrees = [each.subtree for each in self.parts.open.values()]
        advice = self.room.advice(sum(len(each.frontier) * each.node_bytes for each in subtrees))
        part.subtree.frontier.dive(advice.dives)
        for subtree in subtrees if advice.sheds else ():
            subtree.frontier.shed_warm_starts()

    def _status(self, answer: Answer) -> str:
        if self._course.final is not None:
            if answer.x is None:
                return "infeasible" if self.parts.is_refuted else "precision_limit"
            return "optimal" if answer.is_met else "precision_limit"
        if self._interrupted:
            return "interrupted"
        return "node_limit" if self._nodes_left <= 0 else "time_limit"
