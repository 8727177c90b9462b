"""PICOS models, judged by PICOS's own evaluation of them."""

import numpy as np
import picos
import pytest

import hpcqp
from tests.support import enumerated_optimum


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_solution_written_back_has_the_same_value_in_picos(seed):
    rng = np.random.default_rng(seed)
    x = picos.RealVariable("x", 2, lower=[-1, -2], upper=3)
    grid, t = picos.BinaryVariable("B", (2, 2)), picos.RealVariable("t")
    square, mixed = (picos.Constant(rng.normal(size=shape)) for shape in ((2, 2), (2, 4)))
    model = picos.Problem()
    model.set_objective(
        ("min", "max")[seed % 2],
        x.T * square * x + x.T * mixed * grid.vec - (t - x[0]) ** 2 + 3 * grid[1, 0] + 7,
    )
    model.add_list_of_constraints([2 * x <= 4, -x[1] <= 1, abs(t - 1) <= 0.5, grid[0, 1] == 1])

    problem = hpcqp.from_picos(model)
    assert problem.variable_names == ("B[0,0]", "B[1,0]", "B[0,1]", "B[1,1]", "t", "x[0]", "x[1]")
    assert problem.lower.tolist() == [0, 0, 1, 0, 0.5, -1, -1]
    assert problem.upper.tolist() == [1, 1, 1, 1, 1.5, 2, 2]
    result = hpcqp.solve(problem, rel_gap=1e-8)
    hpcqp.to_picos(result, model)
    assert model.value == pytest.approx(result.objective)
    assert result.objective == pytest.approx(enumerated_optimum(problem))
    assert grid[0, 1].value == 1


def model_of(objective, *constraints):
    model = picos.Problem()
    if objective is not None:
        model.set_objective("min", objective)
    model.add_list_of_constraints(constraints)
    return model


def test_linear_objectives_norms_and_integers():
    x, k = picos.RealVariable("x", 2, 0, 1), picos.IntegerVariable("k", lower=0, upper=1)
    linear = hpcqp.from_picos(model_of(x[1] - 2 * k + 1))
    assert linear.hash == hpcqp.BoxQP(np.zeros((3, 3)), [-2, 0, 1], 0, 1, 1, binary=[1, 0, 0]).hash
    assert (
        hpcqp.from_picos(model_of(abs(x - 1) ** 2)).hash
        == hpcqp.BoxQP(2 * np.eye(2), -2, 0, 1, 2).hash
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda x: model_of(x[0], x[0] ** 2 <= 1), "is not linear"),
        (lambda x: model_of(x[0], 1e16 * x[0] + x[1] <= -x[0]), "no exact value"),
        (lambda x: model_of(picos.exp(x[0])), "not a real quadratic"),
        (lambda x: model_of(None, x <= 1), "no objective"),
        (lambda x: model_of(x[0] * picos.RealVariable("y")), "variable y is infinite"),
        (lambda x: model_of(picos.IntegerVariable("k", 1, 0, 5)), "k is a general integer"),
        (lambda x: model_of(picos.SymmetricVariable("S", 2).tr), "S is a SymmetricVariable"),
        (lambda x: x, "expected a picos.Problem"),
    ],
)
def test_refused(make, cause):
    with pytest.raises(hpcqp.InputError, match=cause):
        hpcqp.from_picos(make(picos.RealVariable("x", 2, 0, 1)))


def test_linear_constraints_are_rows_and_single_entries_are_bounds():
    x = picos.RealVariable("x", 3)
    rows = [picos.sum(x) == 2, x[0] + 1 >= 2 * x[1], abs(x[0] - x[2]) <= 0.5]
    model = model_of(x[0] * x[1] - x[2] ** 2, x >= 0, x <= [1, 2, np.inf], *rows)
    problem = hpcqp.from_picos(model)
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 0, 0], [1, 2, np.inf])
    assert (problem.A_eq.tolist(), problem.b_eq.tolist()) == ([[1, 1, 1]], [2])
    assert problem.A_ub.tolist() == [[-1, 2, 0], [1, 0, -1], [-1, 0, 1]]
    assert problem.b_ub.tolist() == [1, 0.5, 0.5]
    hpcqp.to_picos(hpcqp.solve(problem), model)
    assert x.np == pytest.approx([0.75, 0, 1.25])


def test_a_bound_that_no_double_holds_stays_a_row():
    x = picos.RealVariable("x", 1, 0, 1)
    problem = hpcqp.from_picos(model_of(-x, 3 * x <= 1))
    assert (problem.A_ub.tolist(), problem.b_ub.tolist()) == ([[3]], [1])


@pytest.mark.parametrize("make", [lambda x: x[0] >= 2, lambda x: 0 * x[0] >= 2])
def test_an_infeasible_model_has_no_values_to_set(make):
    x = picos.RealVariable("x", 2, 0, 1)
    result = hpcqp.solve(hpcqp.from_picos(model := model_of(x[0], make(x))))
    with pytest.raises(hpcqp.InputError, match="no point to set; its status is infeasible"):
        hpcqp.to_picos(result, model)
    assert not x.valued


def test_another_models_result_is_refused():
    x = picos.RealVariable("x", 1, 0, 1)
    with pytest.raises(hpcqp.InputError, match="not those of this PICOS model"):
        hpcqp.to_picos(hpcqp.solve(hpcqp.BoxQP([[1]], 0)), model_of(x))
    assert not x.valued
