"""Rank 0: the one search loop, for any relaxation, schedule and number of ranks."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

from hpcqp.environment import current_environment
from hpcqp.parallel.team import Assignment, Dismissal, News, StopRequest, Team, nap
from hpcqp.result import Result
from hpcqp.search.evaluation import Outcome, Task
from hpcqp.search.state import Search

# With more, the ranks lose more by waiting for rank 0's next poll than its own nodes gain.
MOST_RANKS_WITH_A_WORKING_MASTER = 48


class Observer:
    """Hears how the searches go. Several can be under way at once."""

    def started(self, search: Search) -> None:
        pass

    def progressed(self, search: Search) -> None:
        """A node's outcome was recorded."""

    def ticked(self, search: Search) -> None:
        """Time has passed. This is called very often, inside nodes too."""

    def finished(self, search: Search, result: Result) -> None:
        pass

    def stop_requested(self) -> bool:
        return False


class Master:
    """Evaluates nodes like any rank, and serves the others whenever its own node polls."""

    def __init__(self, team: Team, searches: Iterator[Search], observer: Observer) -> None:
        self._team, self._waiting, self._observer = team, searches, observer
        self._active: list[Search] = []
        self._idle = list(range(team.size - 1, 0, -1))
        self._busy: dict[int, Search] = {}  # by rank, 0 included
        self._last_sent: dict[int, str] = {}  # the search whose problem each rank holds
        self.stopped = False

    def run(self) -> None:
        waiting_since = time.perf_counter()
        while True:
            if self._collect():
                waiting_since = time.perf_counter()
            work = self._next_work() if self._also_works else None
            if work is not None:
                search, task = work
                self._busy[0] = search
                started = search.clock.seconds  # its clock leaves out other instances' files
                outcome = search.evaluator.evaluate(task, partial(self._poll, search))
                self._record(0, replace(outcome, seconds=search.clock.seconds - started))
                waiting_since = time.perf_counter()
                continue
            self._serve()
            if not self._active:
                break
            nap(waiting_since)
        self._dismiss_workers()

    def _dismiss_workers(self) -> None:
        """Hear each one out: MPI fails at the end on a message that nobody received."""
        for rank in self._idle:
            self._team.send(rank, Dismissal())
        remaining, since = len(self._idle), time.perf_counter()
        while remaining:
            nap(since)
            remaining -= sum(isinstance(said, Dismissal) for _, said in self._team.receive())

    def _poll(self, own: Search) -> tuple[float, float]:
        self._collect()
        self._serve()
        return own.incumbent.value, own.seconds_left

    def _serve(self) -> None:
        while self._idle and (work := self._next_work()):
            self._assign(self._idle.pop(), *work)

    def _collect(self) -> bool:
        """Take in what the other ranks have sent, if anything, and wind up the ended searches."""
        messages = self._team.receive()
        for rank, message in messages:
            if isinstance(message, StopRequest):
                self._stop()
                continue
            self._record(rank, message)
            self._idle.append(rank)
        if self._observer.stop_requested():
            self._stop()
        for search in list(self._active):
            if search.finished:
                self._active.remove(search)
                with self._other_business():
                    result = search.result(current_environment(self._team.cores))
                    self._observer.finished(search, result)
            else:
                self._observer.ticked(search)
        return bool(messages)

    @property
    def _also_works(self) -> bool:
        synchronous = any(search.options.schedule == "multisection" for search in self._active)
        return synchronous or self._team.size <= MOST_RANKS_WITH_A_WORKING_MASTER

    def _next_work(self) -> tuple[Search, Task] | None:
        """A node of a search that no rank is on, else of the oldest, else of a new instance."""
        for search in sorted(self._active, key=lambda search: bool(search.in_flight)):
            if task := search.next_task():
                return search, task
        # The synchronous schedule counts on every rank at each split.
        if self.stopped or any(s.options.schedule == "multisection" for s in self._active):
            return None
        with self._other_business():
            fresh = next(self._waiting, None)
            if fresh is None:
                return None
            with fresh.clock.paused():
                self._observer.started(fresh)
        self._active.append(fresh)
        task = fresh.next_task()
        return None if task is None else (fresh, task)

    def _assign(self, rank: int, search: Search, task: Task) -> None:
        known = self._last_sent.get(rank) == search.id
        instance = None if known else (search.problem, search.options)
        self._team.send(rank, Assignment(task, _news(search), instance))
        self._busy[rank], self._last_sent[rank] = search, search.id

    def _record(self, rank: int, outcome: Outcome) -> None:
        search = self._busy.pop(rank)
        before = search.incumbent
        search.record(outcome, rank)
        if search.incumbent is not before:
            self._send_news(search)
        self._observer.progressed(search)

    def _stop(self) -> None:
        if not self.stopped:
            self.stopped = True
            for search in self._active:
                search.interrupted = True
                self._send_news(search)

    def _send_news(self, search: Search) -> None:
        for rank, other in self._busy.items():
            if rank != 0 and other is search:
                self._team.send(rank, _news(search))

    def _other_business(self) -> AbstractContextManager[None]:
        """Another instance's files are not charged to one that only rank 0 is working on."""
        own = self._busy.get(0)
        return own.clock.paused() if own and len(own.in_flight) == 1 else nullcontext()


def _news(search: Search) -> News:
    return News(search.incumbent.value, search.seconds_left)
