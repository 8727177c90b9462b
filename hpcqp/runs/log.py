"""The solver log on standard error: plain lines, and on a terminal a live line below them."""

import shutil
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import hpcqp
from hpcqp.model.options import Options
from hpcqp.model.problem import row_count
from hpcqp.model.result import Progress, ResultData
from hpcqp.search.state import Search
from hpcqp.store.summaries import RunSummary
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.text import objective_text, outward, percent_text, printable

_COLUMNS = "{:1} {:>8} {:>8} {:>17} {:>17} {:>10} {:>9}"
_HEADER = _COLUMNS.format("", "Nodes", "Open", "Objective", "Bound", "Gap", "Time")
_ROWS_PER_HEADER = 25
_UNHURRIED_ROWS, _INCUMBENT_SECONDS = 5, 0.5  # after so many rows, better points share a row
_LIVE_SECONDS = 0.1
_ERASE_LINE = "\r\x1b[K"


class _Outset(NamedTuple):
    """Where a search stood when this run took it up."""

    checkpoint: Path | None
    progress: Progress
    rank_nodes: Integers
    rank_busy_seconds: Floats


class SolverLog:
    """Shows the oldest search under way; one that runs beside it is shown when it ends."""

    def __init__(self, options: Options, *, quiet: bool) -> None:
        self._options, self._quiet, self._live = options, quiet, not quiet and sys.stderr.isatty()
        self._active: dict[Search, _Outset] = {}
        self._shown: Search | None = None
        self._last_row: Progress | None = None
        self._rows, self._next_live = 0, 0.0
        self._statuses: Counter[str] = Counter()

    def open(self, ranks: int) -> None:
        options = self._options
        self._line(
            f"hpcqp {hpcqp.__version__}: {options.relaxation} relaxation"
            f"{', textbook' if options.textbook else ''}, {options.schedule} schedule, "
            f"{ranks} rank{'s' * (ranks > 1)}"
        )

    def close(self) -> None:
        self.erase_live_line()
        if self._statuses.total() > 1:
            counts = ", ".join(f"{count} {status}" for status, count in self._statuses.items())
            self._line(f"\n{self._statuses.total()} instances: {counts}")

    def skipped(self, run: RunSummary) -> None:
        self._statuses[run.status] += 1
        self._shown = None
        self._line(f"\n{printable(run.instance)}: {_verb(run.sense)}, n = {run.n}; done earlier")
        self._summary(run)
        self._field("Result", run.result_file)

    def started(self, search: Search, checkpoint: Path | None = None) -> None:
        self._active[search] = _Outset(
            checkpoint, search.progress(), search.rank_nodes.copy(), search.rank_busy_seconds.copy()
        )
        if len(self._active) == 1:
            self._turn_to(search)

    def progressed(self, search: Search) -> None:
        if search is next(iter(self._active)):
            self._turn_to(search)
            last, now = self._last_row, search.history[-1]
            if last is None:
                self._row(now, first_incumbent=now.objective is not None)
            elif now.objective != last.objective and (
                self._rows < _UNHURRIED_ROWS or now.seconds - last.seconds >= _INCUMBENT_SECONDS
            ):
                self._row(now)

    def ticked(self, search: Search) -> None:
        if self._quiet or search is not next(iter(self._active)):
            return
        # Rows thin out as a run grows long, so that a night's log stays readable.
        outset = self._active[search].progress.seconds
        last = self._last_row.seconds if self._last_row and search is self._shown else outset
        if search.clock.seconds - last >= min(max(2.0, (last - outset) / 10), 600.0):
            self._turn_to(search)
            self._row(search.progress())
        if self._live and time.monotonic() >= self._next_live:
            self._next_live = time.monotonic() + _LIVE_SECONDS
            text = _row_text(search.progress(), search.problem.sense, ">")
            width = shutil.get_terminal_size().columns - 1
            # The cursor goes back to the margin, where another message would start.
            _write(f"{_ERASE_LINE}{text[:width]}\r")

    def finished(
        self, search: Search, result: ResultData, checkpoint: Path | None, *, has_folder: bool
    ) -> None:
        self._statuses[result.status] += 1
        self._turn_to(search)
        outset, last = self._active.pop(search), search.progress()._replace(seconds=result.seconds)
        if self._last_row is None or self._last_row[1:] != last[1:]:
            self._row(last)
        self._summary(result)
        if result.violation is not None and row_count(result.problem):
            self._field("Violation", f"{result.violation:.2g}")
        seconds = result.seconds - outset.progress.seconds
        if result.ranks > 1 and seconds > 0:
            busy = (result.rank_busy_seconds - outset.rank_busy_seconds).mean() / seconds
            nodes = result.rank_nodes - outset.rank_nodes
            self._field("Ranks", f"{nodes.min()} to {nodes.max()} nodes each, {busy:.0%} busy")
        if has_folder:
            self._field("Result", result.result_file or "not written")
        if checkpoint is not None:
            self._field("Checkpoint", str(checkpoint))
        self._shown = None

    def interrupted(self, cause: str) -> None:
        self._line(f"\nStopped by {cause}. The same command with --resume carries on.")

    def _summary(self, run: ResultData | RunSummary) -> None:
        self._field("Status", run.status)
        self._field("Objective", "none" if run.x is None else f"{run.objective:.12g}")
        self._field("Bound", outward(run.bound, run.sense, 12))
        self._field("Nodes", f"{run.nodes} in {run.seconds:.2f} s")

    def _field(self, name: str, value: str) -> None:
        self._line(f"  {name:<11}{printable(value)}")

    def _turn_to(self, search: Search) -> None:
        if search is not self._shown:
            self._shown, self._last_row, self._rows = search, None, 0
            problem, outset = search.problem, self._active[search]
            rows = f", {count} row{'s' * (count > 1)}" if (count := row_count(problem)) else ""
            self._line(
                f"\n{printable(problem.name)}: {_verb(problem.sense)}, n = {problem.n}{rows}"
            )
            self._field("Gap", _gap_text(search.gap_rule, self._options))
            if note := search.parts.division.note:
                self._field("Reduced", note)
            if outset.checkpoint is not None:
                self._field("Resuming", str(outset.checkpoint))
                self._row(outset.progress)

    def _row(self, progress: Progress, *, first_incumbent: bool = False) -> None:
        assert self._shown is not None
        if self._rows % _ROWS_PER_HEADER == 0:
            self._line(_HEADER)
        last = self._last_row
        improved = first_incumbent if last is None else progress.objective != last.objective
        self._line(_row_text(progress, self._shown.problem.sense, "*" * improved))
        self._rows, self._last_row = self._rows + 1, progress

    def _line(self, text: str) -> None:
        if not self._quiet:
            self.erase_live_line()
            _write(text + "\n")

    def erase_live_line(self) -> None:
        if self._live:
            _write(_ERASE_LINE)


def _write(text: str) -> None:
    with suppress(OSError):  # a closed terminal or a full disk must not end the search
        print(text, end="", file=sys.stderr, flush=True)


def _verb(sense: str) -> str:
    return "minimise" if sense == "min" else "maximise"


def _gap_text(rule: str, options: Options) -> str:
    if rule == "exact":
        return "exact, as none was given and some vertex is optimal"
    whose = "as given" if rule == "given" else "by default" + ", or less" * (not options.textbook)
    return f"{options.rel_gap:g} relative or {options.abs_gap:g} absolute, {whose}"


def _row_text(progress: Progress, sense: str, mark: str) -> str:
    return _COLUMNS.format(
        mark,
        progress.nodes,
        progress.open_nodes,
        objective_text(progress.objective),
        outward(progress.bound, sense, 10),
        percent_text(progress.gap),
        f"{progress.seconds:.2f}s",
    )
