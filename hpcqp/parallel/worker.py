"""A rank other than 0: it explores the subtrees that it is lent."""

import math
import time
from collections.abc import Callable

from hpcqp.model.options import Options
from hpcqp.parallel.team import Assignment, Dismissal, News, StopRequest, Team
from hpcqp.search.evaluation import Evaluator
from hpcqp.search.subtree import Borrower, Schedule


class Worker:
    def __init__(
        self, team: Team, options: Options, schedule: Schedule, stop_requested: Callable[[], bool]
    ) -> None:
        self._options, self._schedule = options, schedule
        self._team, self._stop_requested = team, stop_requested
        self._order: Assignment | Dismissal | None = None
        self._incumbent = self._deadline = math.inf
        self._has_asked_to_stop = False

    def run(self) -> None:
        while isinstance(order := self._await_order(), Assignment):
            if order.instance is not None:
                problem, frame = order.instance
                evaluator = Evaluator(problem, self._options, frame)
            self._team.send(0, Borrower(evaluator, self._schedule, order.loan, self._poll).run())
        self._team.send(0, order)

    def _await_order(self) -> Assignment | Dismissal:
        since = time.perf_counter()
        self._poll()
        while self._order is None:
            self._team.wait(since)
            self._poll()
        order, self._order = self._order, None
        return order

    def _poll(self) -> tuple[float, float]:
        for _, message in self._team.receive():
            if not isinstance(message, News):
                self._order = message
            if not isinstance(message, Dismissal):
                news = message if isinstance(message, News) else message.news
                self._incumbent = news.incumbent
                self._deadline = time.perf_counter() + news.seconds_left
        if not self._has_asked_to_stop and self._stop_requested():
            self._has_asked_to_stop = True
            self._team.send(0, StopRequest())
        return self._incumbent, self._deadline - time.perf_counter()
