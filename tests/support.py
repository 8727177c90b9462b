"""What many tests share: the real commands, the public instances, and an independent oracle."""

import csv
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
INSTANCES = Path(os.environ.get("HPCQP_INSTANCES") or ROOT.parent / "shared/instances").resolve()

needs_shared = pytest.mark.skipif(
    not INSTANCES.is_dir(),
    reason=f"no public instances in {INSTANCES}; set HPCQP_INSTANCES (see docs/instances.md)",
)


def command_line(*arguments, ranks=None, program="hpcqp"):
    launcher = [BIN / "mpiexec", "-n", ranks] if ranks else []
    return [str(word) for word in (*launcher, BIN / program, *arguments)]


def run(*arguments, ranks=None, program="hpcqp", cwd=None, env=None, status=0, timeout=600):
    """Run an installed command, under the real mpiexec if `ranks` is given."""
    for _ in range(3):
        done = subprocess.run(
            command_line(*arguments, ranks=ranks, program=program),
            cwd=cwd,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
        if "invalid bandwidth" not in done.stdout + done.stderr:  # MPI_Init's rare abort in UCX
            break
    assert status is None or done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def json_lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def listed_instances(folder=""):
    """The rows of the optima.csv in a folder such as `sparse/`."""
    if not (table := INSTANCES / folder / "optima.csv").is_file():
        pytest.skip(f"no {table}; see docs/instances.md")
    with open(table) as stream:
        return list(csv.DictReader(stream))


def published_optima():
    """{path under INSTANCES: (sense, optimum)} for the dense boxes whose optimum is known."""
    rows = [row for row in listed_instances() if row["optimum"]]
    return {row["file"]: (row["sense"], float(row["optimum"])) for row in rows}


def enumerated_optimum(problem):
    """The optimum over the stationary points of all 3^n faces, in floating point."""
    Q, c, lower, upper = problem.Q, problem.c, problem.lower, problem.upper
    values = []
    for face in itertools.product(*[(0, 1) if b else (0, 1, 2) for b in problem.binary]):
        inside = np.array(face) == 2
        x = np.where(np.array(face) == 0, lower, upper)
        if inside.any():
            slope = c[inside] + Q[np.ix_(inside, ~inside)] @ x[~inside]
            try:
                x[inside] = np.linalg.solve(Q[np.ix_(inside, inside)], -slope)
            except np.linalg.LinAlgError:
                continue  # a flat face has an equally good point on its boundary
        x = np.clip(x, lower, upper)
        values.append(x @ Q @ x / 2 + c @ x + problem.constant)
    return min(values) if problem.sense == "min" else max(values)


def branching_problem():
    """A max-cut problem that takes the default method a tree, but only a second or so."""
    from hpcqp import BoxQP

    weights = np.triu(np.random.RandomState(1).randint(-9, 10, (76, 76)), 1)
    weights = weights + weights.T
    return BoxQP(-2 * weights, weights.sum(axis=1), sense="max", binary=True, name="cut76")
