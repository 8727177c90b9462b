"""Rank 0: it keeps the other ranks supplied with subtrees, and works on its own meanwhile."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from hpcqp.model.environment import current_environment
from hpcqp.model.result import ResultData
from hpcqp.parallel.ranks import Ranks
from hpcqp.parallel.team import Found, Loss, StopRequest, Team
from hpcqp.search.part import Part
from hpcqp.search.state import Search
from hpcqp.search.subtree import Piece, Schedule
from hpcqp.support.errors import HpcqpError


class Observer:
    """Hears how the searches go. Several can be under way at once."""

    def started(self, search: Search) -> None:
        pass

    def progressed(self, search: Search) -> None:
        """Some nodes were recorded."""

    def ticked(self, search: Search) -> None:
        """Time has passed. This is called very often, inside nodes too."""

    def finished(self, search: Search, result: ResultData) -> None:
        pass

    def stop_requested(self) -> bool:
        return False


class Master:
    """Serves the other ranks whenever its own node polls."""

    def __init__(
        self, team: Team, schedule: Schedule, searches: Iterator[Search], observer: Observer
    ) -> None:
        self._team, self._schedule, self._observer = team, schedule, observer
        self._waiting = searches
        self._active: list[Search] = []
        self._own: Search | None = None
        self._ranks = Ranks(team)
        self._losses: list[str] = []
        self._stopped = self._has_run_out = False

    def run(self) -> bool:
        """Returns whether it was asked to stop. A lost worker is raised once all is saved."""
        waiting_since = time.perf_counter()
        while True:
            if self._collect():
                waiting_since = time.perf_counter()
            if self._schedule.master_works and (search := self._next_search()):
                self._own = search
                search.explore(self.poll, partial(self._after_own_node, search))
                self._own, waiting_since = None, time.perf_counter()
                continue
            self._serve()
            if self.is_done:
                break
            if self._ranks.busy:
                self._team.wait(waiting_since)
        self._ranks.dismiss()
        if self._losses:
            raise HpcqpError(self._losses[0])
        return self._stopped

    @property
    def is_done(self) -> bool:
        return not self._active and not self._ranks.busy and (self._has_run_out or self._stopped)

    def poll(self) -> None:
        self._collect()
        self._serve()

    def _after_own_node(self, search: Search, part: Part) -> None:
        self._progressed(search, part)
        self._collect()

    def _serve(self) -> None:
        ranks = self._ranks
        while ranks.idle and (search := self._next_search()):
            if lent := search.lend(len(ranks.idle)):
                ranks.assign(search, lent)
            elif self._own:  # a new part needed no work, and rank 0's own node should go on
                return
        if ranks.busy:
            is_idle_too = self._schedule.master_works and self._own is None
            ranks.recall(self._active, is_idle_too)
        for search in self._active:
            while ranks.idle and (lent := search.lend_scouting()):
                ranks.assign(search, lent)

    def _collect(self) -> bool:
        """Take in what the other ranks have sent, if anything, and wind up the ended searches."""
        messages = self._team.receive()
        for rank, message in messages:
            if isinstance(message, Piece):
                search, lent = self._ranks.release(rank)
                search.graft(lent, message, rank)
                if message.tree is not None:
                    self._progressed(search, lent.part)
                if not self._schedule.master_works:  # or a crowd of pieces would keep all waiting
                    self._serve()
            elif isinstance(message, Found):
                search, lent = self._ranks.busy[rank]
                if search in self._active and search.consider(lent.part, message.incumbent):
                    self._progressed(search, lent.part)
            elif isinstance(message, Loss):
                self._lose(rank, message.cause)
            elif isinstance(message, StopRequest):
                self._stop()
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

    def _next_search(self) -> Search | None:
        """One with work that no rank is on, else the oldest with work, else a new instance."""
        for search in sorted(self._active, key=lambda search: bool(search.nodes_in_flight)):
            if search.has_work:
                return search
        if self._stopped or (self._active and not self._schedule.overlaps_instances):
            return None
        with self._other_business():
            fresh = next(self._waiting, None)
            if fresh is None:
                self._has_run_out = True
                return None
            with fresh.clock.paused():
                self._observer.started(fresh)
        self._active.append(fresh)
        return fresh if fresh.has_work else None

    def _progressed(self, search: Search, part: Part) -> None:
        self._ranks.tell_if_better(search, part)
        self._observer.progressed(search)

    def _lose(self, rank: int, cause: str) -> None:
        self._losses.append(cause)
        if rank in self._ranks.busy:
            search, lent = self._ranks.release(rank)
            search.reclaim(lent)
        self._ranks.idle.remove(rank)
        self._stop()

    def _stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            for search in self._active:
                search.interrupt()
            self._ranks.tell_all()

    def _other_business(self) -> AbstractContextManager[None]:
        """Another instance's files are not charged to one that only rank 0 is working on."""
        own = self._own
        alone = own and all(search is not own for search, _ in self._ranks.busy.values())
        return own.clock.paused() if own and alone else nullcontext()
