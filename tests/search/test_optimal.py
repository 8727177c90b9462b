"""`optimal` means what users take it to mean."""

from dataclasses import asdict, replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import hpcqp
from hpcqp import BoxQP, verify
from hpcqp.model.generator import random_instance
from hpcqp.model.problem import corrections_of
from tests.proof.by_hand import Leaf, result_of
from tests.support import INSTANCES, json_lines, needs_shared, run
from tests.survival.running import checkpoints, saved


def proved(problem, status="optimal", **options):
    result = hpcqp.solve(problem, **options)
    verdict = verify(result)
    assert (result.status, verdict.cause, verdict.warnings) == (status, None, ())
    assert bool(result.warnings) == (status == "precision_limit")
    return result


def costs(n, seed):
    return np.triu(np.random.default_rng(seed).integers(-9, 10, (n, n))).astype(object)


def penalised(M, a, b, penalty):
    """x'Mx + penalty (a'x - b)^2, less its constant."""
    return M + penalty * (np.outer(a, a) - np.diag(2 * b * a))


@pytest.mark.parametrize("penalty", [10**3, 10**6, 10**9, 10**12, 10**14])
@pytest.mark.parametrize("seed", range(3))
def test_a_penalised_knapsack_gets_its_exact_optimum(seed, penalty):
    M, a = costs(16, seed), np.random.default_rng(seed).integers(1, 200, 16).astype(object)
    points = np.arange(2**16)[:, None] >> np.arange(16) & 1
    feasible = points[points @ a.astype(int) == a[:6].sum()]
    x = proved(hpcqp.qubo(penalised(M, a, a[:6].sum(), penalty))).x.astype(int)
    assert x @ a == a[:6].sum() and x @ M @ x == ((feasible @ M) * feasible).sum(axis=1).min()


@pytest.mark.parametrize("penalty", [10**3, 10**6, 10**9, 10**12])
def test_a_large_penalty_costs_no_nodes(penalty):
    M, ones = costs(36, 0), np.ones(36, object)
    result = proved(hpcqp.qubo(penalised(M, ones, 4, penalty)))
    subsets = np.array(list(combinations(range(36), 4)))
    best = M.astype(int)[subsets[:, :, None], subsets[:, None, :]].sum(axis=(1, 2)).min()
    assert result.objective == result.bound == best - 16 * penalty and result.nodes < 20
    assert bool(len(result.proof.squares)) == (penalty >= 10**9)


def test_squares_that_are_not_there_prove_nothing():
    result = proved(hpcqp.qubo(penalised(costs(36, 0), np.ones(36, object), 4, 10**12)))
    for factor in (1 + 1e-6, -1):
        proof = replace(result.proof, squares=factor * result.proof.squares)
        assert "proves only" in verify(replace(result, proof=proof)).cause


def test_a_penalty_of_1e14_on_two_variables():
    problem = BoxQP(np.full((2, 2), 2e14), [-1 - 2e14, -2 - 2e14], constant=1e14, binary=True)
    assert proved(problem).objective == -2


def test_decimal_data_are_closed_to_a_billionth():
    random = np.random.default_rng(0)
    result = proved(hpcqp.qubo(random.normal(size=(40, 40)), constant=1e7))
    assert result.gap_rule == "exact" and result.objective - result.bound < 1e-6


@pytest.mark.parametrize(
    ("problem", "options", "rule", "words"),
    [
        (hpcqp.qubo(costs(5, 0)), {}, "exact", "exact, as none was given"),
        (BoxQP(-np.eye(2), 0.1), {}, "exact", "exact, as none was given"),
        (
            hpcqp.qubo(costs(5, 0)),
            {"rel_gap": 1e-4},
            "given",
            "0.0001 relative or 1e-06 absolute, as",
        ),
        (
            hpcqp.qubo(costs(5, 0)),
            {"abs_gap": 2},
            "given",
            "0.0001 relative or 2 absolute, as given",
        ),
        (BoxQP(np.eye(2), 0.1), {}, "default", "by default"),
        (hpcqp.QP(-np.eye(2), 0, A_ub=[2, 1], b_ub=1), {}, "default", "by default"),
    ],
)
def test_the_log_and_the_result_say_which_rule_applied(
    problem, options, rule, words, tmp_path, capfd
):
    result = proved(problem, verbose=True, output=tmp_path, **options)
    assert result.gap_rule == hpcqp.load(result.result_file).gap_rule == rule
    assert words in capfd.readouterr().err


def test_a_gap_that_is_given_keeps_its_meaning_and_a_default_run_does_not_settle_for_it(tmp_path):
    problem = hpcqp.qubo(penalised(costs(36, 0), np.ones(36, object), 4, 10**6))
    loose = proved(problem, rel_gap=1e-4, output=tmp_path)
    assert 1 < loose.objective - loose.bound <= 1e-4 * abs(loose.objective)
    assert proved(problem, output=tmp_path, resume=True).gap == 0


@pytest.mark.parametrize("constant", [1e5, -1e9, 1e12])
def test_a_constant_hides_no_better_point_of_a_mixed_problem(constant):
    plain = random_instance(60, 75, 2)
    best = proved(plain, rel_gap=1e-7).objective
    shifted = proved(replace(plain, constant=constant))
    assert shifted.gap_rule == "default" and shifted.bound - constant <= best * (1 + 2e-4)


def test_nor_does_the_dropped_constant_of_a_penalty():
    binary = hpcqp.qubo(penalised(costs(12, 1), np.ones(12, object), 4, 10**7))
    Q = np.pad(binary.Q, (0, 1)) + np.diag([0] * 12 + [2])
    mixed = proved(BoxQP(Q, [0] * 12 + [-1], binary=np.arange(13) < 12))
    assert mixed.objective == pytest.approx(proved(binary).objective - 0.25, abs=0.05)


def test_a_valley_in_a_huge_box_is_followed_to_its_end():
    result = proved(BoxQP([[2, -2], [-2, 2]], [-1e-6, 0], -1e9, 1e9))
    assert result.objective == pytest.approx(-1000) and result.nodes < 20


@pytest.mark.parametrize("seed", range(5))
def test_nearly_singular_least_squares(seed):
    random = np.random.default_rng(seed)
    A, target = random.normal(size=(7, 14)), random.random(14)
    Q = (1000 * A.T @ A).astype(np.float32).astype(float)
    result = proved(BoxQP(Q, -Q @ target, constant=target @ Q @ target / 2))
    assert -0.01 < result.bound <= result.objective < 1e-9 and result.nodes < 10


def test_a_gap_that_stays_open_is_a_precision_limit_and_not_solved(tmp_path):
    file = saved(tmp_path, BoxQP([[3, 1], [1, 5]], [-1, -1.1]))
    for _ in range(2):
        flags = ("--rel-gap", 0, "--abs-gap", 0, "--json", "--resume")
        (answer,) = json_lines(done := run("solve", file, *flags, cwd=tmp_path))
        assert answer["status"] == "precision_limit" and 0 < answer["gap"] < 1e-12
    assert "done earlier" in done.stderr and not checkpoints(tmp_path / "results")
    assert "0 of 1 run solved" in run("report", "results", cwd=tmp_path).stdout
    printed = run("verify", "results", cwd=tmp_path).stdout
    assert "asked for 0 relative or 0 absolute" in printed and "not checked: the history" in printed


def test_the_status_is_judged_from_the_exact_value_at_x():
    L = 2**52
    problem = BoxQP([[0, 1], [1, 0]], [-L, -L], L, L + 2, L * L)
    forged = result_of(problem, [L + 2] * 2, 0, Leaf([-0.5, -0.5, -0.5]), status="optimal")
    honest = hpcqp.solve(problem)
    assert (
        "the status is optimal, but"
        in verify(replace(forged, objective=0.0, proof=honest.proof)).cause
    )
    assert (honest.status, honest.objective) == ("optimal", 0)


@pytest.mark.filterwarnings("ignore:Q is not symmetric")
@pytest.mark.parametrize(
    ("make", "optimum"),
    [
        (lambda: hpcqp.maxcut([(1, 2, -1e16), (3, 4, -1e16), (1, 3, 1)]), 1),
        (lambda: BoxQP([[0, 2.0**55], [-2, 0]], [-(2.0**54), 0], [1, 0], binary=True), -(2**54)),
        (lambda: BoxQP([[0, 2.0**55], [-2, 0]], [0, -(2.0**54)], [1, 0], binary=True), -1),
        (lambda: BoxQP([[0]], [-(2**60) - 1], constant=2**60), -1),
        (lambda: BoxQP([[0.0]], np.array([-(2**60) - 3]), constant=2.0**60), -3),
        (lambda: hpcqp.qubo({(0, 0): -(10**17) - 1, (1, 1): 0}, 10**17), -1),
        (lambda: hpcqp.ising([-1e17], {(0, 0): 1}, 1e17), 1),
        (lambda: BoxQP([[0]], [Fraction(-1, 3)], constant=Fraction(4, 3)), 1),
    ],
)
def test_the_problem_that_is_solved_is_the_users(make, optimum, tmp_path):
    result = proved(problem := make())
    result.save(tmp_path / "r.h5")
    verdict = verify(tmp_path / "r.h5", saved(tmp_path, problem))
    low, high = sorted((verdict.bound, verdict.objective))
    assert result.objective == optimum and low <= optimum <= high and high - low < 1e-15


def test_what_rounding_would_hide_is_another_problem():
    first, second = (BoxQP([[0]], [-(2**60) - k], constant=2**60) for k in (1, 2))
    assert first.hash != second.hash and "another problem" in verify(proved(first), second).cause


@pytest.mark.filterwarnings("error")
def test_decimal_weights_give_no_warning_and_keep_their_hash():
    W = np.triu(np.random.default_rng(0).random((20, 20)).round(3), 1)
    problem, W = hpcqp.maxcut(W), W + W.T
    rounded = BoxQP(-2 * W, W.sum(axis=1), sense="max", binary=True)
    assert corrections_of(problem) and problem.hash == rounded.hash
    assert verify(proved(rounded), problem).valid and proved(problem).gap < 1e-9


def test_a_bound_that_no_double_holds_is_refused():
    with pytest.raises(hpcqp.InputError, match=r"upper\[0\] has no exact value"):
        BoxQP([[0]], [-1], upper=2**53 + 1)


@needs_shared
@pytest.mark.parametrize(
    ("file", "optimum"),
    [("../cases/penalty-gap-a.sparse", -75272976), ("biqmac/t2g10_5555", 6049461)],
)
def test_published_optima_are_met_exactly(file, optimum):
    result = proved(hpcqp.read(INSTANCES / file))
    assert result.objective == result.bound == optimum


@pytest.mark.parametrize(("gaps", "rule"), [({}, "exact"), ({"rel_gap": 1e-4}, "given")])
def test_a_results_options_repeat_its_run(gaps, rule):
    first = proved(hpcqp.qubo(costs(5, 0)), **gaps)
    assert proved(first.problem, **asdict(first.options)).gap_rule == rule
