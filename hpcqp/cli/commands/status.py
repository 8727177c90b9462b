"""`hpcqp status`."""

import json
from pathlib import Path

import click

from hpcqp.support.errors import InputError


@click.command("status")
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="results")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a run.")
def command(folder: Path, as_json: bool) -> None:
    """Show the state of each run of the sweeps at or below DIR.

    DIR defaults to results/. A run is finished, running, queued, held, interrupted, failed or
    missing.
    """
    from hpcqp.batch.states import cancel_commands, run_state, tasks_by_run
    from hpcqp.cli import sweep_display as display
    from hpcqp.store.manifest import find_sweeps, read_manifest

    sweeps = find_sweeps(folder)
    if not sweeps:
        raise InputError(f"{folder}: no sweep here; give the folder that `hpcqp sweep` wrote")
    for sweep in sweeps:
        manifest = read_manifest(sweep)
        tasks = tasks_by_run(sweep, manifest.jobs)
        states = [run_state(sweep, r, tasks.get(r.name), thorough=True) for r in manifest.runs]
        if as_json:
            for state in states:
                click.echo(json.dumps({"sweep": str(sweep), **display.record(state)}))
            continue
        display.show_table(states)
        display.say(f"{sweep}: {display.tally(states)}")
        for cancel in cancel_commands(manifest.jobs, tasks.values()):
            display.say(f"to cancel: {cancel}")
