"""The INSTANCE arguments of a command, read one at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from hpcqp.formats import read
from hpcqp.runs import signals
from hpcqp.support import notices
from hpcqp.support.errors import InputError
from hpcqp.support.messages import show_error, show_notice, show_warning

if TYPE_CHECKING:
    from hpcqp.model.problem import QP


class InstanceBatch:
    """The problems in some files and folders. A bad file is reported, counted and skipped.

    `quiet` drops the notes. Errors, warnings and guesses at a format stay.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        format: str | None,
        sense: str | None,
        *,
        quiet: bool = False,
        smallest_first: bool = False,
    ) -> None:
        self._paths, self._format, self._sense, self._quiet = paths, format, sense, quiet
        self._smallest_first, self.failed = smallest_first, 0

    @cached_property
    def files(self) -> list[Path]:
        """The files to read, with each folder replaced by the instances in it."""
        from hpcqp.formats.folders import instance_files

        files: list[Path] = []
        for path in map(Path, self._paths):
            with self.reporting():
                try:
                    path.stat()
                except OSError as error:
                    raise InputError(f"{path}: {error.strerror}") from None
                files += instance_files(path, self._format) if path.is_dir() else [path]
        return sorted(files, key=self._size) if self._smallest_first else files

    def __iter__(self) -> Iterator["QP"]:
        return (problem for _, problem in self.items())

    def items(self) -> Iterator[tuple[Path, "QP"]]:
        """Each problem with the file that it came from."""
        for path in self.files:
            problem = None
            with self.reporting():
                problem = read(path, format=self._format, sense=self._sense)
            if problem is not None:
                yield path, problem

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show the block's notices, or show and count its InputError."""
        try:
            with notices.collecting() as collected:
                yield
        except InputError as error:
            self.failed += 1
            show_error(error)
            return
        for notice in collected:
            if notice.is_warning:
                show_warning(notice.text)
            elif isinstance(notice, notices.Guess) or not self._quiet:
                show_notice(notice.text)

    def _size(self, file: Path) -> int:
        """What cannot be read comes first, and is reported in its turn."""
        with notices.collecting(), suppress(InputError, OSError):
            if file.is_file() and not signals.stop_requested():
                return read(file, format=self._format, sense=self._sense).n
        return 0
