"""Two ranks on one tree, against two one-rank runs of it side by side."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import click


def solve_at_once(launchers: list[list[str]], arguments: list[str]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "hpcqp", "solve", "--json", "-q", "-o", folder, *arguments]
        runs = [
            subprocess.Popen([*launcher, *line], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
            for launcher in launchers
        ]
        return [json.loads(run.communicate()[0]) for run in runs]


@click.command(help=__doc__)
@click.argument("instances", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--sense", type=click.Choice(["min", "max"]))
@click.option("--mpiexec", default=str(Path(sys.executable).with_name("mpiexec")))
def main(instances: tuple[Path, ...], sense: str | None, mpiexec: str) -> None:
    click.echo(
        "| Instance | Nodes, 1 rank | Nodes, 2 ranks | s, 1 rank | s, 2 ranks | Throughput |"
    )
    click.echo("|---|---:|---:|---:|---:|---:|")
    for path in instances:
        arguments = [str(path), *(["--sense", sense] if sense else [])]
        alone = solve_at_once([[], []], arguments)
        (shared,) = solve_at_once([[mpiexec, "-n", "2"]], arguments)
        combined = sum(run["nodes"] / run["seconds"] for run in alone)
        click.echo(
            f"| {shared['instance']} | {alone[0]['nodes']} | {shared['nodes']} "
            f"| {sum(run['seconds'] for run in alone) / 2:.1f} | {shared['seconds']:.1f} "
            f"| {shared['nodes'] / shared['seconds'] / combined:.0%} |"
        )


if __name__ == "__main__":
    main()
