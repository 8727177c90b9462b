"""Signals that ask a run to stop. The handler only takes note; the search looks when it can."""

import atexit
import signal
import threading
from typing import Any

_ALWAYS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
# These would end the process too, but `nohup` and job scripts ignore them on purpose.
_UNLESS_IGNORED = (signal.SIGHUP, signal.SIGUSR2, signal.SIGXCPU)
_received: list[int] = []


def catch_stop_signals() -> None:
    """From now until the process ends. Call it before the slow imports."""
    if threading.current_thread() is not threading.main_thread():
        return
    for number in (*_ALWAYS, *_UNLESS_IGNORED):
        if number in _ALWAYS or signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _take_note)
            signal.siginterrupt(number, False)  # C libraries may not retry a system call
            # Python puts the default actions back as it exits, and Slurm repeats its TERM.
            atexit.register(signal.signal, number, signal.SIG_IGN)


def stop_requested() -> bool:
    return bool(_received)


def stop_cause() -> str:
    """For rank 0 to show, which may have heard of the signal from another rank."""
    return signal.Signals(_received[0]).name if _received else "a signal to another rank"


def _take_note(number: int, _frame: object) -> None:
    if not _received:
        _received.append(number)


class PostponedSignals:
    """Inside a program that is not ours: a signal has its usual effect, once the block has ended.

    A second Ctrl-C has it at once. Only the main thread can hear of signals.
    """

    def __init__(self, *, ending_ones_too: bool) -> None:
        self._ending_ones_too = ending_ones_too
        self._handlers: dict[int, Any] = {}
        self._ending_signal: int | None = None
        self._interrupt: KeyboardInterrupt | None = None

    @property
    def have_come(self) -> bool:
        return self._ending_signal is not None or self._interrupt is not None

    def __enter__(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        for number in (*_ALWAYS, *_UNLESS_IGNORED):
            handler = signal.getsignal(number)
            would_end = handler == signal.SIG_DFL and self._ending_ones_too
            if would_end or (number == signal.SIGINT and callable(handler)):
                self._handlers[number] = signal.signal(number, self._postpone)

    def __exit__(self, kind: object, *_error: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if self._ending_signal is not None:
            signal.raise_signal(self._ending_signal)
        if self._interrupt is not None and kind is None:
            raise self._interrupt.with_traceback(None)

    def _postpone(self, number: int, frame: object) -> None:
        if not callable(handler := self._handlers[number]):
            self._ending_signal = number
            return
        try:
            handler(number, frame)  # the program's own may want no KeyboardInterrupt at all
        except KeyboardInterrupt as interrupt:
            if self._interrupt is not None:
                raise
            self._interrupt = interrupt
