"""An instance's own time."""

from collections.abc import Iterator
from contextlib import contextmanager

from hpcqp.support import own_time


class Clock:
    def __init__(self, seconds: float = 0.0) -> None:
        self._origin = own_time.now() - seconds

    @property
    def seconds(self) -> float:
        return own_time.now() - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        seconds = self.seconds
        try:
            yield
        finally:
            self._origin = own_time.now() - seconds
