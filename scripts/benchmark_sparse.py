"""Sparse problems: points against simulated annealing, independent copies, and large grids."""

import json
import sys
import tempfile
import time
from pathlib import Path

import click
from benchmark_solvers import run_measured
from public_instances import instances_argument

from hpcqp.support.threads import use_one_blas_thread

use_one_blas_thread()

import numpy as np  # noqa: E402
import scipy.sparse  # noqa: E402

import hpcqp  # noqa: E402
from hpcqp.model.matrices import upper_triangle  # noqa: E402
from hpcqp.model.problem import matrix_of  # noqa: E402

main = click.Group(help=__doc__)


def checked(problem: hpcqp.QP, seconds: float | None = None) -> hpcqp.Result:
    result = hpcqp.solve(problem, time_limit=seconds)
    if not (verdict := hpcqp.verify(result)):
        raise click.ClickException(f"{problem.name}: {verdict.cause}")
    return result


@main.command()
@instances_argument
@click.option("--seconds", default=10.0, show_default=True)
def points(instances: tuple[Path, ...], seconds: float) -> None:
    """On max-cut graphs, against one run of dwave-samplers that fills the same time."""
    from dwave.samplers import SimulatedAnnealingSampler

    click.echo("| Instance | Annealing | Seconds | hpcqp | Bound | Seconds |\n|---|" + "---:|" * 5)
    for path in instances:
        result = checked(problem := hpcqp.read(path, format="maxcut"), seconds)
        first, second, entries = upper_triangle(matrix_of(problem))
        J = {
            (int(i), int(j)): -entry / 2 for i, j, entry in zip(first, second, entries, strict=True)
        }
        sweeps, taken = 5000, seconds
        for _ in range(2):  # the first run finds the pace
            sweeps, started = int(sweeps * seconds / taken), time.perf_counter()
            found = SimulatedAnnealingSampler().sample_ising({}, J, num_sweeps=sweeps, seed=1)
            taken = time.perf_counter() - started
        cut = (sum(J.values()) - found.first.energy) / 2
        cells = f"{cut:g} | {taken:.1f} | {result.objective:g} | {result.bound:g}"
        click.echo(f"| {problem.name} | {cells} | {result.seconds:.1f} |")


@main.command()
@instances_argument
@click.option("--count", default=20, show_default=True)
def copies(instances: tuple[Path, ...], count: int) -> None:
    """Independent copies of a box problem against one, each the fastest of five runs."""
    click.echo("| Instance | One s | All s | Ratio |\n|---|---:|---:|---:|")
    for one in map(hpcqp.read, instances):
        c, lower, upper, binary = (
            np.tile(v, count) for v in (one.c, one.lower, one.upper, one.binary)
        )
        Q = scipy.sparse.block_diag([one.Q] * count)
        many = hpcqp.BoxQP(Q, c, lower, upper, sense=one.sense, binary=binary)
        alone, together = (min(checked(p).seconds for _ in range(5)) for p in (one, many))
        click.echo(f"| {one.name} | {alone:.4f} | {together:.3f} | {together / alone:.0f} |")


@main.command()
@click.argument("sides", nargs=-1, required=True, type=int)
@click.option("--seconds", default=60.0, show_default=True)
def grids(sides: tuple[int, ...], seconds: float) -> None:
    """Square tori with weights of -1 and 1, from a text file through the real commands."""
    click.echo(
        "| Vertices | Cut | Bound | Seconds | Solve MB | Verify s | Verify MB |\n|" + "---:|" * 7
    )
    for side in sides:
        cells, program = 1 + np.arange(side**2).reshape(side, side), [sys.executable, "-m", "hpcqp"]
        ends = np.tile(cells.ravel(), 2), np.append(np.roll(cells, 1, 0), np.roll(cells, 1, 1))
        edges = np.column_stack([*ends, np.random.default_rng(0).choice([-1, 1], 2 * side**2)])
        with tempfile.TemporaryDirectory() as folder:
            graph, out = Path(folder, "grid.mc"), str(Path(folder, "results"))
            np.savetxt(graph, edges, "%d", header=f"{side**2} {len(edges)}", comments="")
            flags = ["--json", "-q", "-o", out, "--time-limit", str(seconds)]
            solved, solving = run_measured([*program, "solve", str(graph), *flags])
            started = time.perf_counter()
            verdict, checking = run_measured([*program, "verify", "--json", out])
        if not json.loads(verdict)["valid"]:
            raise click.ClickException(verdict)
        run, taken = json.loads(solved), time.perf_counter() - started
        click.echo(
            f"| {side**2} | {run['objective']:.0f} | {run['bound']:.0f} | {run['seconds']:.1f} "
            f"| {solving:.0f} | {taken:.1f} | {checking:.0f} |"
        )


if __name__ == "__main__":
    main()
