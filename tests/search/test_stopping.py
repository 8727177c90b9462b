"""Limits, callbacks, starting points and reproducibility, on an instance that branches."""

import itertools

import numpy as np
import pytest

import hpcqp
from hpcqp.model.options import Options
from hpcqp.search.evaluation import Evaluator, Task
from tests.search.test_solve import assert_encloses
from tests.support import branching_problem

PROBLEM = branching_problem()


@pytest.fixture(scope="module")
def solved():
    result = hpcqp.solve(PROBLEM)
    assert result.status == "optimal" and result.nodes > 4
    return result


def test_one_seed_gives_one_search(solved):
    again = hpcqp.solve(PROBLEM)
    assert [row[1:] for row in again.history] == [row[1:] for row in solved.history]
    assert np.array_equal(again.x, solved.x)
    assert np.array_equal(again.proof.multipliers, solved.proof.multipliers)


def test_the_history_closes_in_on_the_optimum(solved):
    objectives, bounds = np.array([(row.objective, row.bound) for row in solved.history]).T
    assert (np.diff(objectives) >= 0).all() and (np.diff(bounds) <= 0).all()
    assert solved.history[-1].open_nodes == 0
    assert (objectives[-1], bounds[-1]) == (solved.objective, solved.bound)


@pytest.mark.parametrize("limit", [0, 1, 2, 4])
def test_a_node_limit_leaves_a_valid_enclosure(solved, limit):
    result = hpcqp.solve(PROBLEM, node_limit=limit)
    assert (result.status, result.nodes) == ("node_limit", limit)
    assert_encloses(result, solved.objective)


@pytest.mark.parametrize("seconds", [0, 1e-3])
def test_a_time_limit_leaves_a_valid_enclosure(solved, seconds):
    result = hpcqp.solve(PROBLEM, time_limit=seconds)
    assert (result.status, result.nodes) == ("time_limit", 0)
    assert_encloses(result, solved.objective)


@pytest.mark.parametrize("polls_allowed", [1, 3, 8])
def test_a_node_that_is_cut_short_still_gives_a_point_and_a_bound(solved, polls_allowed):
    evaluator, polls = Evaluator(PROBLEM, Options()), itertools.count()
    outcome = evaluator.evaluate(
        Task(b"", evaluator.objective.root, None),
        lambda: (0.0, 100.0 if next(polls) < polls_allowed else 0.0),
    )
    assert not outcome.complete
    assert outcome.certificate.bound <= -solved.objective <= outcome.incumbent.value


def test_a_callback_sees_each_node_and_can_stop_the_search(solved):
    seen = []
    result = hpcqp.solve(PROBLEM, callback=lambda row: seen.append(row.nodes) or row.nodes == 2)
    assert (result.status, seen) == ("interrupted", [1, 2])
    assert_encloses(result, solved.objective)


def test_the_answer_is_no_worse_than_the_start(solved):
    assert hpcqp.solve(PROBLEM, start=solved.x, node_limit=0).objective == solved.objective


def test_leaving_out_the_proof_changes_nothing_else(solved):
    result = hpcqp.solve(PROBLEM, proof=False)
    assert result.proof is None
    assert (result.bound, result.nodes) == (solved.bound, solved.nodes)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rel_gap": -1}, "rel_gap must be"),
        ({"abs_gap": float("nan")}, "abs_gap must be"),
        ({"node_limit": 1.5}, "node_limit must be a whole number"),
        ({"relaxation": "lp"}, "relaxation must be one of"),
        ({"sdp_solver": "picos"}, "needs one of the relaxations"),
        ({"gap": 0.1}, "unknown option 'gap'"),
        ({"start": [0.5]}, "start must have"),
        ({"start": [10**400]}, "start is not an array of numbers"),
        ({"start": np.full(PROBLEM.n, 2.0)}, r"start\[0\] = 2.0 is outside"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(hpcqp.InputError, match=cause):
        hpcqp.solve(PROBLEM, **arguments)


def test_a_callback_that_only_logs_does_not_stop_the_search(solved):
    assert hpcqp.solve(PROBLEM, callback=lambda row: 1).nodes == solved.nodes
