"""Times convert, the ready-made psdpbb.sh on one slot, and report; then checks every proof.

Run it where the scheduler's commands work, such as under tests/batch/with-sge.sh.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
from public_instances import instances_argument, sense_option

SUBMIT = {"sge": ["qsub", "-sync", "y"], "slurm": ["sbatch", "--wait"]}


@click.command(help=__doc__)
@instances_argument
@sense_option
@click.option("--scheduler", type=click.Choice(list(SUBMIT)), default="sge", show_default=True)
@click.option(
    "--optima",
    type=click.Path(exists=True, path_type=Path),
    help="As for report.",
)
def main(
    instances: tuple[Path, ...], sense: str | None, scheduler: str, optima: Path | None
) -> None:
    hpcqp = [sys.executable, "-m", "hpcqp"]
    reference = ["--reference", str(optima.absolute())] if optima else []
    stated = ["--sense", sense] if sense else []
    steps = {
        "convert": [*hpcqp, "convert", *stated, *(str(path.absolute()) for path in instances)],
        "job": [*SUBMIT[scheduler], f"{scheduler}/psdpbb.sh"],
        "report": [*hpcqp, "report", "results/", "--format", "json", *reference],
        "verify": [*hpcqp, "verify", "results/", "--json"],
    }
    printed = {}
    with tempfile.TemporaryDirectory(dir=".") as folder:  # where the compute nodes see it
        subprocess.run([*hpcqp, "scripts"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        for step, words in steps.items():
            started = time.perf_counter()
            printed[step] = subprocess.check_output(words, cwd=folder)
            click.echo(f"{step}: {time.perf_counter() - started:.1f} s")

    runs = json.loads(printed["report"])
    solved = sum(run["status"] == "optimal" for run in runs)
    valid = sum(json.loads(line)["valid"] for line in printed["verify"].splitlines())
    agreeing = sum(run.get("verdict") == "agrees" for run in runs)
    slowest = max(runs, key=lambda run: run["seconds"])
    nodes, seconds = (sum(run[key] for run in runs) for key in ("nodes", "seconds"))
    click.echo(
        f"{solved} of {len(runs)} optimal, {valid} proofs valid, "
        f"{agreeing} agree with a listed optimum; "
        f"{nodes} nodes in {seconds:.1f} s, "
        f"the slowest {slowest['instance']} in {slowest['seconds']:.1f} s"
    )


if __name__ == "__main__":
    main()
