"""Solve seeded hard problems, and check each result against exact enumeration."""

import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import click

from hpcqp.model.options import RELAXATIONS
from hpcqp.support.threads import use_one_blas_thread

use_one_blas_thread()
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.proof.families import FAMILIES  # noqa: E402
from tests.proof.row_families import ROW_FAMILIES  # noqa: E402
from tests.proof.trials import run_trial  # noqa: E402

COLUMNS = ("problems", "branched", "stopped", "limited", "infeasible", "nodes", "faults")


@click.command(help=__doc__)
@click.option("--count", type=click.IntRange(1), default=340, show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--family", "families", type=click.Choice([*FAMILIES, *ROW_FAMILIES]), multiple=True)
@click.option("--rows", is_flag=True, help="The families with linear constraints.")
@click.option("--divided", is_flag=True, help="Reduce and split them, as if they were large.")
@click.option("--relaxation", type=click.Choice(RELAXATIONS), default=RELAXATIONS[0])
def main(
    count: int,
    first_seed: int,
    families: tuple[str, ...],
    rows: bool,
    divided: bool,
    relaxation: str,
) -> None:
    families, start = families or tuple(ROW_FAMILIES if rows else FAMILIES), time.perf_counter()
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for trial in range(count):
        family, seed = families[trial % len(families)], first_seed + trial // len(families)
        tally = tallies[family]
        try:
            result, faults = run_trial(family, seed, divided, relaxation=relaxation)
        except Exception as error:  # one crash must not hide the other trials
            faults = [f"crash: {error!r}"]
        else:
            tally["branched"] += result.splits > 0
            tally["stopped"] += result.status == "node_limit"
            tally["limited"] += result.status == "precision_limit"
            tally["infeasible"] += result.status == "infeasible"
            tally["nodes"] += result.nodes
        tally.update(problems=1, faults=len(faults))
        for fault in faults:
            click.echo(f"{family}, seed {seed}: {fault}", err=True)

    total = sum(tallies.values(), Counter[str]())
    click.echo(f"| family | {' | '.join(COLUMNS)} |\n|---|{'---:|' * len(COLUMNS)}")
    for family, tally in (tallies | {"all": total}).items():
        click.echo(f"| {family} | {' | '.join(str(tally[column]) for column in COLUMNS)} |")
    click.echo(f"\n{total['faults']} faults in {time.perf_counter() - start:.0f} s")
    sys.exit(1 if total["faults"] else 0)


if __name__ == "__main__":
    main()
