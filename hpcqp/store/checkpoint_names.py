"""Where checkpoints are kept. Their names tell whose they are, even when they are damaged."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from hpcqp.problem import BoxQP
from hpcqp.store.files import file_stem, unique_path

_HASH_DIGITS = 16
_NAME = re.compile(rf"(?P<stem>.+)\.\w+-\w+\.(?P<hash>[0-9a-f]{{{_HASH_DIGITS}}})\.h5")


class CheckpointName(NamedTuple):
    path: Path
    stem: str
    hash_start: str

    def has_data_of(self, problem_hash: str) -> bool:
        return problem_hash.startswith(self.hash_start)

    def has_name_of(self, problem: BoxQP) -> bool:
        return self.stem == file_stem(problem.name)


def checkpoint_folder(results: Path) -> Path:
    return results / "checkpoints"


def new_checkpoint_path(results: Path, problem: BoxQP) -> Path:
    """Each run writes a file of its own, so that two at once leave each other's alone."""
    path = unique_path(checkpoint_folder(results), problem.name)
    return path.with_suffix(f".{problem.hash[:_HASH_DIGITS]}.h5")


def list_checkpoints(results: Path) -> list[CheckpointName]:
    folder = checkpoint_folder(results)
    names = sorted(os.listdir(folder)) if folder.is_dir() else []
    return [
        CheckpointName(folder / name, match["stem"], match["hash"])
        for name in names
        if (match := _NAME.fullmatch(name)) and not name.startswith(".")
    ]
