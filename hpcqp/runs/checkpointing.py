"""When a search's checkpoint is written, and when it is removed."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from hpcqp.search.state import Search
from hpcqp.store.checkpoints import write_checkpoint
from hpcqp.support.errors import HpcqpError

_SEARCHING_PER_WRITING = 20  # the timer never spends more than a twentieth of a run
_PATIENCE_SECONDS = 1.0  # for the nodes in flight after a signal: KILL may follow soon


class SeenFile(NamedTuple):
    """An earlier run's checkpoint as it was when read. That run may still be writing it."""

    path: Path
    identity: tuple[int, int]

    @classmethod
    def at(cls, path: Path) -> Self:
        status = path.stat()
        return cls(path, (status.st_ino, status.st_mtime_ns))

    def remove_if_unchanged(self) -> None:
        with suppress(OSError):
            if self == self.at(self.path):
                self.path.unlink()


class Checkpointer:
    """Keeps one search's checkpoint, which replaces the `earlier` ones of the same search."""

    def __init__(
        self,
        search: Search,
        path: Path,
        interval: float,
        earlier: Sequence[SeenFile],
        complain: Callable[[str], None],
    ) -> None:
        self._search, self._interval, self._earlier = search, interval, earlier
        self.path, self._complain = path, complain
        self._due = time.monotonic() + interval
        self._writing_seconds = 0.0
        self._winding_up = self._failing = False

    def tick(self) -> None:
        now, search = time.monotonic(), self._search
        if search.interrupted and not self._winding_up:
            self._winding_up, self._due = True, now + _PATIENCE_SECONDS
        if now < self._due:
            return
        if self._winding_up:
            self.save("running")
            self._due = math.inf
        elif search.seconds_left > 2 * self._writing_seconds:  # or it would pass its time limit
            self.save("running")

    def save(self, status: str) -> bool:
        """A failure is shown but stops nothing: the work is still in memory, and room may come."""
        started = time.monotonic()
        try:
            write_checkpoint(self.path, self._search.snapshot(status))
        except HpcqpError as error:
            if status != "running" or not self._failing:
                going_on = ", and the search goes on" * (status == "running")
                self._complain(f"{error}; any earlier checkpoint is kept{going_on}")
            self._failing = True
        else:
            self._failing = False
            self._remove_earlier()
        self._writing_seconds = time.monotonic() - started
        pause = max(self._interval, _SEARCHING_PER_WRITING * self._writing_seconds)
        self._due = time.monotonic() + pause
        return not self._failing

    def remove(self) -> None:
        self._remove_earlier()
        with suppress(OSError):
            self.path.unlink()

    def _remove_earlier(self) -> None:
        for file in self._earlier:
            file.remove_if_unchanged()
        self._earlier = ()
