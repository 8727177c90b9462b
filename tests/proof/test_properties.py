"""A quick share of scripts/stress_proofs.py: solver and checker against exact enumeration."""

import pytest

from hpcqp.model.options import RELAXATIONS
from tests.proof.families import FAMILIES
from tests.proof.trials import run_trial

# The copositive families take hundreds of nodes a problem.
TRIALS = [(name, seed) for name in FAMILIES for seed in range(1 if "copositive" in name else 8)]


@pytest.mark.parametrize(("family", "seed"), TRIALS)
def test_no_wrong_bound_no_rejected_proof_no_endless_search(family, seed):
    assert run_trial(family, seed)[1] == []


@pytest.mark.parametrize("family", [name for name in FAMILIES if "copositive" not in name])
def test_nor_when_they_are_reduced_and_split(family):
    seeds = range(16) if family.startswith("thin") else (0, 5, 10, 15)
    assert [fault for seed in seeds for fault in run_trial(family, seed, divided=True)[1]] == []


@pytest.mark.parametrize("seed", range(10))
def test_nor_when_a_problem_with_rows_is_split(seed):
    result, faults = run_trial("side_by_side", seed, divided=True)
    assert faults == [] and len(set(result.proof.parts)) > 1


@pytest.mark.parametrize("nodes", [0, 1, 2])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_stopped_run_proves_the_bound_that_it_reached(family, nodes):
    assert run_trial(family, 100 + nodes, node_limit=nodes, rel_gap=0, abs_gap=0)[1] == []


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("relaxation", RELAXATIONS)
def test_every_relaxation_proves_its_bound(relaxation, textbook):
    options = {"relaxation": relaxation, "textbook": textbook, "node_limit": 7}
    result, faults = run_trial("copositive", 0, **options)
    assert result.splits and faults == []
