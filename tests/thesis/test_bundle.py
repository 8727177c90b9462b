"""The bundle relaxation: what the low-rank pass gives, and what must come from cvxopt."""

import itertools

import numpy as np
import pytest
from cvxopt import solvers

import hpcqp
from hpcqp.model.generator import random_instance
from hpcqp.relaxations.thesis import node
from hpcqp.relaxations.thesis.aggregates import aggregated
from tests.support import (
    INSTANCES,
    branching_problem,
    enumerated_optimum,
    needs_shared,
    published_optima,
)
from tests.thesis.nodes import bound_of, node_of, off_centre_problem, relax, size_of


@pytest.fixture
def solved(monkeypatch):
    """Each SDP that reaches cvxopt, with the solutions that came back."""
    seen, solve = [], node.solve_directly

    def recording(sdp, *rest):
        seen.append((sdp, []))
        for solution in solve(sdp, *rest):
            seen[-1][1].append(solution)
            yield solution

    monkeypatch.setattr(node, "solve_directly", recording)
    return seen


def test_an_aggregate_is_the_weighted_mean_of_its_cuts():
    cuts = np.array([[1, 2, -3, 0, 0], [2, -4, 5, 0, 0], [-1, 3, 5, 0, 0], [1, -2, 3, 4, -5]])
    weights = np.array([1.0, 2.0, 7.0, 3.0])
    aggregates = aggregated(cuts, weights, 5)
    assert aggregates.groups.tolist() == [0, 0, 1, 2]
    for signs in itertools.product((-1, 1), repeat=4):
        v = np.array([1, *signs])
        sums = (np.append(0, v)[np.abs(cuts)] * np.sign(cuts)).sum(axis=1)
        slacks = (sums**2 - 1) / 2
        expected = [(slacks[0] + 2 * slacks[1]) / 3, slacks[2], slacks[3]]
        assert aggregates.matrices @ v @ v == pytest.approx(expected)


def test_the_certificate_holds_cvxopts_multipliers_for_a_few_constraints(solved):
    sub = node_of(branching_problem())
    certificate = relax(sub, "bundle")[0].certificate
    ((sdp, solutions),) = solved
    assert len(sdp.aggregates) <= 6 < 100 < len(certificate.cuts)
    last = solutions[-1]
    thetas = size_of(sub) * last.aggregate_multipliers
    assert np.bincount(sdp.aggregates.groups, certificate.multipliers) == pytest.approx(thetas)
    gamma = (certificate.bound - sub.constant) / size_of(sub)
    assert last.gamma - 1e-12 <= gamma <= last.gamma + last.error
    assert certificate.bound > bound_of(sub, "diag") + 1e-3 * size_of(sub)


@pytest.mark.parametrize("branching", ["auto", "sensitivity"])
def test_every_node_of_a_tree_is_given_to_cvxopt(solved, branching):
    problem = branching_problem()
    result = hpcqp.solve(problem, relaxation="bundle", branching=branching)
    assert (result.status, result.objective) == ("optimal", hpcqp.solve(problem).objective)
    assert len(solved) >= result.nodes > 1 and all(solutions for _, solutions in solved)
    assert hpcqp.verify(result).valid


def test_without_cvxopt_there_is_no_bound(monkeypatch):
    def fail(*_arguments, **_keywords):
        raise ValueError("domain error")

    monkeypatch.setattr(solvers, "conelp", fail)
    sub = node_of(random_instance(20, 100, 1))
    relaxed, _ = relax(sub, "bundle")
    assert relaxed.complete and relaxed.certificate is None and relaxed.scores.any()


def test_a_node_that_is_cut_short_keeps_the_low_rank_bound():
    sub = node_of(branching_problem())
    whole, unhurried = relax(sub, "bundle")
    relaxed, _ = relax(sub, "bundle", stop_at=unhurried.polls - 2)
    assert not relaxed.complete
    assert bound_of(sub, "diag") < relaxed.certificate.bound <= whole.certificate.bound


@pytest.mark.parametrize("seed", range(3))
def test_the_picos_model_gives_the_same_bound(seed):
    sub = node_of(off_centre_problem(12, seed))
    difference = bound_of(sub, "bundle") - bound_of(sub, "bundle", sdp_solver="picos")
    assert abs(difference) < 1e-5 * size_of(sub)


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize(("n", "scale"), [(1, 1), (2, 1), (3, 1e-9), (6, 1e9), (7, 1)])
def test_small_problems_agree_with_enumeration(n, scale, textbook):
    for seed in range(4):
        problem = off_centre_problem(n, seed, scale)
        gaps = {"rel_gap": 1e-6, "abs_gap": 0}
        result = hpcqp.solve(problem, relaxation="bundle", textbook=textbook, **gaps)
        optimum = enumerated_optimum(problem)
        assert result.status == "optimal" and hpcqp.verify(result).valid
        assert result.bound <= optimum == pytest.approx(result.objective, rel=1e-6)


def test_an_exact_relaxation_closes_the_tightest_gap_at_the_root():
    Q = np.triu(np.random.default_rng(0).normal(size=(30, 30)), 1)
    problem = hpcqp.BoxQP(Q + Q.T, -Q.sum(axis=0), binary=True)
    result = hpcqp.solve(problem, relaxation="bundle", rel_gap=1e-11, abs_gap=0)
    assert (result.status, result.nodes) == ("optimal", 1)
    assert result.gap <= 1e-11 and hpcqp.verify(result).valid


@needs_shared
@pytest.mark.parametrize("name", ["spar/spar080-050-1.in", "spar/spar125-075-2.in"])
def test_public_instances_beyond_the_reach_of_diag(name):
    result = hpcqp.solve(hpcqp.read(INSTANCES / name), relaxation="bundle", node_limit=9)
    assert result.status == "optimal" and hpcqp.verify(result).valid
    assert result.objective == pytest.approx(published_optima()[name][1], rel=1e-4)
