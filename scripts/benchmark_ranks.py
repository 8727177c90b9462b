"""Two MPI ranks and two workers on one tree, against two one-rank runs of it side by side."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import click
from public_instances import instances_argument, sense_option


def solve_at_once(launchers: list[list[str]], arguments: list[str]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "hpcqp", "solve", "--json", "-q", "-o", folder, *arguments]
        runs = [
            subprocess.Popen([*launcher, *line], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
            for launcher in launchers
        ]
        return [json.loads(run.communicate()[0]) for run in runs]


@click.command(help=__doc__)
@instances_argument
@sense_option
@click.option("--mpiexec", default=str(Path(sys.executable).with_name("mpiexec")))
@click.option("--repeats", default=5, show_default=True, help="Taken in turns; medians are shown.")
def main(instances: tuple[Path, ...], sense: str | None, mpiexec: str, repeats: int) -> None:
    ways: dict[str, tuple[list[list[str]], list[str]]] = {
        "1 rank, two at once": ([[], []], []),
        "2 MPI ranks": ([[mpiexec, "-n", "2"]], []),
        "2 workers": ([[]], ["--workers", "2"]),
    }
    click.echo("| Instance | Run | Nodes | Seconds | Fastest | Slowest |")
    click.echo("|---|---|---:|---:|---:|---:|")
    for path in instances:
        arguments = [str(path), *(["--sense", sense] if sense else [])]
        runs: dict[str, list[dict[str, Any]]] = {way: [] for way in ways}
        for _ in range(repeats):
            for way, (launchers, flags) in ways.items():
                runs[way] += solve_at_once(launchers, arguments + flags)
        for way, answers in runs.items():
            nodes, seconds = ([run[key] for run in answers] for key in ("nodes", "seconds"))
            click.echo(
                f"| {answers[0]['instance']} | {way} | {median(nodes):.0f} "
                f"| {median(seconds):.2f} | {min(seconds):.2f} | {max(seconds):.2f} |"
            )


if __name__ == "__main__":
    main()
