"""The files of runs in an output folder. Names tell whose they are, even when they are damaged.

A result is NAME.TIME-RANDOM[-TAG].h5, and a checkpoint checkpoints/NAME.TIME-RANDOM[-TAG].HASH.h5.
Each run writes files of its own, so that two at once leave each other's alone. The closed
leaves of a search, through all its runs, are in checkpoints/HASH.SEARCH.leaves/.
"""

import os
import re
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hpcqp.model.problem import QP
from hpcqp.store.files import file_stem, unique_path
from hpcqp.support.atomic import check_writable, remove_abandoned

_HASH_DIGITS = 16
_ABANDONED_SECONDS = 86400
_NAME = re.compile(
    r"(?P<stem>.+)\.\d{8}T\d{6}-[0-9a-f]+(-(?P<tag>[\w-]+))?"
    rf"(\.(?P<hash>[0-9a-f]{{{_HASH_DIGITS}}}))?\.h5"
)


class RunFile(NamedTuple):
    path: Path
    stem: str
    hash_start: str | None  # checkpoints only

    def has_data_of(self, problem_hash: str) -> bool:
        return self.hash_start == problem_hash[:_HASH_DIGITS]

    def has_name_of(self, problem: QP) -> bool:
        return self.stem == file_stem(problem.name)


@dataclass(frozen=True)
class OutputFolder:
    """As the runs with one tag see it."""

    path: Path
    tag: str = ""

    @property
    def checkpoint_folder(self) -> Path:
        return self.path / "checkpoints"

    def prepare(self) -> None:
        """Clear away what killed runs left, and make sure that files can be written."""
        places = [self.path] + [self.checkpoint_folder] * os.path.lexists(self.checkpoint_folder)
        for place in places:
            remove_abandoned(place)  # first, as they may be what fills the disk
        self._remove_abandoned_spools()
        for place in places:
            check_writable(place)

    def new_result_path(self, problem: QP) -> Path:
        path = unique_path(self.path, problem.name)
        return path.with_stem(f"{path.stem}-{self.tag}") if self.tag else path

    def new_checkpoint_path(self, problem: QP) -> Path:
        stem = self.new_result_path(problem).stem
        return self.checkpoint_folder / f"{stem}.{problem.hash[:_HASH_DIGITS]}.h5"

    def spool_folder(self, problem_hash: str, search_id: str) -> Path:
        return (
            self.checkpoint_folder / f"{problem_hash[:_HASH_DIGITS]}.{file_stem(search_id)}.leaves"
        )

    def results(self) -> list[RunFile]:
        """A result that was renamed counts as having no tag."""
        return self._files_in(self.path)

    def checkpoints(self) -> list[RunFile]:
        return [file for file in self._files_in(self.checkpoint_folder) if file.hash_start]

    def _remove_abandoned_spools(self) -> None:
        """Those that no checkpoint can need, and that no run has written to for a long time."""
        with suppress(OSError):
            for spool in self.checkpoint_folder.glob("*.leaves"):
                is_needed = any(self.checkpoint_folder.glob(f"*.{spool.name[:_HASH_DIGITS]}.*"))
                changed = max(path.stat().st_mtime for path in (spool, *spool.iterdir()))
                if not is_needed and time.time() - changed > _ABANDONED_SECONDS:
                    shutil.rmtree(spool)

    def _files_in(self, folder: Path) -> list[RunFile]:
        files = []
        for path in sorted(folder.glob("[!.]*.h5")):
            parts = match.groupdict() if (match := _NAME.fullmatch(path.name)) else {}
            if (parts.get("tag") or "") == self.tag:
                files.append(RunFile(path, parts.get("stem", path.stem), parts.get("hash")))
        return files
