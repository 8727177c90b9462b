"""The cvxopt relaxations under linear constraints."""

import itertools

import numpy as np
import picos
import pytest

import hpcqp
from hpcqp.model.options import Options
from hpcqp.relaxations.thesis import node, picos_models
from hpcqp.relaxations.thesis.aggregates import NO_AGGREGATES, with_products
from hpcqp.relaxations.thesis.products import pattern_of
from hpcqp.search.evaluation import Evaluator
from hpcqp.search.tree import ROOT
from tests.thesis.nodes import FIXED, RELAXATIONS, bound_of, relax, size_of

ALL = (*RELAXATIONS, "bundle")
# Variables, of which binary; inequalities; equalities.
SHAPES = [(4, 0, 3, 0), (4, 0, 0, 2), (5, 0, 2, 1), (5, 2, 2, 1), (6, 6, 1, 1), (3, 0, 1, 3)]


def problem_with_rows(n, binaries, inequalities, equalities, seed, row_scale=1.0):
    """Feasible, for its rows hold at one point. They pass near it, so that they matter."""
    rng = np.random.default_rng([n, binaries, inequalities, equalities, seed])
    Q, binary = rng.normal(size=(n, n)), np.arange(n) < binaries
    inside = np.where(binary, rng.integers(0, 2, n), rng.integers(2, 7, n) / 8)
    A, E = (rng.choice([-3, -2, -1, 1, 2, 3], (rows, n)) for rows in (inequalities, equalities))
    return hpcqp.QP(
        Q + Q.T,
        rng.normal(size=n) - Q.sum(axis=0),
        A_ub=row_scale * A,
        b_ub=row_scale * (A @ inside + rng.integers(1, 4, inequalities) / 4),
        A_eq=E / row_scale,
        b_eq=E @ inside / row_scale,
        binary=binary,
    )


def enumerated_minimum(problem):
    """The least value at a feasible stationary point of any face."""
    n, values = problem.n, []
    A, b, E, e = problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq
    for face in itertools.product(*[(0, 1) if binary else (0, 1, 2) for binary in problem.binary]):
        held = np.array(face) < 2
        for active in map(list, itertools.product((False, True), repeat=len(b))):
            normals = np.vstack([np.eye(n)[held], A[active], E])
            sides = np.concatenate([np.array(face)[held], b[active], e])
            system = np.block([[problem.Q, normals.T], [normals, np.zeros((len(sides),) * 2)]])
            x = np.linalg.lstsq(system, np.append(-problem.c, sides))[0][:n]
            misses = [A @ x - b, np.abs(normals @ x - sides), -x, x - 1]
            if np.concatenate(misses).max() < 1e-10:
                values.append(x @ problem.Q @ x / 2 + problem.c @ x)
    return min(values)


def root_of(problem):
    evaluator = Evaluator(problem, Options(relaxation="bundle"))
    box, poll = evaluator.objective.root, lambda: (np.inf, np.inf)
    return evaluator.nodes.node(ROOT, box, poll, float, presolves=False).sub


def primal_value(sub, relaxation):
    """With the equalities and X_ii = 1 as equations, and no null space or penalty."""
    m, rows = len(sub.matrix), sub.rows
    X, (one, *units) = picos.SymmetricVariable("X", m), np.eye(m)
    above, below, B = one + np.array(units), one - np.array(units), list(rows.inequalities)
    reach = {"diag": 0, "tridiag": 1}.get(relaxation, m)
    pairs = [
        (above[i], below[j]) for i in range(m - 1) for j in range(m - 1) if abs(i - j) <= reach
    ]
    pairs += [(row, f) for row in B for f in ([*above, *below] if relaxation == "block" else [one])]
    if relaxation == "full":
        pairs = itertools.combinations([*above, *below, *B], 2)
    model = picos.Problem()
    model += X >> 0, X[0, 0] == 1
    model += [(X | np.outer(f, g)) >= 0 for f, g in pairs]
    model += [X[int(i), int(i)] == 1 for i in np.flatnonzero(sub.concave)[1:]]
    model += [X * row == 0 for row in rows.equalities]
    model.minimize = (X | sub.matrix) + sub.constant
    model.solve(solver="cvxopt", **{"*_tol": 1e-6})
    return model.value


@pytest.mark.parametrize("relaxation", FIXED)
@pytest.mark.parametrize("shape", [(6, 0, 3, 0), (6, 2, 2, 1)], ids=str)
def test_bound_is_the_value_of_the_primal_form(relaxation, shape):
    sub = root_of(problem_with_rows(*shape, seed=0))
    assert abs(bound_of(sub, relaxation) - primal_value(sub, relaxation)) < 1e-5 * size_of(sub)


@pytest.mark.parametrize("relaxation", ALL)
@pytest.mark.parametrize("shape", [(7, 0, 3, 0), (7, 0, 0, 2), (8, 3, 3, 2)], ids=str)
def test_direct_path_agrees_with_the_picos_model(relaxation, shape):
    sub = root_of(problem_with_rows(*shape, seed=1))
    difference = bound_of(sub, relaxation) - bound_of(sub, relaxation, sdp_solver="picos")
    assert abs(difference) < 1e-5 * size_of(sub)


def test_bounds_are_ordered_and_dynamic_reaches_full():
    gains = []
    for seed in range(4):
        sub = root_of(problem_with_rows(14, 0, 2, 1, seed))
        gains.append(np.diff([bound_of(sub, name) for name in RELAXATIONS]) / size_of(sub))
    assert np.min(gains) > -1e-6 and np.max(gains, axis=0)[:3].min() > 1e-5
    assert np.max(gains, axis=0)[3] < 1e-6


@pytest.mark.parametrize(
    ("relaxation", "entries"), [("diag", 10), ("tridiag", 22), ("block", 94), ("full", 139)]
)
def test_three_inequalities_add_their_products(relaxation, entries):
    (weights,) = getattr(picos_models, relaxation)(7, 3).variables
    assert weights.dim == pattern_of(relaxation, 7, 3).sum() == entries


@pytest.mark.parametrize("relaxation", ALL)
def test_bound_does_not_depend_on_the_rows_units(relaxation):
    plain, scaled = (root_of(problem_with_rows(6, 1, 3, 1, 0, unit)) for unit in (1.0, 2.0**30))
    assert abs(bound_of(plain, relaxation) - bound_of(scaled, relaxation)) < 1e-5 * size_of(plain)


def test_the_aggregate_of_products_is_what_the_certificate_lists():
    sub = root_of(problem_with_rows(6, 0, 4, 0, seed=0))
    certificate, B = relax(sub, "full")[0].certificate, sub.rows.inequalities
    (matrix,) = with_products(NO_AGGREGATES, certificate, sub.rows).matrices
    row = dict(zip(sub.rows.inequality_numbers, B, strict=True))
    expected, unit = 0, np.eye(len(matrix))
    for (a, b, side), weight in zip(certificate.products, certificate.product_weights, strict=True):
        partner = row[b] if b >= 0 else unit[0] + np.sign(side) * unit[abs(side) - 1]
        expected += weight * (np.outer(row[a], partner) + np.outer(partner, row[a]))
    assert matrix == pytest.approx(expected / np.abs(expected).sum())


def test_a_child_inherits_products_with_inequalities(monkeypatch):
    sub = root_of(problem_with_rows(8, 0, 4, 0, seed=0))
    parent, sizes, solve = relax(sub, "dynamic")[0], [], node.solve_directly
    monkeypatch.setattr(
        node, "solve_directly", lambda sdp, *rest: sizes.append(sdp.pattern) or solve(sdp, *rest)
    )
    relax(sub, "dynamic", parent.warm)
    assert sizes[0][:16, 17:].any()
    assert sizes[0].sum() == 8 + len(sub.rows.inequalities) + len(parent.warm["products"])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_searches_agree_with_enumeration(shape, seed):
    problem = problem_with_rows(*shape, seed)
    optimum = enumerated_minimum(problem)
    ways = [{}, {"sdp_solver": "picos"}, {"textbook": True, "branching": "sensitivity"}]
    for relaxation, way in itertools.product(ALL, ways[: 3 - 2 * seed]):
        result = hpcqp.solve(problem, relaxation=relaxation, node_limit=2000, **way)
        assert result.status == "optimal" and hpcqp.verify(result).valid, (relaxation, way)
        assert result.bound <= optimum + 1e-9
        assert result.objective == pytest.approx(optimum, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("relaxation", ALL)
def test_binary_rows_with_no_solution_are_proved_infeasible(relaxation):
    problem = hpcqp.QP(np.ones((5, 5)), np.arange(5), A_eq=[[2] * 5], b_eq=[5], binary=True)
    result = hpcqp.solve(problem, relaxation=relaxation)
    assert result.status == "infeasible" and hpcqp.verify(result).valid


@pytest.mark.parametrize("relaxation", ["diag", "bundle"])
def test_no_bound_under_rows_comes_from_another_method(relaxation, monkeypatch):
    monkeypatch.setattr(node, "solve_directly", lambda *_: iter(()))
    assert relax(root_of(problem_with_rows(6, 0, 2, 1, 0)), relaxation)[0].certificate is None


def test_too_many_inequalities_are_refused():
    problem = hpcqp.QP(-np.eye(2), [0, 0], A_ub=np.ones((2001, 2)), b_ub=np.ones(2001))
    with pytest.raises(hpcqp.InputError, match="2001 inequalities are over the limit of 2000"):
        hpcqp.solve(problem, relaxation="diag")
