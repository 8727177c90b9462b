"""Exploring a loan on another rank than the one that holds the top of the tree."""

import time
from typing import Protocol

import numpy as np

from hpcqp.model.options import Options
from hpcqp.search.evaluation import Outcome, PartEvaluator
from hpcqp.search.objective import Incumbent
from hpcqp.search.storing import Spool
from hpcqp.search.subtree import Loan, Piece, Schedule, Subtree

_SCOUTING_STEP = 10**7  # of the annealer's nanoseconds


class Lender(Protocol):
    """The borrower's line to the top of the tree."""

    @property
    def recalls(self) -> bool:
        """Whether another rank is short of work."""

    def poll(self) -> tuple[float, float]:
        """The best value known anywhere, and the seconds left."""

    def tell(self, found: Incumbent) -> None: ...


class Borrower:
    """Keeps the subtree until it is closed or recalled, or its budget or its time is used up."""

    def __init__(
        self,
        evaluator: PartEvaluator,
        options: Options,
        schedule: Schedule,
        loan: Loan,
        lender: Lender,
        spool: Spool | None = None,
    ) -> None:
        self._evaluator, self._options, self._loan, self._lender = evaluator, options, loan, lender
        self._spool = spool if options.proof else None
        self._stores = loan.stores and (spool is not None or not options.proof)
        self._started = time.perf_counter()
        if loan.node is not None:
            self.subtree = Subtree(evaluator, schedule, loan.node, loan.inherited)
            self.subtree.frontier.dive(loan.dives)

    def run(self) -> Piece:
        if self._loan.node is None:
            return self._scouted()
        self.subtree.explore(self)
        return self.piece()

    def piece(self) -> Piece:
        subtree, spool = self.subtree, self._spool
        if self._stores:
            subtree.store_closed(spool, now=True)
        if spool is not None:
            spool.sync()
        return Piece(
            tree=subtree.tree,
            open_nodes=list(subtree.frontier),
            incumbent=subtree.incumbent,
            nodes=subtree.nodes,
            splits=subtree.splits,
            seconds=time.perf_counter() - self._started,
            ran_out_of_time=subtree.ran_out_of_time,
            node_bytes=subtree.node_bytes,
            spooled=tuple(spool.lengths.items()) if spool else (),
        )

    def may_continue(self) -> bool:
        subtree = self.subtree
        if subtree.nodes >= self._loan.budget or subtree.ran_out_of_time:
            return False
        value, seconds_left = self.poll()
        subtree.beat(value)
        return seconds_left > 0 and not (subtree.nodes and self._is_due)

    def poll(self) -> tuple[float, float]:
        value, seconds_left = self._lender.poll()
        return min(value, self.subtree.value), seconds_left

    def evaluated(self, outcome: Outcome) -> None:
        if outcome.incumbent is not None and outcome.incumbent.value < self._lender.poll()[0]:
            self._lender.tell(outcome.incumbent)
        if self._stores:
            self.subtree.store_closed(self._spool)

    @property
    def _is_due(self) -> bool:
        return self._lender.recalls or time.perf_counter() - self._started > self._loan.seconds

    def _scouted(self) -> Piece:
        scout = self._evaluator.scout
        assert scout is not None

        def must_stop() -> bool:
            return self._lender.poll()[1] <= 0 or self._is_due

        scout.annealer.random = np.random.default_rng([self._options.seed, self._loan.seed])
        while not must_stop():
            scout.annealer.advance(_SCOUTING_STEP, must_stop)
            if scout.best.value < self._lender.poll()[0]:
                self._lender.tell(scout.best)
        return Piece(None, [], None)
