"""Rank 0 as the host of a part's top subtree."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from hpcqp.search.evaluation import Outcome
from hpcqp.search.part import Part

if TYPE_CHECKING:
    from hpcqp.search.state import Search

_TURN_SECONDS = 0.2  # the least that a part is given before another has its turn


class OwnWork:
    def __init__(
        self,
        search: "Search",
        part: Part,
        poll: Callable[[], None],
        progressed: Callable[[Part], None],
    ) -> None:
        self._search, self._part, self._poll, self._progressed = search, part, poll, progressed
        self._turn_ends = part.seconds + _TURN_SECONDS
        self._started = 0.0

    def may_continue(self) -> bool:
        self._started = self._search.clock.seconds  # which leaves out other instances' files
        may = self._search.may_start_nodes and self._part.seconds < self._turn_ends
        self._search.count_own_node(may)
        return may

    def poll(self) -> tuple[float, float]:
        self._poll()
        return self._part.subtree.value, self._search.seconds_left

    def evaluated(self, outcome: Outcome) -> None:
        seconds = self._search.clock.seconds - self._started
        self._search.count_own_node(False)
        self._search.credit(self._part, 0, outcome.complete, seconds)
        self._progressed(self._part)
