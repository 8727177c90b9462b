"""Finding the runs in files and folders."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcqp.report.grouping import grouped
from hpcqp.store.manifest import missing_runs
from hpcqp.store.summaries import RunSummary, read_summary
from hpcqp.support.errors import InputError
from hpcqp.support.walking import hdf5_files


@dataclass(frozen=True)
class Collection:
    runs: list[RunSummary]
    superseded: list[RunSummary]  # earlier files of runs that were resumed
    skipped: list[str]  # each names a file and the cause
    missing: list[str]  # runs of a sweep that have no finished result


def collect(paths: Sequence[Path]) -> Collection:
    """Read every result at or below `paths`, each once."""
    found: list[RunSummary] = []
    skipped: list[str] = []
    files = {os.path.realpath(file): file for path in paths for file in _files(path, skipped)}
    for file in files.values():
        try:
            if run := read_summary(file, with_point=False):
                found.append(run)
            elif file in paths:
                raise InputError(f"{file}: a checkpoint, not a result")
        except InputError as error:
            skipped.append(str(error))
        except OSError as error:
            skipped.append(f"{file}: {error.strerror}")
    searches = grouped(found, lambda run: (run.search_id or run.result_file, run.problem_hash))
    legs = [sorted(search, key=_progress) for search in searches.values()]
    return Collection(
        runs=[leg[-1] for leg in legs],
        superseded=[run for leg in legs for run in leg[:-1]],
        skipped=skipped,
        missing=[run for folder in _outermost_folders(paths) for run in missing_runs(folder)],
    )


def _outermost_folders(paths: Sequence[Path]) -> list[Path]:
    folders = {path.resolve(): path for path in paths if path.is_dir()}
    return [path for real, path in folders.items() if folders.keys().isdisjoint(real.parents)]


def _progress(run: RunSummary) -> tuple[int, float, str]:
    # Counts first: they only grow, whereas the clocks of two hosts may disagree.
    return run.nodes, run.seconds, run.created


def _files(path: Path, skipped: list[str]) -> Iterator[Path]:
    if not path.exists():
        raise InputError(
            f"{path}: no such file or folder; `hpcqp solve INSTANCE...` writes the results"
        )
    yield from hdf5_files(path, skipped.append) if path.is_dir() else [path]
