"""Instances with known optima, and looking at what jobs have written."""

import re
import time
from pathlib import Path

import numpy as np

from hpcqp.formats import spar
from hpcqp.model.generator import random_instance
from hpcqp.model.problem import BoxQP
from hpcqp.store.results import read_result
from tests.support import enumerated_optimum, json_lines, run

AWKWARD = """it's a "$HOME" %j `x` #;*, é"""
# With these, the search on `write_hard` takes hundreds of cvxopt solves.
SLOW = ("--textbook", "--branching", "longest")
ENDLESS = (*SLOW, "--rel-gap", "0", "--abs-gap", "0")


def write_easy(path, size=4, seed=1):
    """Returns the optimum."""
    problem = random_instance(size, 100, seed)
    _write(path, problem)
    return enumerated_optimum(problem)


def write_hard(path):
    """The largest cut of a triangle: 2, along whole edges of the box, which delays pruning."""
    edges = np.ones((3, 3)) - np.eye(3)
    _write(path, BoxQP(-2 * edges, edges.sum(axis=1), sense="max"))
    return 2.0


def _write(path, problem):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(spar.write(problem))


def results_in(folder, pattern="*.h5"):
    """Those of one search in the order in which they were written."""
    results = [read_result(path) for path in Path(folder).glob(pattern)]
    return sorted(results, key=lambda result: (result.nodes, result.seconds))


def sweep_results(sweep):
    return results_in(sweep, "runs/*/*.h5")


def assert_optimal(result, optimum):
    assert result.status == "optimal"
    slack = 1e-9 * abs(optimum)
    assert optimum * (1 - 1e-4) - slack <= result.objective <= optimum + slack
    assert result.bound >= optimum - slack


def assert_resumed_to(results, optimum):
    *earlier, last = results
    assert earlier and {result.status for result in earlier} == {"interrupted"}
    assert {result.search_id for result in earlier} == {last.search_id}
    assert 0 < earlier[0].nodes < last.nodes
    assert_optimal(last, optimum)


def states(sweep, hpcqp=run):
    return json_lines(hpcqp("status", sweep, "--json"))


def text_of(folder, pattern):
    return "".join(path.read_text(errors="replace") for path in sorted(folder.glob(pattern)))


def job_logs(clone):
    return text_of(clone, "*.o*")


def is_searching(log):
    """Whether the solver's log has a row for a node. Later rows come only every few seconds."""
    return bool(re.search(r"^[* ] +[1-9]\d* +\d+ ", log, re.MULTILINE))


def until(condition, explain=lambda: "", seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting: {explain()}"
        time.sleep(0.05)
    return value
