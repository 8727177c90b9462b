"""A clock that stands still while code is being loaded or compiled, which no instance pays for."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_uncharged = [0.0]


def now() -> float:
    return time.perf_counter() - _uncharged[0]


@contextmanager
def uncharged() -> Iterator[None]:
    before = now()
    try:
        yield
    finally:
        _uncharged[0] += now() - before
