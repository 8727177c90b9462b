"""Signals that ask a run to stop. The handler only takes note; the search looks when it can."""

import atexit
import signal
import threading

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
