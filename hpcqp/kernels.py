"""Compiling the numba kernels: all at once and before any clock starts.

numba's cache notices changes to a kernel's own file only, so a kernel calls no kernel of
another file.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_pending: list[tuple[Any, tuple[str, ...]]] = []


def kernel(
    *signatures: str, exact: bool = False, inline: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Declare a kernel. `F` in a signature stands for both precisions.

    One without a signature is called by other kernels only. `exact` forbids reordering.
    """

    def declare(function: Callable[..., Any]) -> Any:
        fastmath = False if exact else _FAST_MATH
        dispatcher = numba.njit(fastmath=fastmath, error_model="numpy", forceinline=inline)(
            function
        )
        expanded = {text.replace("F", real): None for text in signatures for real in ("f4", "f8")}
        if expanded:
            _pending.append((dispatcher, tuple(expanded)))
        return dispatcher

    return declare


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None] | None) -> None:
        self._announce = announce

    def on_start(self, _event: Any) -> None:
        if self._announce:
            self._announce()
        self._announce = None

    def on_end(self, _event: Any) -> None:
        pass


def compile_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load or compile the kernels imported so far; `announce` is called once if any compiles."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        while _pending:
            dispatcher, signatures = _pending[0]
            with suppress(RuntimeError):  # no writable folder: compile without a cache
                dispatcher.enable_caching()
            for signature in signatures:
                dispatcher.compile(signature)
            del _pending[0]
