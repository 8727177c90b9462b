"""Loading numba makes a great many objects that all stay, so looking for garbage then is waste."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 200_000  # between two collections; compiling does make garbage


@contextmanager
def rarely_collected() -> Iterator[None]:
    first, *later = gc.get_threshold()
    gc.set_threshold(first and max(first, _ALLOCATIONS), *later)  # 0 means never
    try:
        yield
    finally:
        gc.set_threshold(first, *later)
