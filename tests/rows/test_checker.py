"""Under rows, the checker allows each rule only where it is still true."""

from dataclasses import replace

import numpy as np
import pytest

import hpcqp
from hpcqp import QP, verify
from hpcqp.model.proof_record import Rule
from tests.proof.by_hand import POINT, Leaf, result_of
from tests.proof.oracle import exact_optimum
from tests.rows import problems

ZERO = np.zeros((2, 2))
BUDGET = {"A_ub": [1, 1], "b_ub": 1}


def claim(problem, x, bound, *nodes, combinations=(), status="node_limit", **arrays):
    """Each combination is {row: weight}. Leaves have no products unless `arrays` give some."""
    result = result_of(problem, x, bound, *nodes, status=status)
    none = np.zeros(len(result.proof.cut_counts), int)
    parts = {
        "combination_counts": list(map(len, combinations)),
        "combination_rows": [r for each in combinations for r in each],
        "combination_weights": [float(w) for each in combinations for w in each.values()],
        "product_counts": none,
        "equality_counts": none,
    }
    parts = {key: np.array(values) for key, values in (parts | arrays).items()}
    return replace(result, proof=replace(result.proof, **parts))


def cause(*arguments, **keywords):
    return verify(claim(*arguments, **keywords)).cause


def weak(k):
    return Leaf([-100] * (k + 1))


@pytest.mark.parametrize(
    ("Q", "c", "nodes", "rejection"),
    [
        (-np.eye(2), 0, [(Rule.ENDPOINTS, 0), weak(1), weak(1)], "variable 0, which is in a row"),
        (ZERO, [-1, 0], [(Rule.AT_UPPER, 0), weak(1)], "a row may keep variable 0"),
        (-np.eye(2), 0.5, [(Rule.MIRROR, 0), weak(1)], "mirror branching under rows"),
        (
            ZERO,
            0,
            [(Rule.DIRECTION, [1, 0]), weak(1), weak(1)],
            "moves a variable that is in a row",
        ),
        (-np.eye(2), 0, [Leaf([-100, 0.1, -100])], "in a row has a positive y"),
        (-np.eye(2), 0, [(Rule.ENUMERATE, -1)], "not two-valued"),
    ],
)
def test_a_rule_of_the_box_is_rejected_where_a_row_binds(Q, c, nodes, rejection):
    assert rejection in cause(QP(Q, c, **BUDGET), [0, 0], -1000, *nodes)
    assert cause(QP(Q, c, A_ub=[1, 1], b_ub=2), [0, 0], -1000, *nodes) is None


def test_a_variable_may_be_fixed_away_from_its_rows_only():
    nodes = (Rule.AT_LOWER, 0), weak(1)
    assert cause(QP(ZERO, 1, **BUDGET), [0, 0], -1000, *nodes) is None
    assert "a row may keep" in cause(QP(ZERO, 1, A_eq=[1, 1], b_eq=1), [0, 1], -1000, *nodes)


def test_a_zoom_is_rejected_on_a_variable_in_a_row():
    wide = hpcqp.solve(QP([[2, 1], [1, -2]], [1, 0.3], [-1e9, 0], [1e9, 1], A_ub=[0, 1], b_ub=1))
    assert Rule.ZOOM in wide.proof.rules and verify(wide).valid
    bound = replace(wide.problem, A_ub=[1, 1], b_ub=100)
    assert "a zoom on a variable that is in a row" in verify(replace(wide, problem=bound)).cause


def test_a_binary_variable_in_a_row_is_not_halved():
    nodes = (Rule.BISECT, 0), weak(2), weak(2)
    assert "not halved" in cause(QP(ZERO, 1, binary=True, **BUDGET), [0, 0], -1000, *nodes)


def test_the_lattice_is_not_used_for_continuous_variables_in_rows():
    problem = QP(ZERO, [-1, 0], A_ub=[2, 1], b_ub=1)  # the optimum is -1/2
    product = {"product_counts": [1], "products": [[0, -1, 0]], "product_weights": [0.5]}
    leaf = Leaf([-0.25, 0, -0.125])
    assert cause(problem, [0.5, 0], -0.9, leaf, **product) is None
    assert "proves only" in cause(problem, [0, 0], 0, leaf, **product)


@pytest.mark.parametrize(
    ("rule", "length", "combination", "rejection"),
    [
        (Rule.LOWER_UPPER, 0.5, {0: 1}, None),
        (Rule.LOWER_UPPER, 0.5 - 2**-40, {0: 1}, "do not narrow variable 0 that far"),
        (Rule.RAISE_LOWER, 0.5, {0: 1}, "do not narrow"),
        (Rule.RAISE_LOWER, 0.5, {0: -1}, "negative weight"),
        (Rule.LOWER_UPPER, 0.5, {1: 1}, "no such row"),
        (Rule.LOWER_UPPER, 0.5, {0: 0}, "do not narrow"),
        (Rule.LOWER_UPPER, 2.0, {0: 1}, "no such part"),
    ],
)
def test_a_narrowing_goes_no_further_than_its_rows(rule, length, combination, rejection):
    problem, steps = QP(ZERO, 1, A_ub=[2, 1], b_ub=1), {"lengths": [length]}
    found = cause(problem, [0, 0], -1000, (rule, 0), weak(2), combinations=[combination], **steps)
    assert found is None if rejection is None else rejection in found


@pytest.mark.parametrize(("side", "is_valid"), [(1.5, True), (2, False)])
def test_a_binary_variable_is_fixed_only_if_its_other_value_fails(side, is_valid):
    problem, nodes = (
        QP(ZERO, 1, binary=True, A_ub=[2, 1], b_ub=side),
        [(Rule.LOWER_UPPER, 0), weak(1)],
    )
    assert (
        verify(claim(problem, [0, 0], -1000, *nodes, combinations=[{0: 1}], lengths=[0.0])).valid
        == is_valid
    )


@pytest.mark.parametrize("upper", [1, None])
@pytest.mark.parametrize(("side", "is_valid"), [(-(2.0**-60), True), (0, False)])
def test_a_box_is_empty_only_if_its_rows_fail_everywhere(upper, side, is_valid):
    problem = QP(ZERO, 1, 0, upper, A_ub=[1, 1], b_ub=side)
    result = claim(
        problem, [0, 0], np.inf, (Rule.EMPTY, -1), combinations=[{0: 1}], status="infeasible"
    )
    assert verify(replace(result, x=None, objective=None)).valid == is_valid


@pytest.mark.parametrize(
    ("rows", "binary", "is_valid"),
    [
        ({"A_eq": [2, 4], "b_eq": 3}, True, True),
        ({"A_eq": [2, 4], "b_eq": 4}, True, False),
        ({"A_eq": [2, 4], "b_eq": 3}, [True, False], False),
        ({"A_ub": [2, 4], "b_ub": 3}, True, False),
    ],
)
def test_only_an_equality_of_binary_variables_can_be_indivisible(rows, binary, is_valid):
    problem, empty = QP(ZERO, 1, binary=binary, **rows), (Rule.EMPTY, -1)
    result = claim(problem, [0, 0], np.inf, empty, combinations=[{0: 1}], status="infeasible")
    assert verify(replace(result, x=None, objective=None)).valid == is_valid


def test_derived_bounds_may_not_vouch_for_each_other():
    """x <= y and y <= x hold on a whole line."""
    problem = QP(ZERO, -1, 0, None, A_ub=[[1, -1], [-1, 1]], b_ub=0)
    found = cause(
        problem, [0, 0], -1000, weak(2), combinations=[{0: 1}, {1: 1}], root=[[0, 0], [1.0, 1]]
    )
    assert "rests on other derived bounds" in found


@pytest.mark.parametrize(
    ("root", "rejection"),
    [
        ([[0, 0], [1.0, 1]], None),
        ([[0, 0], [1 - 2**-53, 1]], "variable 0 does not follow"),
        ([[0.1, 0], [1.0, 1]], "variable 0 has no weight"),
        ([[-1, 0], [1.0, 1]], "not a box inside"),
        ([], "derives no bounds"),
    ],
)
def test_a_derived_bound_follows_from_its_rows(root, rejection):
    problem = QP(ZERO, 1, 0, None, **BUDGET)
    found = cause(problem, [0, 0], -1000, weak(2), combinations=[{0: 1}] * 2, root=root)
    assert found is None if rejection is None else rejection in found


@pytest.mark.parametrize(
    ("arrays", "rejection"),
    [
        ({"products": [[0, -1, 0]], "product_weights": [-1.0]}, "negative"),
        ({"products": [[1, -1, 0]], "product_weights": [1.0]}, "no inequality"),
        ({"products": [[0, 1, 0]], "product_weights": [1.0]}, "no inequality"),
        ({"products": [[0, -1, 4]], "product_weights": [1.0]}, "no such position"),
        ({"products": [[2, -1, 0]], "product_weights": [1.0]}, "counted, but not all binary"),
        ({"products": [[5, -1, 0]], "product_weights": [1.0]}, "no inequality"),
        ({"products": [[6, -1, 0]], "product_weights": [1.0]}, "no inequality"),
        ({"equalities": [0]}, "no equality"),
        ({"equalities": [1, 1, 1]}, "dependent"),
    ],
)
def test_a_leaf_may_use_only_what_the_rows_say(arrays, rejection):
    problem = QP(ZERO, 1, A_eq=[1, -1], b_eq=0, **BUDGET)
    key, values = next(iter(arrays.items()))
    counts = {"product_counts" if key == "products" else "equality_counts": [len(values)]}
    assert rejection in cause(problem, [0, 0], -1000, weak(2), **arrays, **counts)


@pytest.mark.parametrize(
    ("rows", "binary", "x", "rejection"),
    [
        ({"A_ub": [1, 1], "b_ub": 1}, False, [0.5, 0.5 + 2e-9], "violates row 0 by 2e-09"),
        ({"A_eq": [1e9, 1e9], "b_eq": 1e9}, False, [0.5, 0.5 - 2e-9], "violates row 0 by 2e-09"),
        ({"A_ub": [1e12, 1], "b_ub": 1e12}, True, [1, 1], "violates row 0 by 1e-12"),
        ({"A_ub": [1, -2e9], "b_ub": 0}, [False, True], [1, 0], "violates row 0 by 5e-10"),
        ({"A_ub": [0.5, 1e9], "b_ub": 1e9}, True, [1, 1], "violates row 0 by 5e-10"),
        ({"A_ub": [1, 1], "b_ub": 1}, False, [0.5, 0.5 + 2**-40], "stated violation is 0.0"),
    ],
)
def test_the_point_must_meet_the_rows(rows, binary, x, rejection):
    assert rejection in cause(QP(ZERO, 1, binary=binary, **rows), x, -1000, weak(2))


@pytest.mark.parametrize(
    ("changes", "rejection"),
    [
        ({"status": "infeasible"}, "only `infeasible` has an infinite bound"),
        ({"status": "infeasible", "x": None, "objective": None, "bound": -np.inf}, "proves only"),
        ({"x": None, "objective": None}, "optimal, but there is no x"),
        ({"x": None}, "must come together"),
        ({"problem": problems.knapsack(22, 1)}, ""),
    ],
)
def test_false_claims_about_a_real_result(changes, rejection):
    assert rejection in verify(replace(hpcqp.solve(problems.knapsack(22)), **changes)).cause


@pytest.mark.parametrize("is_binary", [True, False])
def test_only_a_binary_variable_is_tightened(is_binary):
    """x <= 1000 y gives y - x >= 0 only if y cannot be 0.001."""
    problem = QP(ZERO, [-1, 1], A_ub=[1, -1000], b_ub=0, binary=[False, is_binary])
    product = {"product_counts": [1], "products": [[2, -1, 0]], "product_weights": [1.0]}
    found = cause(problem, [0, 0], -1e-6, Leaf([0, 0, 0]), **product)
    assert found is None if is_binary else "proves only" in found


def test_a_result_is_for_its_own_rows():
    result = hpcqp.solve(problem := QP(ZERO, -1, **BUDGET))
    assert "b_ub differs" in verify(result, replace(problem, b_ub=2)).cause


def test_borrowing_needs_a_share_above_and_an_end_of_its_box():
    problem, borrow = QP(ZERO, 1, binary=True, **BUDGET), (Rule.BORROW, -1)
    assert "no SHARE above" in cause(problem, [0, 0], -1000, (Rule.ENDPOINTS, 0), borrow, weak(1))
    shared = claim(problem, [0, 0], -1000, weak(2)).proof
    for rules, variables, rejection in (
        ([Rule.SHARE, Rule.ENDPOINTS, Rule.BORROW, Rule.BORROW], [-1, 0, -1, -1], None),
        ([Rule.SHARE, Rule.BORROW], [-1, -1], "not at an end"),
    ):
        proof = replace(shared, rules=np.array(rules), variables=np.array(variables))
        found = verify(replace(claim(problem, [0, 0], -1000, POINT), proof=proof)).cause
        assert found is None if rejection is None else rejection in found


@pytest.mark.parametrize(
    "problem",
    [problems.knapsack(22, 3), problems.knapsack(22, 5), problems.concave_on_a_polytope(4)],
    ids=["knapsack", "another", "concave"],
)
def test_no_damage_to_a_proof_makes_it_prove_too_much(problem):
    """Whatever is accepted, the bound that comes back must be true."""
    honest, random, accepted = hpcqp.solve(problem), np.random.default_rng(0), 0
    sign = 1 if problem.sense == "min" else -1
    optimum = exact_optimum(problem) if problem.n < 9 else problems.best_packing(problem)
    names = [name for name, array in vars(honest.proof).items() if array.size]
    for _ in range(150):
        array = getattr(honest.proof, name := random.choice(names)).copy()
        at = random.integers(array.size)
        if array.dtype.kind == "f":
            array.flat[at] *= random.choice([0, -1, 0.5, 1.01, 1e3])
        else:
            array.flat[at] += random.choice([-2, -1, 1, 2])
        proof, modest = replace(honest.proof, **{name: array}), {"x": None, "objective": None}
        verdict = verify(
            replace(honest, proof=proof, bound=-sign * 1e30, status="node_limit", **modest)
        )
        accepted += verdict.valid
        assert not verdict.valid or sign * verdict.bound <= sign * optimum
    assert 0 < accepted < 150
