"""`hpcqp sweep`."""

import sys
from pathlib import Path
from typing import Any

import click

from hpcqp.batch.site import Site
from hpcqp.cli import sweep_flags as flags
from hpcqp.cli.citation import THESIS
from hpcqp.cli.instance_flags import instance_flags
from hpcqp.runs.instances import InstanceBatch
from hpcqp.support.errors import InputError
from hpcqp.support.scheduler_names import SCHEDULERS

_PATH = click.Path(path_type=Path)


@click.command("sweep", epilog=THESIS)
@click.argument("instances", metavar="INSTANCE...", nargs=-1, required=True, type=_PATH)
@click.option(
    "--procs", metavar="LIST", multiple=True, default=["1"], help="Numbers of ranks.  [default: 1]"
)
@click.option(
    "--repeats",
    metavar="N",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    help="Runs of each combination, with successive seeds.",
)
@click.option(
    "-o",
    "--output",
    "folder",
    metavar="DIR",
    type=_PATH,
    default="results/sweep",
    show_default=True,
    help="Folder for the manifest, the scripts and the results.",
)
@click.option("--submit", is_flag=True, help="Submit the scripts, and do not only write them.")
@click.option("--wait", is_flag=True, help="Show progress until the jobs have ended.")
@click.option("--site", "site_file", metavar="FILE", type=_PATH, help="Site settings in TOML.")
@flags.site_flags
@instance_flags
@click.option(
    "--options",
    "option_sets",
    metavar="FLAGS",
    multiple=True,
    help="A set of solver flags to try, like '--textbook --branching longest'; may be repeated.",
)
@flags.solver_list_flags
def command(
    instances: tuple[Path, ...],
    procs: tuple[str, ...],
    repeats: int,
    folder: Path,
    submit: bool,
    wait: bool,
    site_file: Path | None,
    format: str | None,
    sense: str | None,
    option_sets: tuple[str, ...],
    **values: Any,
) -> None:
    """Write and submit jobs for instances x ranks x options x repeats.

    A LIST has commas between its values, and each is tried. Run again, a sweep submits only
    what is missing, failed or interrupted. `hpcqp status` shows each run's state.

    \b
      hpcqp sweep inputs/ --scheduler slurm --procs 1,2,4 --time-limit 600 --submit
    """
    from hpcqp.batch.planning import plan_runs
    from hpcqp.batch.site_file import read_site
    from hpcqp.cli.sweeping import run_sweep

    site = (read_site(site_file) if site_file else Site()).updated(
        flags.given_site_settings(values)
    )
    if site.scheduler is None:
        raise InputError(f"give --scheduler {'|'.join(SCHEDULERS)}, or set it in the --site file")
    rank_counts, methods = flags.rank_counts(procs), flags.methods(values, option_sets)
    reading = [f"--format={format}"] * bool(format) + [f"--sense={sense}"] * bool(sense)
    batch = InstanceBatch(instances, format, sense)
    runs = plan_runs(batch.items(), reading, rank_counts, methods, repeats)
    if batch.failed:
        raise InputError("nothing was written or submitted; mend or leave out those instances")
    sys.exit(run_sweep(folder, runs, site, submit=submit, wait=wait))
