"""Compiling the numba kernels: all at once and before any clock starts.

The cache notices changes to a kernel's own file only, so a kernel calls no kernel of another
file.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numba
from numba.core import event

from hpcqp.kernel_cache import KernelCache, turn_to_compile

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_pending: list[tuple[Any, KernelCache | None, str]] = []
_stop_requested: ContextVar[Callable[[], bool]] = ContextVar("stop", default=lambda: False)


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
        if signatures and not numba.config.DISABLE_JIT:
            cache = None
            with suppress(OSError):  # no source file to compare an entry with
                cache = KernelCache(function, " ".join(sorted(_FAST_MATH)), dispatcher.targetctx)
                dispatcher._cache = cache
            texts = (text.replace("F", real) for text in signatures for real in ("f4", "f8"))
            _pending.extend((dispatcher, cache, text) for text in dict.fromkeys(texts))
        return dispatcher

    return declare


def compile_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load or compile the kernels imported so far; `announce` is called once if any compiles."""
    stop_requested, has_turn = _stop_requested.get(), False
    with suppress(_Abandoned), ExitStack() as stack:
        stack.enter_context(event.install_listener("numba:run_pass", _Lookout()))
        while _pending and not stop_requested():
            dispatcher, cache, signature = _pending[0]
            if not has_turn and not (cache and cache.holds(signature)):
                has_turn = True
                if announce:
                    announce()
                stack.enter_context(turn_to_compile(stop_requested))
            dispatcher.compile(signature)
            del _pending[0]


@contextmanager
def abandoned_when(stop_requested: Callable[[], bool]) -> Iterator[None]:
    """In the block, `compile_kernels` returns early once the process is asked to stop."""
    token = _stop_requested.set(stop_requested)
    try:
        yield
    finally:
        _stop_requested.reset(token)


class _Abandoned(BaseException):
    """No `Exception`, which numba would take for a failed attempt at typing."""


class _Lookout(event.Listener):
    """Looks up between the compiler's passes, for one kernel can take many seconds."""

    def on_start(self, _event: Any) -> None:
        if _stop_requested.get()():
            raise _Abandoned

    def on_end(self, _event: Any) -> None:
        pass
