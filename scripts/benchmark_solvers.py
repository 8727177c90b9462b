"""Run hpcqp and other solvers side by side: one thread each, the same gap and time limit.

Every proof is checked, outside the times. Every answer is checked against the listed optimum or,
without one, the best point that any solver found.

Each INSTANCES argument is a folder or a file, and gets its own rows in the table. Gurobi and SCIP
run if they are installed. A --command is NAME=COMMAND LINE, in which {files} stands for
instances restated as .in files to maximise, and {time_limit} and {rel_gap} for the settings. It
prints a JSON object for each file, with instance, status, objective, bound and seconds.
"""

import csv
import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import click
from public_instances import instances_argument, optima_tables, sense_option

import hpcqp
from hpcqp.formats import spar
from hpcqp.formats.folders import instance_files
from hpcqp.formats.restate import restated
from hpcqp.model.problem import QP, BoxQP
from hpcqp.report.statistics import SHIFT_SECONDS
from hpcqp.store.instances import write_instance
from hpcqp.support.threads import use_one_blas_thread

PEERS = {"gurobi": "gurobipy", "scip": "pyscipopt"}
LIMIT = "--time-limit {time_limit}"
SETTINGS = LIMIT + " --rel-gap {rel_gap}"
FILES_A_PROCESS = 10  # the solvers take turns this often, so a drifting machine favours none
PEER_TOLERANCE = 1e-6  # the feasibility tolerance that Gurobi and SCIP work to


class Facts(NamedTuple):
    sense: str | None
    optimum: float | None
    is_proved: bool = False  # a best known value may be beaten


@dataclass(frozen=True)
class Answer:
    solved: bool
    objective: float | None
    bound: float
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Solver:
    name: str
    command: str
    reads_hdf5: bool

    def run(self, problems: list[QP], time_limit: float, rel_gap: float) -> list[Answer]:
        with tempfile.TemporaryDirectory() as folder:
            files = [self._write(Path(folder, str(k)), p) for k, p in enumerate(problems)]
            words = []
            for word in shlex.split(self.command):
                filled = word.replace("{time_limit}", str(time_limit)).replace("{folder}", folder)
                words += files if word == "{files}" else [filled.replace("{rel_gap}", str(rel_gap))]
            output, megabytes = run_measured(words)
            for result in Path(folder).glob("results/*.h5"):
                if not (verdict := hpcqp.verify(result)):
                    raise click.ClickException(f"{self.name}: {verdict.instance}: {verdict.cause}")
        printed = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
        if len(printed) != len(problems):
            raise click.ClickException(f"{self.name} gave {len(printed)} of {len(files)} answers")
        answers = []
        for problem, said in zip(problems, printed, strict=True):
            sign, offset = 1, 0.0
            if not self.reads_hdf5:
                assert isinstance(problem, BoxQP)
                sign = 1 if problem.sense == "max" else -1
                offset = restated(problem, 0, 1, "max").constant
            objective = None if said["objective"] is None else sign * (said["objective"] + offset)
            solved = said["status"] == "optimal"
            seconds = said["seconds"] if solved else time_limit
            no_point = math.inf if problem.sense == "min" else -math.inf
            bound = no_point if said["bound"] is None else sign * (said["bound"] + offset)
            answers.append(Answer(solved, objective, bound, seconds, megabytes))
        return answers

    def _write(self, stem: Path, problem: QP) -> str:
        path = stem.with_suffix(".h5" if self.reads_hdf5 else ".in")
        if self.reads_hdf5:
            write_instance(path, problem)
        elif not isinstance(problem, BoxQP):
            raise click.ClickException(f"{self.name} reads .in files, which hold no rows")
        else:
            plain = restated(problem, 0, 1, "max")
            path.write_text(spar.write(BoxQP(plain.Q, plain.c, sense="max")))
        return str(path)


def run_measured(words: list[str]) -> tuple[str, float]:
    """A command's output, and its peak resident memory in MB."""
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return output, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def chosen_solvers(
    without: tuple[str, ...], commands: tuple[str, ...], release: Path | None, default_gap: bool
) -> list[Solver]:
    python, peers = shlex.quote(sys.executable), Path(__file__).with_name("peer_solvers.py")
    ours = f"{python} -P -m hpcqp solve --json --quiet -o {{folder}}/results {SETTINGS} {{files}}"
    solvers = [
        Solver("hpcqp", ours.replace(SETTINGS, LIMIT) if default_gap else ours, reads_hdf5=True)
    ]
    if release is not None:
        older = f"env PYTHONPATH={shlex.quote(str(release.resolve()))} {ours}"
        solvers.append(Solver("release", older, reads_hdf5=True))
    for name, module in PEERS.items():
        if name not in without and find_spec(module):
            line = f"{python} {shlex.quote(str(peers))} {name} {SETTINGS} {{files}}"
            solvers.append(Solver(name, line, reads_hdf5=True))
    for text in commands:
        name, _, line = text.partition("=")
        if "{files}" not in shlex.split(line):
            raise click.UsageError(f"--command needs NAME=COMMAND with {{files}} in it: {text}")
        solvers.append(Solver(name, line, reads_hdf5=False))
    return solvers


def known_optima(tables: list[Path]) -> dict[Path, Facts]:
    listed = {}
    for table in tables:
        with open(table, newline="") as stream:
            for row in csv.DictReader(stream):
                optimum = float(row["optimum"]) if row["optimum"] else None
                is_proved = optimum is not None and "best known" not in row.get("source", "")
                file = (table.parent / row["file"]).resolve()
                listed[file] = Facts(row["sense"], optimum, is_proved)
    return listed


def facts_of(file: Path, listed: dict[Path, Facts], sense: str | None) -> Facts:
    """A sense that is asked for wins, and the optimum of the other sense then says nothing."""
    facts = listed.get(file.resolve())
    return facts if facts and sense in (None, facts.sense) else Facts(sense, None)


def is_wrong(answer: Answer, problem: QP, best: float, known: bool, rel_gap: float) -> bool:
    """Against the known optimum or, failing that, the best point that any solver found."""
    sign, slack = 1 if problem.sense == "min" else -1, PEER_TOLERANCE * max(1, abs(best))
    excess = math.inf if answer.objective is None else sign * (answer.objective - best)
    return (
        sign * (answer.bound - best) > slack
        or (known and excess < -slack)
        or (answer.solved and excess > rel_gap * abs(best) + slack)
    )


def summary_row(label: str, name: str, runs: list[Answer], ours: list[Answer], wrong: int) -> str:
    total = sum(run.seconds for run in runs)
    mean = geometric_mean(run.seconds + SHIFT_SECONDS for run in runs) - SHIFT_SECONDS
    pairs = list(zip(runs, ours, strict=True))
    wins = sum(run.solved and run.seconds < our.seconds for run, our in pairs)
    cells = (
        *(label, name, f"{sum(run.solved for run in runs)}/{len(runs)}", wrong, f"{total:.2f}"),
        *(f"{total / sum(our.seconds for our in ours):.1f}", f"{mean:.3f}", wins),
        f"{max(run.megabytes for run in runs):.0f}",
    )
    return "| " + " | ".join(map(str, cells)) + " |"


@click.command(help=__doc__)
@instances_argument
@sense_option
@click.option(
    "--optima",
    type=click.Path(exists=True, path_type=Path),
    help="CSV with the columns file (relative to it), sense and optimum. By default "
    "any optima.csv below $HPCQP_INSTANCES.",
)
@click.option("--command", "commands", multiple=True, metavar="NAME=COMMAND")
@click.option(
    "--release",
    type=click.Path(exists=True, path_type=Path),
    help="A clone of an earlier commit, to run too.",
)
@click.option(
    "--default-gap", is_flag=True, help="Give hpcqp no gap, so that it is exact where it can be."
)
@click.option("--without", multiple=True, type=click.Choice(list(PEERS)))
@click.option("--time-limit", default=60.0, show_default=True)
@click.option("--rel-gap", default=1e-4, show_default=True)
@click.option("--repeats", default=1, type=click.IntRange(1), help="In turns; the fastest counts.")
def main(
    instances: tuple[Path, ...],
    sense: str | None,
    optima: Path | None,
    commands: tuple[str, ...],
    release: Path | None,
    default_gap: bool,
    without: tuple[str, ...],
    time_limit: float,
    rel_gap: float,
    repeats: int,
) -> None:
    use_one_blas_thread()
    solvers = chosen_solvers(without, commands, release, default_gap)
    listed = known_optima([optima] if optima else optima_tables())
    rows, mistakes = [], 0
    for source in instances:
        files = instance_files(source, None) if source.is_dir() else [source]
        facts = [facts_of(file, listed, sense) for file in files]
        problems = [hpcqp.read(f, sense=fact.sense) for f, fact in zip(files, facts, strict=True)]
        answers: dict[str, list[Answer]] = {solver.name: [] for solver in solvers}
        wrong = dict.fromkeys(answers, 0)
        for k, problem in enumerate(problems):
            if k % FILES_A_PROCESS == 0:
                batch = problems[k : k + FILES_A_PROCESS]
                turns = [s.run(batch, time_limit, rel_gap) for s in solvers * repeats]
                for place, solver in enumerate(solvers):
                    for tries in zip(*turns[place :: len(solvers)], strict=True):
                        answers[solver.name].append(min(tries, key=lambda each: each.seconds))
            found = [o for runs in answers.values() if (o := runs[k].objective) is not None]
            (_, optimum, is_proved), cells = facts[k], []
            if optimum is not None:
                found = [optimum] if is_proved else [optimum, *found]
            best = (min if problem.sense == "min" else max)(found)
            for name, runs in answers.items():
                mistaken = is_wrong(runs[k], problem, best, is_proved, rel_gap)
                wrong[name] += mistaken
                time = f"{runs[k].seconds:.4f}" if runs[k].solved else "unsolved"
                cells.append(f"{name} {time}{' WRONG' * mistaken}")
            click.echo(f"{problem.name}: {', '.join(cells)}", err=True)
        mistakes += wrong["hpcqp"]
        for name, runs in answers.items():
            rows.append(summary_row(source.name, name, runs, answers["hpcqp"], wrong[name]))

    click.echo(
        "| Set | Solver | Solved | Wrong | Total s | Over hpcqp | Shifted mean s | Faster on "
        "| Peak MB |\n|---|---|---:|---:|---:|---:|---:|---:|---:|\n" + "\n".join(rows)
    )
    click.echo(f"\nAn unsolved instance is charged the limit of {time_limit:g} s.")
    sys.exit(1 if mistakes else 0)


if __name__ == "__main__":
    main()
