"""Signals that ask a run to stop. The handler takes note, and the search looks when it can.

KILL may follow within a second, which is less than one call of LAPACK can take. So a signal that
finds the process inside a node also has the work saved, there and then.
"""

import atexit
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from functools import cache
from types import FrameType
from typing import Any

_ALWAYS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
# These would end the process too, but `nohup` and job scripts ignore them on purpose.
_UNLESS_IGNORED = (signal.SIGHUP, signal.SIGUSR2, signal.SIGXCPU)
_POLLED = ("hpcqp.parallel.", "hpcqp.search.own_work")  # the modules that a node's poll leads to
_received: list[int] = []
_rescues: list[Callable[[], None]] = []
_rescuing = threading.Lock()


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


def rescue_with(save: Callable[[], None] | None) -> None:
    """Have `save` called, perhaps on another thread, if a signal comes inside a node."""
    _rescues[:] = [save] if save else []
    if save and signal.getsignal(signal.SIGTERM) is _take_note:
        _start_lookout()


def _take_note(number: int, frame: FrameType | None) -> None:
    if not _received:
        _received.append(number)
        _rescue(frame)  # or wait for the lookout to finish, so that nothing changes under it


def _rescue(frame: FrameType | None) -> None:
    with _rescuing:
        if _rescues and _is_evaluating(frame):
            _rescues[0]()
        _rescues.clear()


def _is_evaluating(frame: FrameType | None) -> bool:
    """Inside a node but outside its polls, where no search is half-way through a change."""
    for caller, _ in traceback.walk_stack(frame) if frame else ():
        if caller.f_code.co_qualname.endswith("Evaluator.evaluate"):
            return True
        if caller.f_globals.get("__name__", "").startswith(_POLLED):
            break
    return False


@cache
def _start_lookout() -> None:
    """A handler must wait for the main thread's C call to end. A thread need not."""
    heard, told = os.pipe()
    os.set_blocking(told, False)
    signal.set_wakeup_fd(told, warn_on_full_buffer=False)
    main = threading.get_ident()

    def look_out() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        while True:
            if os.read(heard, 1)[0] in (*_ALWAYS, *_UNLESS_IGNORED):
                _rescue(sys._current_frames().get(main))

    threading.Thread(target=look_out, name="lookout", daemon=True).start()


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
