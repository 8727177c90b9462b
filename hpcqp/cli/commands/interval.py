"""`hpcqp interval`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hpcqp.cli.citation import THESIS
from hpcqp.cli.instance_flags import instance_flags
from hpcqp.cli.output_flag import results_folder_flag
from hpcqp.interval.arguments import PLOT_ENDINGS, names_a_file, options_first, parsed_box
from hpcqp.interval.tokens import TextError
from hpcqp.runs import signals
from hpcqp.runs.instances import InstanceBatch
from hpcqp.support.errors import EXIT_BAD_INPUT, EXIT_RESUMABLE, InputError
from hpcqp.support.messages import show_error, show_warning
from hpcqp.support.text import printable

if TYPE_CHECKING:
    from hpcqp.interval.result import IntervalResult
    from hpcqp.model.result import Progress


class _TakesMinusSigns(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [option for option in self.get_params(ctx) if isinstance(option, click.Option)]
        valued = [name for option in options if not option.is_flag for name in option.opts]
        flags = [name for option in options if option.is_flag for name in option.opts]
        ctx.allow_extra_args = True  # for a better message than click's
        if extra := super().parse_args(ctx, options_first(args, valued, flags)):
            ctx.fail(f"Got the extra argument {extra[0]!r}; put a polynomial in quotes.")
        return []


@click.command("interval", cls=_TakesMinusSigns, epilog=THESIS)
@click.argument("polynomial", metavar="POLYNOMIAL|INSTANCE")
@click.option(
    "--box",
    "ranges",
    multiple=True,
    metavar="NAME=LOWER:UPPER",
    help="The range of a variable, or of several as in x,y=0:1.",
)
@click.option(
    "--tolerance",
    type=float,
    help="On the width of the optimum's enclosure [default: 1e-8]; "
    "with --textbook, on the width of boxes [default: 0.01].",
)
@click.option("--textbook", is_flag=True, help="Only what chapter 2 of the thesis does.")
@click.option("--time-limit", type=float, help="Seconds to search.")
@click.option("--node-limit", "--box-limit", type=int, help="Boxes to bound.")
@instance_flags
@results_folder_flag("Folder for the result file.")
@click.option(
    "--plot",
    metavar="[FILE]",
    help="Draw the search, into a .png, .svg or .pdf FILE or else beside the result file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--quiet", "-q", is_flag=True, help="No progress lines or notes.")
def command(
    polynomial: str,
    ranges: tuple[str, ...],
    format: str | None,
    sense: str | None,
    folder: Path,
    plot: str | None,
    as_json: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Enclose a polynomial's global minimum on a box.

    It also lists regions that contain every minimiser.

    \b
      hpcqp interval "x^4 - 2x^2 + x*y/3 + y^2" --box x=-2:2 --box y=-1:1
      hpcqp interval small.in --textbook
    """
    signals.catch_stop_signals()
    from hpcqp.interval import minimize_polynomial
    from hpcqp.interval.options import checked_options
    from hpcqp.support.atomic import check_writable

    checked_options(**settings)  # once, not for each file of a folder
    if plot and not plot.lower().endswith(PLOT_ENDINGS):
        raise InputError(f"the file for --plot must end in one of {', '.join(PLOT_ENDINGS)}")
    is_file = names_a_file(polynomial, ranges)
    batch = InstanceBatch([Path(polynomial)] if is_file else [], format, sense, quiet=quiet)
    if plot and len(batch.files) > 1:
        raise InputError("one plot file cannot show several instances; give --plot no FILE")
    if not is_file:
        settings |= {"box": parsed_box(ranges), "sense": sense}
    check_writable(folder)
    for problem in batch if is_file else [polynomial]:
        try:
            result = minimize_polynomial(problem, callback=_Watcher(quiet), **settings)
        except InputError as error:
            _show_fault(error, "" if isinstance(problem, str) else f"{problem.name}: ")
            batch.failed += 1
            continue
        _deliver(result, folder, plot, as_json)
        if result.status == "interrupted":
            sys.exit(EXIT_RESUMABLE)
    sys.exit(EXIT_BAD_INPUT if batch.failed else 0)


class _Watcher:
    """Shows progress, ever more rarely, and passes on a signal to stop."""

    def __init__(self, quiet: bool) -> None:
        self._next_seconds = float("inf") if quiet else 2.0

    def __call__(self, now: "Progress") -> bool:
        if now.seconds >= self._next_seconds:
            from hpcqp.interval.summary import progress_line

            self._next_seconds = now.seconds + max(2.0, now.seconds / 10)
            click.echo(progress_line(now), err=True)
        return signals.stop_requested()


def _show_fault(error: InputError, subject: str) -> None:
    is_named = str(error).startswith(subject.replace(": ", " has "))
    show_error(f"{subject * (not is_named)}{error}")
    if isinstance(error, TextError):
        from rich.cells import cell_len

        before = "  " + printable(error.before)
        click.echo(f"{before}{printable(error.after)}\n{' ' * cell_len(before)}^", err=True)


def _deliver(result: "IntervalResult", folder: Path, plot: str | None, as_json: bool) -> None:
    from hpcqp.interval.summary import interval_json, summary_lines
    from hpcqp.store.intervals import save_interval_result
    from hpcqp.support.atomic import write_atomically

    try:
        result = save_interval_result(folder, result)
    finally:  # a full disk must not cost the answer
        for warning in result.warnings:
            show_warning(warning)
        lines = map(printable, summary_lines(result))
        click.echo(json.dumps(interval_json(result)) if as_json else "\n".join(lines))
    if plot is not None:
        from hpcqp.interval.plot import plot_image

        path = Path(plot) if plot else Path(str(result.result_file)).with_suffix(".png")
        write_atomically(path, plot_image(result, path.name.rpartition(".")[2].lower()))
        click.echo(f"Plot       {printable(str(path))}", err=as_json)
