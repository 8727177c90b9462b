"""What `hpcqp sweep` and `hpcqp status` print."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from hpcqp.batch.states import STATES, RunState
from hpcqp.batch.sweep import WrittenSweep
from hpcqp.batch.units import clock_text
from hpcqp.report.grouping import counted
from hpcqp.report.table import Column, Table
from hpcqp.report.writers.terminal import padded
from hpcqp.support.text import printable

_COLUMNS = (
    Column("instance", "instance", numeric=False),
    Column("ranks", "ranks"),
    Column("seed", "seed"),
    Column("options", "options", show=" ".join, numeric=False),
    Column("state", "state", numeric=False),
    Column("job", "job_id", numeric=False),
    Column("detail", "detail", numeric=False),
)


def say(text: str) -> None:
    click.echo(printable(text))


def tally(states: Sequence[RunState]) -> str:
    counts = Counter(state.state for state in states)
    parts = ", ".join(f"{counts[name]} {name}" for name in STATES if counts[name])
    return f"{counted(len(states), 'run')}: {parts}"


def cost(sweep: WrittenSweep) -> str:
    runs, site = sweep.runs_to_do, sweep.site
    hours = sum(run.ranks for run in runs) * sweep.seconds_a_run / 3600
    text = (
        f"{counted(len(runs), 'job')} in {counted(len(sweep.jobs), 'array')}, "
        f"at most {_hours(hours)} CPU-hours "
        f"(wall time {clock_text(site.wall_time or 0)}, {counted(site.requeues, 'requeue')})"
    )
    if all(run.time_limit is not None for run in runs):
        searching = sum(run.ranks * (run.time_limit or 0) for run in runs) / 3600
        if searching < hours:
            text += f"; the time limits allow {_hours(searching)} for searching"
    return text


def record(state: RunState) -> dict[str, Any]:
    run = state.run
    return {
        "run": run.name,
        "instance": run.instance,
        "ranks": run.ranks,
        "seed": run.seed,
        "options": run.method,
        "state": state.state,
        "job_id": state.job_id or None,
        "detail": state.detail,
        "result_file": state.result_file,
    }


def show_table(states: Sequence[RunState]) -> None:
    table = Table("states", "", (), [record(state) for state in states], _COLUMNS)
    rows = [[printable(text) for text in row] for row in table.rows]
    for row in padded(table, [table.headings, *rows]):
        click.echo("  ".join(row).rstrip())


@contextmanager
def progress(total: int) -> Iterator[Callable[[list[RunState]], None]]:
    """A bar on a terminal; elsewhere a line for each change."""
    console = Console(stderr=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, TextColumn("{task.description}"), console=console, transient=True)
    task = bar.add_task("", total=total)

    def show(states: list[RunState]) -> None:
        text = tally(states)
        if not console.is_terminal and text != bar.tasks[0].description:
            click.echo(text, err=True)
        bar.update(task, description=text, completed=sum(not state.job_id for state in states))

    if console.is_terminal:
        with bar:
            yield show
    else:
        yield show


def _hours(hours: float) -> str:
    return f"{hours:.0f}" if hours >= 100 else f"{hours:.3g}"
