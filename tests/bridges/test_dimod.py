"""The sampler, judged by dimod's own test kit and exact solvers."""

import json
import unittest
from fractions import Fraction

import dimod
import numpy as np
import pytest

import hpcqp


@dimod.testing.load_sampler_bqm_tests(hpcqp.DimodSampler)
class TestDimodsOwnKit(unittest.TestCase):
    def test_interface(self):
        dimod.testing.assert_sampler_api(hpcqp.DimodSampler())


LABELS = [1, "1", ("a", 2), frozenset({3}), 0.5, "two words", -4, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("seed", range(3))
def test_the_sample_is_the_exact_solvers(seed, vartype):
    bqm = dimod.generators.gnp_random_bqm(LABELS, 0.7, vartype, random_state=seed)
    bqm.scale(-1 if seed else 1)
    found, least = hpcqp.DimodSampler().sample(bqm), dimod.ExactSolver().sample(bqm).first
    assert (len(found), found.first.sample) == (1, least.sample)
    assert found.info["status"] == "optimal"
    assert least.energy - 1e-8 <= found.info["bound"] <= least.energy + 1e-12
    assert json.dumps(found.to_serializable())


def test_numbers_that_doubles_do_not_hold():
    linear = {"a": 2**53 + 1, "b": 2**53, "c": Fraction(-1, 3)}
    bqm = dimod.BQM(linear, {("a", "b"): -(2**54) - 2}, 0, "BINARY", dtype=object)
    found = hpcqp.DimodSampler().sample(bqm)
    assert found.first.sample == {"a": 1, "b": 1, "c": 1}
    assert found.info["bound"] <= Fraction(-4, 3)


def test_a_limit_gives_a_sample_and_a_bound():
    bqm = dimod.generators.ran_r(1, 90, seed=1)
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_reads"):
        found = hpcqp.DimodSampler().sample(bqm, node_limit=1, num_reads=10)
    assert found.info["status"] == "node_limit" and found.info["bound"] < found.first.energy
    assert set(found.first.sample.values()) == {-1, 1}


@pytest.mark.parametrize("seed", range(6))
def test_constrained_models(seed):
    rng = np.random.default_rng(seed)
    x = [*dimod.Binaries("abc"), *dimod.Spins(["s", ("t", 1)]), dimod.Integer("k", upper_bound=1)]

    def linear():
        return sum(int(a) * v for a, v in zip(rng.integers(-4, 5, 6), x, strict=True))

    cqm = dimod.CQM()
    cqm.set_objective(linear() * linear() + linear() + 2.5)
    cqm.add_constraint(linear() + 1 <= 2)
    cqm.add_constraint(linear() >= -1)
    cqm.add_constraint(x[0] + x[1] + x[2] == 1)
    found = hpcqp.DimodSampler().sample_cqm(cqm)
    feasible = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    assert found.first.is_feasible and found.first.energy == feasible.first.energy
    assert found.info["status"] == "optimal"


def test_real_variables_that_only_a_row_bounds():
    on, amount, cqm = dimod.Binary("on"), dimod.Real("amount"), dimod.CQM()
    cqm.set_objective(2 * on - amount)
    cqm.add_constraint(amount - 2.5 * on <= 0)
    assert hpcqp.DimodSampler().sample_cqm(cqm).first.sample == {"on": 1, "amount": 2.5}


def test_an_infeasible_model_has_no_sample():
    (s, t), cqm = dimod.Spins("st"), dimod.CQM()
    cqm.add_constraint(s + t == 1)
    found = hpcqp.DimodSampler().sample_cqm(cqm)
    assert (len(found), found.info["status"], found.info["bound"]) == (0, "infeasible", np.inf)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda m, a, b: m.add_constraint(a * b <= 0, label="apart"), "'apart' is quadratic"),
        (lambda m, a, b: m.add_constraint(a + b <= 1, label="wish", weight=2), "'wish' is soft"),
        (lambda m, a, b: m.set_objective(a + dimod.Integer("k")), "k is a general integer"),
        (lambda m, a, b: m.set_objective(np.nan * a), "not finite"),
    ],
)
def test_refused(add, cause):
    add(cqm := dimod.CQM(), *dimod.Binaries("ab"))
    with pytest.raises(hpcqp.InputError, match=cause):
        hpcqp.DimodSampler().sample_cqm(cqm)
    with pytest.raises(hpcqp.InputError, match="see sample_cqm"):
        hpcqp.DimodSampler().sample(cqm)
