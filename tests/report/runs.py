"""Real result files with chosen values, and the command that reports them."""

import json

import numpy as np
from click.testing import CliRunner

from hpcqp import Progress, Result
from hpcqp.cli.main import main
from hpcqp.model.environment import Environment
from hpcqp.model.options import Options
from hpcqp.model.problem import BoxQP
from hpcqp.store.files import unique_path
from hpcqp.store.results import write_result


def save_run(
    folder,
    name="a",
    *,
    data=None,
    n=2,
    sense="min",
    status="optimal",
    objective=-1.0,
    bound=None,
    nodes=5,
    seconds=1.0,
    ranks=1,
    cores=64,
    search_id="",
    warnings=(),
    steps=1,
    problem=None,
    **options,
):
    """Write a result and return its path. `data` picks the problem; by default the name does.

    The history has `steps` rows before its last.
    """
    bound = objective if bound is None else bound
    n = problem.n if problem else n
    slope = sum(place * ord(c) for place, c in enumerate(name, 1)) if data is None else data
    looser = bound - 1 if sense == "min" else bound + 1
    rise = (1 if sense == "min" else -1) / steps
    result = Result(
        status=status,
        objective=objective,
        bound=bound,
        nodes=nodes,
        splits=nodes // 2,
        seconds=seconds,
        x=None if objective is None else np.linspace(0, 1, n),
        problem=problem or BoxQP(-np.eye(n), slope, sense=sense, name=name),
        options=Options(**options),
        history=(
            *(
                Progress(seconds / 4, 1 + step, 1 + step, 2, objective, looser + step * rise)
                for step in range(steps)
            ),
            Progress(seconds, nodes, nodes // 2, 0, objective, bound),
        ),
        rank_nodes=np.full(ranks, nodes // ranks),
        rank_busy_seconds=seconds / np.arange(2, ranks + 2),
        environment=Environment("node1", "", cores, "2025-01-01T00:00:00+00:00", {"hpcqp": "0.1"}),
        proof=None,
        warnings=warnings,
        search_id=search_id,
    )
    write_result(path := unique_path(folder, result.instance), result)
    return str(path)


def report(*arguments, status=0):
    words = ["report", *map(str, arguments)]
    done = CliRunner().invoke(main, words, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def records(*arguments, table="runs", status=0):
    done = report(*arguments, "--format", "json", "--table", table, status=status)
    return json.loads(done.stdout)
