"""Solving under rows."""

from itertools import permutations

import numpy as np
import pytest

import hpcqp
from hpcqp import QP
from hpcqp.model.proof_record import Rule
from tests.proof.row_families import ROW_FAMILIES
from tests.proof.trials import run_trial
from tests.rows import problems


def proved(problem, status="optimal", **options):
    result = hpcqp.solve(problem, **options)
    verdict = hpcqp.verify(result, problem)
    assert (result.status, verdict.cause, verdict.violation) == (status, None, result.violation)
    return result


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", ROW_FAMILIES)
def test_against_exact_enumeration(family, seed):
    assert run_trial(family, seed)[1] == []


@pytest.mark.parametrize("seed", [36, 77, 90])
def test_bounds_that_one_row_derives_from_wide_ones(seed):
    assert run_trial("open_bounds", seed)[1] == []


@pytest.mark.parametrize("seed", range(3))
def test_a_densest_subgraph(seed):
    problem = problems.densest_subgraph(24, 5, seed)
    result = proved(problem)
    assert (result.objective, result.violation) == (problems.best_subset(problem, 5), 0)
    assert result.bound == result.objective and len(result.proof.equalities)


@pytest.mark.parametrize("seed", range(6))
def test_a_knapsack(seed):
    problem = problems.knapsack(22, seed)
    assert proved(problem).objective == problems.best_packing(problem)


def test_a_knapsack_is_solved_by_fixing_variables_from_the_multipliers():
    proof = proved(problems.knapsack(60)).proof
    assert (proof.rules == Rule.BORROW).sum() > 30


def test_an_assignment():
    flows, distances = np.random.default_rng(0).integers(0, 9, (2, 5, 5))
    Q, ones = np.kron(flows, distances), np.ones((1, 5))
    rows = np.vstack([np.kron(np.eye(5), ones), np.kron(ones, np.eye(5))])  # one is dependent
    best = min((flows * distances[np.ix_(p, p)]).sum() for p in permutations(range(5)))
    assert proved(QP(Q + Q.T, 0, A_eq=rows, b_eq=1, binary=True)).objective == best


def test_the_simplex_gives_the_clique_number():
    """Motzkin and Straus: the maximum of x'Ax is 1 - 1/w."""
    groups = np.arange(20) % 4
    A = 2.0 * (groups[:, None] != groups)
    result = proved(QP(A, 0, upper=None, sense="max", A_eq=np.ones(20), b_eq=1))
    assert result.objective == pytest.approx(0.75, rel=1e-9)


def test_a_concave_variable_can_be_optimal_inside_its_bounds():
    result = proved(QP(-2 * np.eye(2), 0, A_ub=[[3, 1], [1, 3]], b_ub=[2, 2]))
    assert result.x == pytest.approx([0.5, 0.5])


def test_a_row_that_cannot_bind_leaves_a_box_problem():
    rows = {"A_ub": [[1, 1], [2, 0], [0, 0]], "b_ub": [9, 1, 0]}
    result = proved(QP([[-2, 3], [3, -4]], [-3, 5], upper=[None, 1], **rows))
    assert result.x.tolist() == [0.5, 0] and result.proof.root.tolist() == [[0, 0], [0.5, 1]]
    assert not len(result.proof.products) and not len(result.proof.lengths)


def test_decimal_rows_mean_what_they_say():
    """In doubles, 0.1 + 0.2 is not 0.3."""
    result = proved(QP(np.zeros((3, 3)), [-1, -1, 5], A_eq=[0.1, 0.2, 0.3], b_eq=0.3, binary=True))
    assert result.x.tolist() == [1, 1, 0] and 0 < result.violation < 1e-15


def test_whole_rows_are_met_exactly_however_large():
    rows = {"A_ub": [10**15, 10**15 + 1], "b_ub": 2 * 10**15}
    assert proved(QP(np.zeros((2, 2)), [-1, -2], binary=True, **rows)).x.tolist() == [0, 1]


@pytest.mark.parametrize(
    "problem",
    [
        problems.NO_POINT,
        problems.odd_total(19),
        QP(np.eye(60), 0, binary=True, A_eq=np.full(60, 6), b_eq=100),
        QP([[1]], 0, A_ub=[[0]], b_ub=-1e-30),
        QP(np.eye(2), 0, upper=None, A_ub=[[1, 1], [-1, -1]], b_ub=[1, -2]),
        QP(np.eye(2), 0, None, None, A_ub=[[0.5, -1.5], [-3.5, 10.5]], b_ub=[-1, -1]),
        QP(np.eye(3), 0, None, None, sense="max", A_eq=[[1, 2, 3], [3, 6, 9]], b_eq=[1, 4]),
    ],
    ids=["rows", "tree", "indivisible", "zero row", "derived box", "parallel", "no box at all"],
)
def test_infeasibility_is_proved(problem):
    result = proved(problem, "infeasible")
    assert (result.x, result.objective, result.gap, result.violation) == (None,) * 4
    assert (
        result.bound
        == hpcqp.verify(result).bound
        == (np.inf if problem.sense == "min" else -np.inf)
    )


@pytest.mark.parametrize(
    ("lower", "cause"), [(0, "variable b has no upper bound"), (None, "variable a has no lower")]
)
def test_an_unbounded_set_is_refused_by_name(lower, cause):
    problem = QP(np.eye(2), 0, lower, [5, None], A_ub=[1, -1], b_ub=1, variable_names=["a", "b"])
    with pytest.raises(hpcqp.InputError, match=f"unbounded: {cause}"):
        hpcqp.solve(problem)


@pytest.mark.parametrize("limit", [{"node_limit": 0}, {"time_limit": 0}])
def test_a_run_stopped_before_any_point_has_a_bound(limit):
    problem = problems.densest_subgraph(24, 5)
    result = proved(problem, *limit, **limit)
    assert (result.x, result.objective, result.gap, result.history[-1].gap) == (None,) * 4
    assert problems.best_subset(problem, 5) <= hpcqp.verify(result).bound <= result.bound < np.inf


def test_a_start_must_be_feasible_and_is_kept():
    problem, start = problems.densest_subgraph(24, 5), np.arange(24) < 5
    assert np.array_equal(proved(problem, "node_limit", start=start, node_limit=0).x, start)
    with pytest.raises(hpcqp.InputError, match="start violates row 0 of A_eq by 1"):
        hpcqp.solve(problem, start=np.arange(24) < 6)


@pytest.mark.parametrize("M", [1e4, 2e9, 1e12])
@pytest.mark.parametrize("is_binary", [False, True])
def test_a_big_m_excuses_no_violation(M, is_binary):
    zero, binary = np.zeros((2, 2)), [is_binary, True]
    assert proved(QP(zero, [-1, 5], A_ub=[0.5, -M], b_ub=0, binary=binary)).x.tolist() == [0, 0]
    assert proved(QP(zero, [-1, -5], A_ub=[0.5, M], b_ub=M, binary=binary)).x.tolist() == [0, 1]


def test_a_big_m_is_as_good_as_the_least():
    random = np.random.default_rng(0)
    Q = np.pad(random.integers(-9, 10, (20, 20)), (20, 0))
    c, binary = np.append(random.integers(1, 9, 20), np.zeros(20)), np.arange(40) < 20
    least, big = (
        proved(
            QP(Q + Q.T, c, A_ub=np.kron([-M, 1], np.eye(20)), b_ub=0, binary=binary), node_limit=5
        )
        for M in (1, 1e9)
    )
    assert big.objective == pytest.approx(least.objective)


@pytest.mark.parametrize("seed", [1, 4])
def test_rows_that_an_equality_makes_slack_do_not_weaken_the_bound(seed):
    random = np.random.default_rng(seed)
    Q, A = random.integers(-9, 10, (30, 30)), random.integers(1, 30, (3, 30))
    problem = QP(Q + Q.T, 0, binary=True, A_eq=np.ones(30), b_eq=13, A_ub=A, b_ub=166)
    default, diag = (hpcqp.solve(problem, node_limit=1, relaxation=r) for r in ("triangle", "diag"))
    assert default.bound >= diag.bound


def test_a_row_still_counts_once_its_big_m_is_fixed():
    assert run_trial("big_m", 700, node_limit=20)[0].status == "optimal"


def test_subset_selection_has_the_convex_bound_and_a_small_tree():
    problem, least = problems.best_regressors(16, 4)
    assert 0 < proved(problem, "node_limit", node_limit=1).bound < least  # it is a sum of squares
    assert proved(problem, node_limit=100).objective == pytest.approx(least)


def test_subset_selection_resumes_at_every_stage(tmp_path):
    problem, least = problems.best_regressors(16, 4)
    for _ in range(30):
        result = hpcqp.solve(problem, node_limit=3, output=tmp_path, resume=True)
        if result.status == "optimal":
            break
    assert result.nodes > 3 and hpcqp.verify(result).status == "optimal"
    assert result.objective == pytest.approx(least)
