"""The solver log on standard error: plain lines, and on a terminal a live line below them."""

import shutil
import sys
import time
from collections import Counter
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Self

import click

import hpcqp
from hpcqp.cli.messages import printable
from hpcqp.options import Options
from hpcqp.result import Progress, Result
from hpcqp.search.state import Search

_COLUMNS = "{:1} {:>8} {:>8} {:>17} {:>17} {:>10} {:>9}"
_HEADER = _COLUMNS.format("", "Nodes", "Open", "Objective", "Bound", "Gap", "Time")
_ROWS_PER_HEADER = 25
_LIVE_SECONDS = 0.1
_ERASE_LINE = "\r\x1b[K"


class SolverLog:
    """Shows the oldest search under way; one that runs beside it is shown when it ends."""

    def __init__(self, options: Options, ranks: int, *, quiet: bool) -> None:
        self._quiet, self._live = quiet, sys.stderr.isatty() and not quiet
        self._heading = (
            f"hpcqp {hpcqp.__version__}: {options.relaxation} relaxation"
            f"{', textbook' if options.textbook else ''}, {options.schedule} schedule, "
            f"{ranks} rank{'s' * (ranks > 1)}; gap {options.rel_gap:g} relative or "
            f"{options.abs_gap:g} absolute"
        )
        self._active: list[Search] = []
        self._shown: Search | None = None
        self._last_row: Progress | None = None
        self._rows, self._next_live = 0, 0.0
        self._statuses: Counter[str] = Counter()

    def __enter__(self) -> Self:
        self._line(self._heading)
        return self

    def __exit__(self, *_error: object) -> None:
        self._erase_live_line()
        if self._statuses.total() > 1:
            counts = ", ".join(f"{count} {status}" for status, count in self._statuses.items())
            self._line(f"\n{self._statuses.total()} instances: {counts}")

    def started(self, search: Search) -> None:
        self._active.append(search)
        if len(self._active) == 1:
            self._turn_to(search)

    def progressed(self, search: Search) -> None:
        if search is self._active[0]:
            self._turn_to(search)
            last, now = self._last_row, search.history[-1]
            if last is None or now.objective != last.objective:
                self._row(now, new_incumbent=True)

    def ticked(self, search: Search) -> None:
        if self._quiet or search is not self._active[0]:
            return
        # Rows thin out as a run grows long, so that a night's log stays readable.
        last = self._last_row.seconds if self._last_row and search is self._shown else 0.0
        if search.clock.seconds - last >= min(max(2.0, last / 10), 600.0):
            self._turn_to(search)
            self._row(search.progress())
        if self._live and time.monotonic() >= self._next_live:
            self._next_live = time.monotonic() + _LIVE_SECONDS
            text = _row_text(search.progress(), search.problem.sense, ">")
            width = shutil.get_terminal_size().columns - 1
            # The cursor goes back to the margin, where another message would start.
            click.echo(f"{_ERASE_LINE}{text[:width]}\r", err=True, nl=False)

    def finished(self, search: Search, result: Result) -> None:
        self._active.remove(search)
        self._statuses[result.status] += 1
        self._turn_to(search)
        if self._last_row != result.history[-1]:
            self._row(result.history[-1])
        self._line(f"  Status     {result.status}")
        self._line(f"  Objective  {result.objective:.12g}")
        self._line(f"  Bound      {_outward(result.bound, result.sense, 12)}")
        self._line(f"  Nodes      {result.nodes} in {result.seconds:.2f} s")
        if result.ranks > 1 and result.seconds > 0:
            busy = result.rank_busy_seconds.mean() / result.seconds
            fewest, most = result.rank_nodes.min(), result.rank_nodes.max()
            self._line(f"  Ranks      {fewest} to {most} nodes each, {busy:.0%} of their time")
        self._line(f"  Result     {printable(str(result.result_file))}")
        self._shown = None

    def _turn_to(self, search: Search) -> None:
        if search is not self._shown:
            self._shown, self._last_row, self._rows = search, None, 0
            problem = search.problem
            verb = "minimise" if problem.sense == "min" else "maximise"
            self._line(f"\n{printable(problem.name)}: {verb}, n = {problem.n}")

    def _row(self, progress: Progress, *, new_incumbent: bool = False) -> None:
        assert self._shown is not None
        if self._rows % _ROWS_PER_HEADER == 0:
            self._line(_HEADER)
        self._line(_row_text(progress, self._shown.problem.sense, "*" * new_incumbent))
        self._rows, self._last_row = self._rows + 1, progress

    def _line(self, text: str) -> None:
        if not self._quiet:
            self._erase_live_line()
            click.echo(text, err=True)

    def _erase_live_line(self) -> None:
        if self._live:
            click.echo(_ERASE_LINE, err=True, nl=False)


def _row_text(progress: Progress, sense: str, mark: str) -> str:
    return _COLUMNS.format(
        mark,
        progress.nodes,
        progress.open_nodes,
        f"{progress.objective:.10g}",
        _outward(progress.bound, sense, 10),
        f"{100 * progress.gap:.3g}%",
        f"{progress.seconds:.2f}s",
    )


def _outward(bound: float, sense: str, digits: int) -> str:
    """Rounded away from the optimum, so that what is printed is still a bound."""
    rounding = ROUND_FLOOR if sense == "min" else ROUND_CEILING
    return f"{float(Context(digits, rounding).create_decimal(bound)):.{digits}g}"
