"""Solve each instance, check its result file, and compare the two times."""

import sys
import tempfile
import time
from pathlib import Path

import click
from public_instances import instances_argument, sense_option

import hpcqp
from hpcqp.support.threads import use_one_blas_thread


@click.command(help=__doc__)
@instances_argument
@sense_option
@click.option("--time-limit", type=float, help="Seconds for each instance.")
def main(instances: tuple[Path, ...], sense: str | None, time_limit: float | None) -> None:
    use_one_blas_thread()
    from hpcqp import verify
    from hpcqp.store.results import read_result

    paths = [file for p in instances for file in (sorted(p.glob("*.in")) if p.is_dir() else [p])]
    times: dict[str, list[tuple[float, float]]] = {"branch": [], "close at the root": []}
    valid = 0
    click.echo(
        "| instance | status | nodes | file kB | solve s | verify s | reading s | share | proof |"
    )
    click.echo("|---|---|---:|---:|---:|---:|---:|---:|---|")
    for path in paths:
        result = hpcqp.solve(hpcqp.read(path, sense=sense), time_limit=time_limit)
        with tempfile.TemporaryDirectory() as folder:
            result.save(file := Path(folder, "result.h5"))
            start = time.perf_counter()
            verdict = verify(file, result.problem)  # reading the file is part of the cost
            seconds, size = time.perf_counter() - start, file.stat().st_size
            start = time.perf_counter()
            read_result(file)
            reading = time.perf_counter() - start
        valid += verdict.valid
        times["branch" if result.splits else "close at the root"].append((seconds, result.seconds))
        click.echo(
            f"| {result.instance} | {result.status} | {result.nodes} | {size / 1000:.0f} "
            f"| {result.seconds:.3f} | {seconds:.3f} | {reading:.3f} "
            f"| {seconds / result.seconds:.1%} | {verdict.cause or 'valid'} |"
        )

    click.echo(f"\n{valid} of {len(paths)} proofs are valid. Checking includes reading the file.")
    for kind, pairs in times.items():
        if pairs:
            checking, solving = map(sum, zip(*pairs, strict=True))
            click.echo(
                f"On the {len(pairs)} that {kind}, checking takes {checking / solving:.1%} of the "
                f"solve time in total, and at most {max(a / b for a, b in pairs):.1%}."
            )
    sys.exit(0 if valid == len(paths) else 1)


if __name__ == "__main__":
    main()
