"""Stops in mid-node, failures of cvxopt, and sizes that are refused."""

import numpy as np
import pytest
from cvxopt import solvers

import hpcqp
from hpcqp.model.generator import random_instance
from hpcqp.relaxations.certificate import dominance_certificate
from hpcqp.relaxations.thesis import node
from tests.support import enumerated_optimum
from tests.thesis.nodes import RELAXATIONS, bound_of, node_of, off_centre_problem, relax, size_of

SOLVERS = ("cvxopt", "picos")


def break_cvxopt(monkeypatch, fault, calls):
    """The first `calls` calls go wrong; the others reach the real solver."""
    real, made = solvers.conelp, []

    def conelp(*arguments, **keywords):
        made.append(1)
        if len(made) > calls:
            return real(*arguments, **keywords)
        if isinstance(fault, Exception):
            raise fault
        answer = real(*arguments, **keywords) | {"status": "unknown"}
        if fault == "infeasible":
            return answer | {"status": "primal infeasible", "x": None, "s": None}
        answer["x"][:] = {"nan": np.nan, "boast": 1e9}[fault]
        return answer

    relax(node_of(off_centre_problem(2, 0)), "diag", sdp_solver="picos")  # PICOS loads unharmed
    monkeypatch.setattr(solvers, "conelp", conelp)


FAULTS = [ValueError("math domain error"), ZeroDivisionError(), "infeasible", "nan", "boast"]


@pytest.mark.parametrize("sdp_solver", SOLVERS)
@pytest.mark.parametrize("fault", FAULTS, ids=str)
def test_a_failure_is_retried_another_way(fault, sdp_solver, monkeypatch):
    sub = node_of(off_centre_problem(6, 1))
    expected = bound_of(sub, "block")
    break_cvxopt(monkeypatch, fault, calls=1)
    assert abs(bound_of(sub, "block", sdp_solver=sdp_solver) - expected) < 3e-7 * size_of(sub)


@pytest.mark.parametrize("sdp_solver", SOLVERS)
@pytest.mark.parametrize("fault", FAULTS, ids=str)
def test_a_solver_that_always_fails_never_cuts_off_the_optimum(fault, sdp_solver, monkeypatch):
    problem = off_centre_problem(5, 2)
    break_cvxopt(monkeypatch, fault, calls=np.inf)
    result = hpcqp.solve(
        problem, relaxation="dynamic", sdp_solver=sdp_solver, textbook=True, node_limit=5
    )
    assert result.bound <= enumerated_optimum(problem)
    assert hpcqp.verify(result).valid


def test_with_no_solution_at_all_the_node_keeps_its_parents_bound(monkeypatch):
    problem = off_centre_problem(8, 0)
    root, solve, calls = bound_of(node_of(problem), "diag"), node.solve_directly, []

    def root_only(*arguments):
        calls.append(1)
        return solve(*arguments) if len(calls) == 1 else iter(())

    monkeypatch.setattr(node, "solve_directly", root_only)
    result = hpcqp.solve(problem, textbook=True, node_limit=7)
    assert (result.status, result.splits) == ("node_limit", 3)
    assert result.bound == pytest.approx(root, abs=1e-5)


@pytest.mark.parametrize("sdp_solver", SOLVERS)
@pytest.mark.parametrize("relaxation", RELAXATIONS)
def test_a_stop_is_obeyed_at_once_and_keeps_the_bound_so_far(relaxation, sdp_solver):
    problem = off_centre_problem(7, 1)
    sub = node_of(problem)
    whole, unhurried = relax(sub, relaxation, sdp_solver=sdp_solver)
    for stop_at in (1, 2, 3, unhurried.polls // 2, unhurried.polls):
        relaxed, monitor = relax(sub, relaxation, sdp_solver=sdp_solver, stop_at=stop_at)
        assert not relaxed.complete
        assert monitor.polls == stop_at
        assert len(relaxed.scores) == 7
        if relaxed.certificate is not None:
            assert relaxed.certificate.bound <= whole.certificate.bound + 3e-7 * size_of(sub)
    assert whole.certificate.bound - relaxed.certificate.bound < 1e-3 * size_of(sub)


@pytest.mark.parametrize("relaxation", ["block", "full", "dynamic"])
def test_a_large_relaxation_gives_a_useful_bound_when_time_is_short(relaxation):
    sub = node_of(random_instance(200, 50, 1))
    relaxed, _ = relax(sub, relaxation, stop_at=25)
    assert not relaxed.complete
    assert relaxed.certificate.bound > dominance_certificate(sub).bound / 3


@pytest.mark.parametrize(("n", "sdp_solver"), [(600, "cvxopt"), (200, "picos")])
def test_a_step_too_long_for_the_time_left_is_not_begun(n, sdp_solver, monkeypatch):
    break_cvxopt(monkeypatch, AssertionError("cvxopt was called"), calls=np.inf)
    sub = node_of(random_instance(n, 50, 1))
    relaxed, _ = relax(sub, "tridiag", sdp_solver=sdp_solver, seconds_left=2.0)
    assert not relaxed.complete


@pytest.mark.parametrize(
    ("n", "relaxation", "sdp_solver", "cause"),
    [
        (1001, "diag", "cvxopt", "1001 variables are over the limit of 1000 for cvxopt"),
        (201, "diag", "picos", "201 variables are over the limit of 200 for PICOS"),
        (100, "full", "picos", "has 19900 products, over the limit of 2000 for PICOS"),
    ],
)
def test_a_size_beyond_the_solver_is_refused(n, relaxation, sdp_solver, cause):
    with pytest.raises(hpcqp.InputError, match=cause):
        hpcqp.solve(random_instance(n, 1, 0), relaxation=relaxation, sdp_solver=sdp_solver)
