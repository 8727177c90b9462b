"""Rank 0's account of the other ranks: who is idle, who holds what, and what each has been told."""

import math
import time
from collections.abc import Sequence
from weakref import WeakKeyDictionary, WeakValueDictionary

from hpcqp.parallel.team import Assignment, Dismissal, Loss, News, Recall, Team
from hpcqp.search.part import Part
from hpcqp.search.state import Lent, Search

RESERVE = 1 / 16  # open nodes for each rank, that rank 0 tries to have at hand


class Ranks:
    def __init__(self, team: Team) -> None:
        self._team, self.idle = team, list(range(team.size - 1, 0, -1))
        self.busy: dict[int, tuple[Search, Lent]] = {}
        self._recallable: dict[int, None] = {}  # oldest first, for those have the most left
        self._scouts: set[int] = set()
        self._holding = WeakValueDictionary[int, Part]()  # the part whose evaluator each has
        self._told = WeakKeyDictionary[Part, float]()  # the best value that its ranks have heard of

    def assign(self, search: Search, lent: Lent) -> None:
        rank, (part, loan) = self.idle.pop(), lent
        spec = None if self._holding.get(rank) is part else part.spec
        spool = (
            search.spool.address if loan.stores and search.spool and search.options.proof else None
        )
        self._team.send(rank, Assignment(loan, _news(search, part), spec, spool))
        self.busy[rank], self._holding[rank] = (search, lent), part
        if loan.node is None:
            self._scouts.add(rank)
        elif loan.budget > 1:
            self._recallable[rank] = None

    def release(self, rank: int) -> tuple[Search, Lent]:
        self.idle.append(rank)
        self._recallable.pop(rank, None)
        self._scouts.discard(rank)
        return self.busy.pop(rank)

    def recall(self, searches: Sequence[Search], is_idle_too: bool) -> None:
        """Scouts, once there is better work or none; and subtrees, if ranks are running short."""
        has_work = any(search.has_work for search in searches)
        for rank in list(self._scouts) if self._scouts else ():
            if has_work or self.busy[rank][0] not in searches:
                self._scouts.remove(rank)
                self._team.send(rank, Recall())
        coming_back = len(self.busy) - len(self._recallable) - len(self._scouts)
        at_hand = sum(search.nodes_waiting for search in searches) + coming_back
        wanted = len(self.idle) + len(self._scouts) + is_idle_too + int(RESERVE * self._team.size)
        for _ in range(min(wanted - at_hand, len(self._recallable))):
            del self._recallable[rank := next(iter(self._recallable))]
            self._team.send(rank, Recall())

    def tell_if_better(self, search: Search, part: Part) -> None:
        if part.subtree.value < self._told.get(part, math.inf):
            self._told[part] = part.subtree.value
            for rank, (_, lent) in self.busy.items():
                if lent.part is part:
                    self._team.send(rank, _news(search, part))

    def tell_all(self) -> None:
        for rank, (search, lent) in self.busy.items():
            self._team.send(rank, _news(search, lent.part))

    def dismiss(self) -> None:
        """Hear each one out: MPI fails at the end on a message that nobody received."""
        remaining, since = set(self.idle), time.perf_counter()
        for rank in remaining:
            self._team.send(rank, Dismissal())
        while remaining:
            self._team.wait(since)
            messages = self._team.receive()
            remaining -= {rank for rank, said in messages if isinstance(said, Dismissal | Loss)}


def _news(search: Search, part: Part) -> News:
    return News(part.subtree.value, search.seconds_left)
