"""Keeping a time limit around a solver that can be stopped only between its steps."""

import time

from hpcqp.relaxations.interface import Monitor

_TOLERATED_SECONDS = 0.3  # a step this short may run past the limit


class Pace:
    """Asks the monitor at each step, allowing for one more as long as the longest so far."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._last_poll = monitor, time.perf_counter()
        self._longest_step = 0.0
        self.stopped = False

    def must_stop(self, expected_seconds: float = 0.0) -> bool:
        """`expected_seconds` speaks for a step that is unlike those so far."""
        self._longest_step = max(self._longest_step, time.perf_counter() - self._last_poll)
        needed = max(self._longest_step, expected_seconds) - _TOLERATED_SECONDS
        self.stopped = self.stopped or self._monitor.must_stop(max(needed, 0.0))
        self._last_poll = time.perf_counter()
        return self.stopped

    def poll(self) -> None:
        """For a `kktsolver`: on this error `conelp` ends, and returns its last iterate."""
        if self.must_stop():
            raise ArithmeticError("asked to stop")
