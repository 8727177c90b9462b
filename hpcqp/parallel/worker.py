"""A rank other than 0: it explores the subtrees that it is lent."""

import math
import time
from collections.abc import Callable
from pathlib import Path

from hpcqp.model.options import Options
from hpcqp.parallel.team import Assignment, Dismissal, Found, News, Recall, StopRequest, Team
from hpcqp.search.borrower import Borrower
from hpcqp.search.objective import Incumbent
from hpcqp.search.part import evaluator_for
from hpcqp.search.subtree import Schedule
from hpcqp.store.spool import DiskSpool


class Worker:
    def __init__(
        self, team: Team, options: Options, schedule: Schedule, stop_requested: Callable[[], bool]
    ) -> None:
        self._options, self._schedule = options, schedule
        self._team, self._stop_requested = team, stop_requested
        self._order: Assignment | Dismissal | None = None
        self._incumbent = self._deadline = math.inf
        self._spools: dict[str, DiskSpool] = {}
        self.recalls = self._has_asked_to_stop = False

    def run(self) -> None:
        while isinstance(order := self._await_order(), Assignment):
            self._team.send(0, self.borrower(order).run())
        self._team.send(0, order)

    def borrower(self, order: Assignment) -> Borrower:
        if order.spec is not None:
            self._evaluator = evaluator_for(order.spec, self._options)
        spool = None
        if order.spool is not None:
            spool = self._spools.setdefault(order.spool, DiskSpool(Path(order.spool)))
        return Borrower(self._evaluator, self._options, self._schedule, order.loan, self, spool)

    def tell(self, found: Incumbent) -> None:
        self._incumbent = found.value
        self._team.send(0, Found(found))

    def poll(self) -> tuple[float, float]:
        for _, message in self._team.receive():
            if isinstance(message, Recall):
                self.recalls = True
            elif isinstance(message, News):
                self._hear(message)
            else:
                self._order, self._incumbent, self.recalls = message, math.inf, False
                if isinstance(message, Assignment):
                    self._hear(message.news)
        if not self._has_asked_to_stop and self._stop_requested():
            self._has_asked_to_stop = True
            self._team.send(0, StopRequest())
        return self._incumbent, self._deadline - time.perf_counter()

    def _hear(self, news: News) -> None:
        self._incumbent = min(self._incumbent, news.incumbent)
        self._deadline = time.perf_counter() + news.seconds_left

    def _await_order(self) -> Assignment | Dismissal:
        since = time.perf_counter()
        self.poll()
        while self._order is None:
            self._team.wait(since)
            self.poll()
        order, self._order = self._order, None
        return order
