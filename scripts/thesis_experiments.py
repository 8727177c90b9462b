"""Rerun the experiments of Hu's thesis, and print the tables as Markdown.

Name the parts to run; the default is all. Times are CPU seconds, except under `processors`.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import mean
from typing import TYPE_CHECKING, Any

import click
from public_instances import located

import hpcqp
from hpcqp.support.threads import use_one_blas_thread

if TYPE_CHECKING:
    from hpcqp import BoxQP, Result

PARTS = ("relaxations", "splits", "open-nodes", "interval", "processors")
RELAXATIONS = ("diag", "tridiag", "block", "full", "dynamic")

# The thesis's figures. Tables 4.1 and 4.2: splits by longest edge and by sensitivity.
THESIS_SPLITS = {
    "spar020-100-1": {"diag": (51, 10), "tridiag": (44, 8), "block": (20, 3), "full": (5, 1)},
    "spar030-100-2": {"diag": (92, 34), "tridiag": (67, 26), "block": (5, 2), "full": (1, 1)},
}


def relaxations(samples: int) -> None:
    times, shares = [], []
    for n in (2, 5, 10, 15, 20):
        problems = [random_problem(n, seed) for seed in range(samples)]
        roots = [[timed(partial(sdpbb, p, r, node_limit=1)) for r in RELAXATIONS] for p in problems]
        optima = [hpcqp.solve(p, relaxation="dynamic", rel_gap=1e-7).objective for p in problems]
        columns = list(zip(*roots, strict=True))
        times.append([n, *(f"{1000 * mean(s for _, s in column):.1f}" for column in columns)])
        gaps = [
            mean(abs(root.bound / best - 1) for (root, _), best in zip(column, optima, strict=True))
            for column in columns
        ]
        shares.append([n, *(f"{gap:.2%}" for gap in gaps)])
    header = ["n", *RELAXATIONS]
    table(f"Table 3.1: mean milliseconds for a root bound, of {samples} instances", header, times)
    table("Tables 3.2 and 3.3: mean distance of the root bound from the optimum", header, shares)


def splits(folder: Path) -> None:
    rows = []
    for problem in (spar_instance(folder, 20, 1), spar_instance(folder, 30, 2)):
        for relaxation in RELAXATIONS:
            row: list[object] = [problem.name, relaxation]
            theirs = THESIS_SPLITS.get(problem.name, {}).get(relaxation, ("", ""))
            for rule, count in zip(("longest", "sensitivity"), theirs, strict=True):
                result, seconds = timed(partial(sdpbb, problem, relaxation, branching=rule))
                row += [result.splits, count, f"{seconds:.2f}"]
            rows.append([*row, f"{result.history[0].bound:.3f}"])
    header = ["instance", "relaxation", "longest", "thesis", "s", "sensitivity", "thesis", "s"]
    table("Tables 4.1 and 4.2: splits", [*header, "root bound"], rows)


def open_nodes(folder: Path) -> None:
    tenths, rows = range(1, 11), []
    for problem in (spar_instance(folder, n, number) for n in (20, 30) for number in (1, 2, 3)):
        result = sdpbb(problem)
        counts = {row.splits: row.open_nodes for row in result.history}  # the last of each split
        along = [counts[round(result.splits * tenth / 10)] for tenth in tenths]
        rows.append([problem.name, result.splits, *along])
    header = ["instance", "splits", *(f"{10 * tenth}%" for tenth in tenths)]
    table("Figure 4-4: open nodes after each share of the splits", header, rows)


def interval(time_limit: float) -> None:
    rows = []
    for n, seed in ((4, 0), (4, 1), (10, 0), (10, 1)):
        problem, row = random_problem(n, seed), list[object]([n])
        by_intervals = partial(hpcqp.minimize_polynomial, textbook=True, time_limit=time_limit)
        for method in (sdpbb, by_intervals):
            result, seconds = timed(partial(method, problem))
            row += [f"{seconds:.2f}", result.splits, f"{result.bound:.3f}"]
            row.append(f"{result.objective - result.bound:.3f}")
        rows.append([*row, result.status])
    measures = ["splits", "bound", "gap"]
    header = ["n", "SDPBB s", *measures, "interval s", *measures, "status"]
    table(f"Table 4.3: SDPBB, and intervals for at most {time_limit:g} s", header, rows)


def processors(size: int, rank_counts: list[int]) -> None:
    from hpcqp.formats import thesis
    from hpcqp.model.environment import usable_cores

    programs, cores, rows = Path(sys.executable).parent, len(usable_cores()), []
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(thesis.write(random_problem(size, 0)))
        Path(folder, "param.sdpbb").write_text("maxsplit 1000000\nprintlevel 0\n")
        for ranks in rank_counts:
            row: list[object] = [f"{ranks} (on {cores} cores)" if ranks > cores else ranks]
            for rule in ("-noSens", "-sens"):
                command = ["mpiexec", "-n", str(ranks), "psdpbb", "input", "-diag", rule]
                script = subprocess.check_output(command, cwd=folder, env=environment, text=True)
                found = dict(re.findall(r"^(\w+) = (.*);$", script, re.MULTILINE))
                seconds = float(found["elapsedSeconds"])
                row += [found["iterations"], found["subproblems"], f"{seconds:.1f}"]
            rows.append([*row, f"{float(found['upperBound']):.2f}"])
    header = ["ranks", "longest", "SDPs", "wall s", "sensitivity", "SDPs", "wall s", "objective"]
    table(f"Table 5.1: PSDPBB's iterations at n = {size}", header, rows)


def sdpbb(problem: "BoxQP", relaxation: str = "diag", **options: Any) -> "Result":
    return hpcqp.solve(
        problem, relaxation=relaxation, textbook=True, abs_gap=0.1, rel_gap=0, **options
    )


def random_problem(n: int, seed: int) -> "BoxQP":
    """x'Ax + 2b'x on [-1,1]^n, with normal entries about as large as those of figure A-1."""
    import numpy as np

    random = np.random.default_rng([n, seed])
    square = 5 * random.normal(size=(n, n))
    return hpcqp.BoxQP(2 * (square + square.T), 10 * random.normal(size=n), -1, 1)


def spar_instance(folder: Path, n: int, number: int) -> "BoxQP":
    from hpcqp.model.generator import random_instance

    path = folder / f"spar{n:03d}-100-{number}.in"
    if path.exists():
        problem = hpcqp.read(path)
        assert isinstance(problem, hpcqp.BoxQP)
        return problem
    click.echo(f"note: {path} is missing; a generated instance stands in", err=True)
    return random_instance(n, 100, number)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def table(title: str, header: list[str], rows: Sequence[Sequence[object]]) -> None:
    click.echo(f"{title}\n")
    lines: list[Sequence[object]] = [header, ["---:"] * len(header), *rows]
    for row in lines:
        click.echo("| " + " | ".join(map(str, row)) + " |")
    click.echo()


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--instances",
    type=click.Path(path_type=Path),
    default="spar",
    help="The folder of spar020-100-1.in and its like, here or below $HPCQP_INSTANCES.",
)
@click.option("--samples", type=click.IntRange(1), default=20, help="Instances of each size.")
@click.option("--interval-seconds", type=click.FloatRange(0), default=5.0, help="For each run.")
@click.option(
    "--size", type=click.IntRange(1), default=30, help="n in table 5.1; the thesis's is 50."
)
@click.option("--ranks", type=click.IntRange(1), multiple=True, default=(1, 2, 4, 8, 16))
def main(
    parts: tuple[str, ...],
    instances: Path,
    samples: int,
    interval_seconds: float,
    size: int,
    ranks: tuple[int, ...],
) -> None:
    use_one_blas_thread()
    sdpbb(random_problem(2, 0))  # loads the libraries, so that no experiment is charged for it
    experiments: dict[str, Callable[[], None]] = {
        "relaxations": partial(relaxations, samples),
        "splits": partial(splits, located(instances)),
        "open-nodes": partial(open_nodes, located(instances)),
        "interval": partial(interval, interval_seconds),
        "processors": partial(processors, size, list(ranks)),
    }
    for part in parts or PARTS:
        experiments[part]()


if __name__ == "__main__":
    main()
