"""What rank 0 writes as a batch goes: the log, checkpoints, result files and JSON."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from hpcqp.cli import signals
from hpcqp.cli.checkpointing import Checkpointer
from hpcqp.cli.log import SolverLog
from hpcqp.cli.messages import show_error, show_warning
from hpcqp.cli.resuming import Start
from hpcqp.errors import HpcqpError
from hpcqp.parallel.master import Observer
from hpcqp.result import Result, json_object
from hpcqp.search.state import Search
from hpcqp.store.output_folder import OutputFolder
from hpcqp.store.results import write_result
from hpcqp.store.summaries import RunSummary


class Listener(Observer):
    """All that the other ranks need."""

    def stop_requested(self) -> bool:
        return signals.stop_requested()


class Recorder(Listener):
    def __init__(
        self, folder: OutputFolder, log: SolverLog, interval: float, *, as_json: bool
    ) -> None:
        self._folder, self._log, self._interval, self._as_json = folder, log, interval, as_json
        self._checkpointers: dict[Search, Checkpointer] = {}
        self._resumed_from: Path | None = None
        self.failed = False  # something could not be written

    def searches(self, plans: Iterable[Start | RunSummary]) -> Iterator[Search]:
        """Those to run. Once a write has failed none is started, for its work would be lost."""
        for plan in plans:
            if self.failed or self.stop_requested():
                return
            if isinstance(plan, RunSummary):
                self._log.skipped(plan)
                self._print_json(plan)
                continue
            search, earlier = plan
            path = self._folder.new_checkpoint_path(search.problem)
            self._checkpointers[search] = Checkpointer(search, path, self._interval, earlier)
            self._resumed_from = earlier[0].path if earlier else None
            yield search
            self._log.erase_live_line()  # reading the next instance may bring messages

    def started(self, search: Search) -> None:
        self._log.started(search, self._resumed_from)

    def progressed(self, search: Search) -> None:
        self._log.progressed(search)

    def ticked(self, search: Search) -> None:
        self._checkpointers[search].tick()
        self._log.ticked(search)

    def finished(self, search: Search, result: Result) -> None:
        # In this order, a KILL at any moment leaves a checkpoint or an optimal result.
        checkpointer, solved = self._checkpointers.pop(search), result.status == "optimal"
        resumable = not solved and checkpointer.save(result.status)
        self.failed |= not solved and not resumable
        result = self._saved(result)
        if solved and result.result_file:
            checkpointer.remove()

        self._log.finished(search, result, checkpointer.path if resumable else None)
        with suppress(OSError):
            for warning in result.warnings:
                show_warning(f"{result.instance}: {warning}")
        self._print_json(result, always=not result.result_file)

    def _saved(self, result: Result) -> Result:
        path = self._folder.new_result_path(result.problem)
        try:
            write_result(path, result)
        except HpcqpError as error:
            self.failed = True
            with suppress(OSError):  # the log may be on the same full disk
                show_error(f"{error}; the answer is on standard output instead")
            return result
        return replace(result, result_file=str(path))

    def _print_json(self, run: Result | RunSummary, *, always: bool = False) -> None:
        if not self._as_json and not always:
            return
        try:
            click.echo(json.dumps(json_object(run)))
        except OSError as error:  # the searches under way must still reach their files
            self.failed = True
            if not isinstance(error, BrokenPipeError):
                with suppress(OSError):
                    show_error(f"cannot write to standard output: {error.strerror}")
