"""The value of each relaxation, against its primal form, its PICOS model and the optimum."""

import itertools

import numpy as np
import picos
import pytest
from cvxopt import solvers

from hpcqp.relaxations.thesis import picos_models
from hpcqp.relaxations.thesis.products import pattern_of
from tests.support import enumerated_optimum
from tests.thesis.nodes import (
    FIXED,
    RELAXATIONS,
    bound_of,
    node_of,
    off_centre_problem,
    relax,
    size_of,
)

AGREEMENT = 3e-7  # of the sum of |C|; each solve aims at 1e-7


def primal_value(problem, relaxation):
    """(3.4), (3.8), (3.12) or (3.14), written in the user's own x with no change of variables."""
    n, lower, upper = problem.n, problem.lower, problem.upper
    X = picos.SymmetricVariable("X", n + 1)
    above = [np.append(np.eye(n)[i], -lower[i]) for i in range(n)]
    below = [np.append(-np.eye(n)[i], upper[i]) for i in range(n)]
    reach = {"diag": 0, "tridiag": 1}.get(relaxation, n)
    pairs = [(above[i], below[j]) for i in range(n) for j in range(n) if abs(i - j) <= reach]
    if relaxation == "full":
        pairs = itertools.combinations(above + below, 2)
    model = picos.Problem()
    model += X >> 0, X[n, n] == 1
    model += [(X | np.outer(f, g)) >= 0 for f, g in pairs]
    model.minimize = (X[:n, :n] | problem.Q / 2) + (X[:n, n] | problem.c) + problem.constant
    model.solve(solver="cvxopt", **{"*_tol": 1e-7})
    return model.value


@pytest.mark.parametrize("relaxation", FIXED)
@pytest.mark.parametrize("seed", range(2))
def test_bound_is_the_value_of_the_primal_form(relaxation, seed):
    problem = off_centre_problem(6, seed)
    expected = primal_value(problem, relaxation)
    assert bound_of(node_of(problem), relaxation) == pytest.approx(expected, rel=2e-6, abs=2e-5)


def test_bounds_are_ordered_and_each_step_can_gain():
    gains = []
    for seed in range(12):
        problem = off_centre_problem(6, seed)
        sub = node_of(problem)
        bounds = [bound_of(sub, relaxation) for relaxation in FIXED]
        assert max(bounds) <= enumerated_optimum(problem)
        gains.append(np.diff(bounds) / size_of(sub))
    assert np.min(gains) > -AGREEMENT
    assert np.max(gains, axis=0).min() > 1e-4


@pytest.mark.parametrize("relaxation", RELAXATIONS)
@pytest.mark.parametrize(("n", "seed"), [(1, 0), (2, 0), (5, 1), (8, 2), (10, 3)])
def test_direct_path_agrees_with_the_picos_model(relaxation, n, seed):
    sub = node_of(off_centre_problem(n, seed))
    expected = bound_of(sub, relaxation, sdp_solver="picos")
    assert abs(bound_of(sub, relaxation) - expected) < AGREEMENT * size_of(sub)


@pytest.mark.parametrize(
    ("relaxation", "entries"), [("diag", 7), ("tridiag", 19), ("block", 49), ("full", 91)]
)
def test_multipliers_are_as_many_as_in_table_3_1(relaxation, entries):
    (weights,) = getattr(picos_models, relaxation)(7).variables
    assert weights.dim == pattern_of(relaxation, 7).sum() == entries


def test_picos_leaves_the_global_options_of_cvxopt_alone(monkeypatch):
    monkeypatch.setitem(solvers.options, "maxiters", 1)
    before, sub = dict(solvers.options), node_of(off_centre_problem(4, 0))
    through_picos = bound_of(sub, "diag", sdp_solver="picos")
    assert solvers.options == before
    assert abs(bound_of(sub, "diag") - through_picos) < AGREEMENT * size_of(sub)


@pytest.mark.parametrize("relaxation", RELAXATIONS)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_bound_does_not_depend_on_the_units(relaxation, scale):
    sub, scaled = (node_of(off_centre_problem(7, 4, factor)) for factor in (1, scale))
    difference = bound_of(scaled, relaxation) / scale - bound_of(sub, relaxation)
    assert abs(difference) < AGREEMENT * size_of(sub)


@pytest.mark.parametrize("relaxation", RELAXATIONS)
def test_sensitivity_matches_the_picos_path_and_textbook_offers_one_point(relaxation):
    sub = node_of(off_centre_problem(9, 5))
    direct, monitor = relax(sub, relaxation, textbook=True)
    model, other = relax(sub, relaxation, textbook=True, sdp_solver="picos")
    ((point,),), ((expected,),) = monitor.offers, other.offers
    assert point == pytest.approx(expected, abs=5e-3)
    assert direct.scores == pytest.approx(model.scores, abs=1e-4)


def test_diagonal_sensitivity_is_formula_4_10():
    sub = node_of(off_centre_problem(12, 1))
    relaxed, monitor = relax(sub, "diag", textbook=True)
    multipliers, w = -relaxed.certificate.diagonal[1:], monitor.offers[0][0, 1:]
    expected = multipliers * np.minimum(1 + w, 1 - w) / size_of(sub)
    assert expected.max() > 1e-3
    assert relaxed.scores == pytest.approx(expected, abs=1e-6)
