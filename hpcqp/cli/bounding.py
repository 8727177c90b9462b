"""The root bounds of a batch of instances, as a table or as JSON."""

import json

import click

from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.model.result import json_number
from hpcqp.parallel.run import prepare
from hpcqp.parallel.team import Team
from hpcqp.runs import signals
from hpcqp.runs.instances import InstanceBatch
from hpcqp.search.root_bound import RootBound, root_bound
from hpcqp.support.errors import EXIT_BAD_INPUT, EXIT_FAILURE
from hpcqp.support.messages import show_error
from hpcqp.support.text import objective_text, outward, percent_text, printable

_COLUMNS = "{:<20} {:<5} {:<10} {:>17} {:>17} {:>9} {:>9}  {}"
_HEADER = ("Instance", "Sense", "Relaxation", "Objective", "Bound", "Gap", "Time", "Status")


def bound_batch(batch: InstanceBatch, methods: list[Options], *, as_json: bool) -> int:
    """Returns the exit status."""
    if not batch.files:
        return EXIT_BAD_INPUT
    for options in methods:
        prepare(Team(), options, signals.stop_requested)
    if not as_json:
        click.echo(_COLUMNS.format(*_HEADER))
    for problem in batch:
        for options in methods:
            with batch.reporting():
                found = root_bound(problem, options, signals.stop_requested)
                click.echo((_json_line if as_json else _row)(problem, options, found))
            if signals.stop_requested():
                show_error(f"stopped by {signals.stop_cause()}")
                return EXIT_FAILURE
    return EXIT_BAD_INPUT if batch.failed else 0


def _json_line(problem: QP, options: Options, found: RootBound) -> str:
    setting = {"instance": problem.name, "sense": problem.sense, "relaxation": options.relaxation}
    values = {
        key: json_number(getattr(found, key))
        for key in ("status", "objective", "bound", "gap", "seconds")
    }
    return json.dumps(setting | values | {"x": None if found.x is None else found.x.tolist()})


def _row(problem: QP, options: Options, found: RootBound) -> str:
    return _COLUMNS.format(
        printable(problem.name),
        problem.sense,
        options.relaxation,
        objective_text(found.objective),
        outward(found.bound, problem.sense, 10),
        percent_text(found.gap),
        f"{found.seconds:.2f}s",
        found.status,
    )
