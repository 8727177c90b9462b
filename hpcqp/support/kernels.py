"""Compiling the numba kernels: all at once and before any clock starts.

The cache notices changes to a kernel's own file, and to those of all the kernels behind it.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba

from hpcqp.support.errors import HpcqpError
from hpcqp.support.garbage import rarely_collected
from hpcqp.support.kernel_cache import KernelCache, numba_settings, turn_to_compile

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_declared: list[tuple[Any, KernelCache | None, str]] = []
_pending: list[tuple[Any, KernelCache | None, str]] = []
_stop_requested: ContextVar[Callable[[], bool]] = ContextVar("stop", default=lambda: False)


def kernel(
    *signatures: str, exact: bool = False, inline: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Declare a kernel.

    One without a signature is called by other kernels only. `exact` forbids reordering.
    """
    if numba_settings.DISABLE_JIT:
        raise HpcqpError("the solver's kernels must be compiled; unset NUMBA_DISABLE_JIT")

    def declare(function: Callable[..., Any]) -> Any:
        flags: dict[str, Any] = {"error_model": "numpy", "forceinline": inline}
        flags |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": not signatures}  # saves compiling
        dispatcher: Any = numba.njit(fastmath=False if exact else _FAST_MATH, **flags)(function)
        if signatures:
            cache = None
            with suppress(Exception):  # no source file to compare an entry with, or another numba
                cache = KernelCache(function, repr((flags, sorted(_FAST_MATH))), dispatcher)
            entries = [(dispatcher, cache, signature) for signature in signatures]
            _declared.extend(entries)
            _pending.extend(entries)
        return dispatcher

    return declare


def compile_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load or compile the kernels imported so far; `announce` is called once if any compiles."""
    if not _pending:
        return
    stop_requested, has_turn = _stop_requested.get(), False
    with suppress(_Abandoned), rarely_collected(), ExitStack() as stack:
        with suppress(Exception):  # without it a stop waits for the kernel in hand
            stack.enter_context(_looking_out())
        while _pending and not stop_requested():
            dispatcher, cache, signature = _pending[0]
            if not has_turn and not (cache and cache.folder_with(signature)):
                has_turn = True
                if announce:
                    announce()
                stack.enter_context(turn_to_compile(stop_requested))
            dispatcher.compile(signature)
            del _pending[0]


def cached_in() -> set[Path | None]:
    """The folders that hold the kernels imported so far, and None if one is in no folder."""
    return {cache.folder_with(signature) if cache else None for _, cache, signature in _declared}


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


def _looking_out() -> AbstractContextManager[Any]:
    """Looks up between the compiler's passes, for one kernel can take many seconds."""
    from numba.core import event

    class Lookout(event.Listener):
        def on_start(self, _event: Any) -> None:
            if _stop_requested.get()():
                raise _Abandoned

        def on_end(self, _event: Any) -> None:
            pass

    return event.install_listener("numba:run_pass", Lookout())
