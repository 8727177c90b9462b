"""When a search's checkpoint is written, and when it is removed."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from hpcqp.search.state import Search
from hpcqp.store.checkpoints import write_checkpoint
from hpcqp.support.errors import HpcqpError

_SEARCHING_PER_WRITING = 20  # the timer never spends more than a twentieth of a run
_DEAF_SECONDS = 0.5  # without a poll: so long that a signal and its KILL could pass unheard


class SeenFile(NamedTuple):
    """An earlier run's checkpoint as it was when read. That run may still be writing it."""

    path: Path
    identity: tuple[int, int]

    @classmethod
    def at(cls, path: Path) -> Self:
        status = path.stat()
        return cls(path, (status.st_ino, status.st_mtime_ns))

    def set_aside(self) -> None:
        with suppress(OSError):
            self.path.rename(self.path.with_suffix(".damaged"))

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
        self._saved_at = self._ticked_at = time.monotonic()
        self._saved_nodes = self._nodes
        self.writing_seconds = 0.0
        self._failing = self._was_deaf = False

    def tick(self) -> None:
        """Save on the timer. A search with long steps is saved whenever it has gained a node."""
        now = time.monotonic()
        self._was_deaf |= now - self._ticked_at > _DEAF_SECONDS + self.writing_seconds
        self._ticked_at, waited = now, now - self._saved_at
        is_due = waited >= self._interval or (self._was_deaf and self._nodes > self._saved_nodes)
        is_cheap = waited >= _SEARCHING_PER_WRITING * self.writing_seconds
        if is_due and is_cheap and self._search.seconds_left > 2 * self.writing_seconds:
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
        self._saved_at, self._saved_nodes, self._was_deaf = time.monotonic(), self._nodes, False
        self.writing_seconds = self._saved_at - started
        return not self._failing

    def remove(self) -> None:
        self._remove_earlier()
        with suppress(OSError):
            self.path.unlink()

    @property
    def _nodes(self) -> int:
        return int(self._search.rank_nodes.sum())

    def _remove_earlier(self) -> None:
        for file in self._earlier:
            file.remove_if_unchanged()
        self._earlier = ()
