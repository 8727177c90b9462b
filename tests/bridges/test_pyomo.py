"""SolverFactory("hpcqp"), judged by Pyomo's own evaluation of the models."""

import itertools
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import hpcqp
from tests.support import run

ENDING = pyo.TerminationCondition


def solve(model, **how):
    return pyo.SolverFactory("hpcqp").solve(model, **how)


def binary_model(seed, n=6):
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(n), domain=pyo.Binary)
    model.p = pyo.Param(initialize=3, mutable=True)
    model.part = pyo.Block()
    model.part.held = pyo.Var(initialize=2)
    model.part.held.fix()

    def linear():
        return sum(a * model.x[i] for i, a in enumerate(rng.integers(-4, 5, n)))

    model.e = pyo.Expression(expr=linear() - model.part.held)
    objective = model.e**2 / 4 - model.p * linear() * linear() + pyo.sqrt(model.p + 1) - model.e
    model.o = pyo.Objective(expr=objective, sense=(pyo.minimize, pyo.maximize)[seed % 2])
    model.part.band = pyo.Constraint(expr=(-model.p, linear() + 1, 4))
    model.count = pyo.Constraint(expr=sum(model.x[i] / 3 for i in range(n)) == 1)
    model.off = pyo.Constraint(expr=model.x[0] ** 3 >= 7)
    model.off.deactivate()
    return model


def enumerated(model):
    values = []
    for point in itertools.product((0, 1), repeat=len(model.x)):
        model.x.set_values(dict(enumerate(point)))
        rows = model.component_data_objects(pyo.Constraint, active=True)
        if all(row.slack() > -1e-9 for row in rows):
            values.append(pyo.value(model.o))
    return (min if model.o.is_minimizing() else max)(values)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_the_loaded_values_are_optimal(seed):
    optimum = enumerated(model := binary_model(seed))
    results = solve(model)
    assert pyo.check_optimal_termination(results) and pyo.value(model.o) == optimum
    assert results.problem.lower_bound <= optimum <= results.problem.upper_bound
    assert results.problem.upper_bound - results.problem.lower_bound < 1e-6
    assert sum(model.x[i].value for i in model.x) == 3 and not model.x[0].stale


def small_model():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 2)), pyo.Var(domain=pyo.NonNegativeReals)
    model.unused = pyo.Var()
    model.o = pyo.Objective(expr=model.x * model.y, sense=pyo.maximize)
    model.c = pyo.Constraint(expr=model.y <= 3 - model.x)
    return model


def test_values_can_be_loaded_later():
    results = solve(model := small_model(), load_solutions=False)
    assert model.x.value is None
    model.solutions.load_from(results)
    assert (model.x.value, model.y.value) == pytest.approx((1.5, 1.5))
    assert model.unused.value is None


@pytest.mark.parametrize("make", [lambda m: m.x.setlb(3), lambda m: m.y.setlb(4)])
def test_an_infeasible_model_keeps_its_values(make):
    make(model := small_model())
    assert solve(model).solver.termination_condition == ENDING.infeasible
    assert model.x.value is None


def test_models_without_an_objective_or_a_free_variable():
    model = small_model()
    model.o.deactivate()
    assert pyo.check_optimal_termination(solve(model)) and model.c.slack() >= 0
    model.o.activate()
    model.x.fix(1), model.y.fix(2)
    assert solve(model).problem.lower_bound == 2


def test_options_and_limits(capfd):
    weights = np.random.default_rng(0).integers(-9, 10, (80, 80)).tolist()
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(80), domain=pyo.Binary, initialize=0)
    model.o = pyo.Objective(
        expr=sum(weights[i][j] * (x[i] - x[j]) ** 2 for i in x for j in range(i))
    )
    with pyo.SolverFactory("hpcqp", options={"node_limit": 0}) as solver:
        assert solver.available() and solver.version()[0] == int(hpcqp.__version__[0])
        results = solver.solve(model, warmstart=True, tee=True, keepfiles=True)
    assert results.solver.termination_condition == ENDING.maxEvaluations
    assert results.problem.lower_bound < results.problem.upper_bound == pyo.value(model.o)
    assert "node_limit" in "".join(capfd.readouterr())
    assert solve(model, timelimit=0).solver.termination_condition == ENDING.maxTimeLimit
    for how in ({"options": {"mipgap": 0.1}}, {"mipgap": 0.1}):
        with pytest.raises(hpcqp.InputError, match=r"unknown \w+ 'mipgap'"):
            solve(model, **how)


def test_a_warm_start_that_is_no_point_is_left_out():
    with pytest.warns(UserWarning, match="x has no value"):
        assert pyo.check_optimal_termination(solve(small_model(), warmstart=True))


def test_nothing_is_rounded_in_multiplying_out():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(2), domain=pyo.Binary)
    model.o = pyo.Objective(expr=1e16 * (x[0] - x[1]) ** 2 - x[0] + x[1] / 2)
    assert solve(model).problem.lower_bound <= -0.5
    assert (x[0].value, x[1].value) == (1, 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "the constraint 'bad' is quadratic"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x) <= 2), r"'bad': exp\(x\) is neither"),
        (lambda m: pyo.Constraint(expr=m.x**2 * m.y <= 2), "neither linear nor quadratic"),
        (lambda m: pyo.Constraint(expr=1 / m.x <= 2), "neither linear nor quadratic"),
        (lambda m: pyo.Constraint(expr=(2**53 + 1) * m.x <= m.y), "no exact value"),
        (lambda m: pyo.Objective(expr=m.x), r"several objectives are active \(o, bad\)"),
        (lambda m: pyo.SOSConstraint(var=m.v, sos=1), "'bad' is a SOSConstraint"),
        (lambda m: Disjunction(expr=[[m.x == 0], [m.y == 0]]), "'bad.*' is a Disjunct"),
        (lambda m: pyo.LogicalConstraint(expr=m.truth), "'bad' is a LogicalConstraint"),
        (lambda m: pyo.Constraint(expr=m.k <= 5), "variable k is a general integer"),
        (lambda m: pyo.Constraint(expr=m.spin <= 5), "variable spin has the domain"),
        (lambda m: pyo.Constraint(expr=m.blank * m.x <= 5), "blank has no value"),
    ],
)
def test_refused(make, cause):
    model = small_model()
    model.v, model.k = pyo.Var(range(2), bounds=(0, 1)), pyo.Var(domain=pyo.NonNegativeIntegers)
    model.truth, model.blank = pyo.BooleanVar(), pyo.Param(mutable=True)
    model.signs = pyo.Set(initialize=[-1, 1])
    model.spin = pyo.Var(domain=model.signs)
    model.bad = make(model)
    with pytest.raises(hpcqp.InputError, match=cause):
        solve(model)


def python(script, *flags):
    return run(*flags, "-c", script, program=Path(sys.executable).name).stdout.strip()


NAME = "print(type(pyomo.environ.SolverFactory('hpcqp')).__name__)"


def test_pyomo_finds_the_solver_without_an_import_of_hpcqp():
    assert python(f"import pyomo.environ; {NAME}") == "PyomoSolver"


@pytest.mark.parametrize("imports", ["hpcqp, pyomo.environ", "pyomo.environ, hpcqp"])
def test_an_import_of_hpcqp_is_enough_where_pth_files_are_not_read(imports):
    script = f"import sys; sys.path[:0] = {sys.path!r}; import {imports}; {NAME}"
    assert python(script, "-S") == "PyomoSolver"


def test_a_plain_solve_imports_no_optional_library():
    script = (
        "import sys; from hpcqp import *; solve(BoxQP([[-1]], 0));"
        "print({'dimod', 'pyomo', 'networkx', 'pandas'} & set(sys.modules))"
    )
    assert python(script) == "set()"
