"""Searching a folder and those below it."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path


def walk(
    top: Path, on_error: Callable[[OSError], None] | None = None
) -> Iterator[tuple[Path, list[str], list[str]]]:
    """As os.walk, but sorted, without hidden names, and through links, once each."""
    visited = set()
    for folder, subfolders, names in os.walk(top, onerror=on_error, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:  # links can form a loop
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = _visible(subfolders)
        yield Path(folder), subfolders, _visible(names)


def hdf5_files(top: Path, on_unreadable: Callable[[str], None]) -> Iterator[Path]:
    for folder, _, names in walk(top, lambda e: on_unreadable(f"{e.filename}: {e.strerror}")):
        yield from (folder / name for name in names if name.lower().endswith((".h5", ".hdf5")))


def _visible(names: list[str]) -> list[str]:
    return sorted(name for name in names if not name.startswith("."))
