"""Time `hpcqp report` on 1,000 result files, beside a plain h5py loop over the same files.

The files are copies of one real result with other names, options and times, so the script
measures reading and reporting, not solving. It fails if a report takes 10 s or more.
"""

import itertools
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

import hpcqp
from hpcqp.store.files import unique_path

TARGET_SECONDS = 10

# What a user's own script would do: read the attributes and x, and work nothing out.
PLAIN_H5PY = """
import pathlib, sys, h5py
for path in pathlib.Path(sys.argv[1]).glob("*.h5"):
    with h5py.File(path) as file:
        [dict(file[group].attrs) for group in ("/", "problem", "options", "environment")]
        file["x"][()]
"""


def write_results(folder: Path, count: int) -> None:
    """A sweep of problems over two methods, five numbers of ranks and two repeats."""
    random = np.random.default_rng(0)
    entries, c = random.integers(-25, 26, (20, 20)), random.integers(-50, 51, 20)
    Q = entries + entries.T
    real = hpcqp.solve(hpcqp.BoxQP(Q, c), relaxation="diag", node_limit=200)  # so that it branches
    settings = list(itertools.product(("auto", "longest"), (1, 2, 4, 8, 16), (0, 1)))
    for place in range(count):
        number, setting = divmod(place, len(settings))
        branching, ranks, seed = settings[setting]
        seconds = (1 + number) * random.uniform(1, 1.5) / ranks**0.8
        copy = replace(
            real,
            problem=hpcqp.BoxQP(Q, c, constant=number * 1e-12, name=f"copy-{number}"),
            options=replace(real.options, branching=branching, seed=seed),
            search_id=str(place),
            status="optimal",
            seconds=seconds,
            rank_nodes=np.ones(ranks, dtype=int),
            rank_busy_seconds=seconds * random.uniform(0.6, 1, ranks),
        )
        copy.save(unique_path(folder, copy.instance))


def seconds_of(arguments: list[str]) -> tuple[float, float]:
    """Wall and CPU time. If they are far apart, the machine was busy with something else."""
    start = os.times()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    _, _, user, system, wall = np.subtract(os.times(), start)
    return wall, user + system


@click.command(help=__doc__)
@click.option("--runs", default=1000, show_default=True, help="Result files to report.")
@click.option("--repeats", default=3, show_default=True, help="Timings to take the median of.")
def main(runs: int, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_results(Path(folder), runs)
        report = ["-m", "hpcqp", "report", folder]
        commands = {
            "plain h5py": ["-c", PLAIN_H5PY, folder],
            "report": report,
            "report --format json": [*report, "--format", "json"],
            "report --html": [*report, "--html", f"{folder}/report.html"],
        }
        # In turns, so that a change in the machine's load falls on all alike.
        rounds = [[seconds_of(command) for command in commands.values()] for _ in range(repeats)]
    walls, cpus = np.median(rounds, axis=0).T
    click.echo(f"{runs} results, whole processes, median of {repeats}")
    click.echo(f"{'':20} {'wall (s)':>9} {'CPU (s)':>9} {'CPU / plain h5py':>17}")
    for name, wall, cpu in zip(commands, walls, cpus, strict=True):
        click.echo(f"{name:20} {wall:9.2f} {cpu:9.2f} {cpu / cpus[0]:17.2f}")
    if max(walls[1:]) >= TARGET_SECONDS:
        sys.exit(f"a report took {TARGET_SECONDS} s or more")


if __name__ == "__main__":
    main()
