"""The solver's own result files, altered in each way that could make a false claim."""

import math
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import hpcqp
from hpcqp import verify
from hpcqp.model.proof_record import Rule
from hpcqp.store.results import read_result, write_result


@pytest.fixture(scope="module", params=["min", "max"])
def honest(request, tmp_path_factory):
    """Horn's matrix needs cuts and, by the textbook, bisection."""
    cycle, sign = np.roll(np.eye(5), 1, axis=0), 1 if request.param == "min" else -1
    Q = sign * (2 * (np.eye(5) + cycle + cycle.T) - 1)
    problem = hpcqp.BoxQP(Q, np.zeros(5), constant=1, sense=request.param)
    result = hpcqp.solve(problem, relaxation="triangle", textbook=True)
    assert verify(result).valid and result.status == "optimal"
    assert Rule.BISECT in result.proof.rules and len(result.proof.cuts)
    path = tmp_path_factory.mktemp("honest") / "horn.h5"
    write_result(path, result)
    return path


@pytest.fixture
def path(honest, tmp_path):
    return shutil.copy(honest, tmp_path)


def rewrite(file, name, values):
    del file[name]
    file[name] = values


def drop_the_last_leaf(file):
    count = int(file["proof/cut_counts"][-1])
    for name, surplus in {
        "rules": 1,
        "variables": 1,
        "cut_counts": 1,
        "cuts": count,
        "multipliers": count,
    }.items():
        values = file["proof"][name][()]
        rewrite(file["proof"], name, values[: len(values) - surplus])


def branch_on_endpoints(file):
    rules = file["proof/rules"]
    rules[np.argmax(rules[()] == Rule.BISECT)] = Rule.ENDPOINTS


def nudge_one_entry_of_q(file):
    file["problem/Q"][0, 1] *= 1 + 2**-52


def tighten_the_bound(file):
    file.attrs.update(bound=file.attrs["objective"], gap=0.0)


def flip_the_sense(file):
    file.attrs["sense"] = {"min": "max", "max": "min"}[file.attrs["sense"]]


def entry(name, index, value):
    return lambda file: file[name].__setitem__(index, value)


def attribute(group, name, value):
    return lambda file: file[group].attrs.__setitem__(name, value)


TAMPERING = {
    "dropped leaf": (drop_the_last_leaf, "the leaves do not cover the box"),
    "negative multiplier": (entry("proof/multipliers", 0, -1e-9), "negative multiplier"),
    "repeated position": (entry("proof/cuts", np.s_[0, :3], [1, 2, -2]), "invalid cut"),
    "position out of range": (entry("proof/cuts", (0, 0), 7), "invalid cut"),
    "endpoints when convex": (branch_on_endpoints, "endpoint branching on variable"),
    "raised diagonal": (entry("proof/diagonals", np.s_[:], 1), "positive y"),
    "removed cuts": (entry("proof/multipliers", np.s_[:], 0), "proves only"),
    "changed Q": (entry("problem/Q", (0, 0), 0.5), "a coefficient was changed"),
    "Q off by a bit": (nudge_one_entry_of_q, "a coefficient was changed"),
    "changed c": (entry("problem/c", 0, 1e-300), "a coefficient was changed"),
    "changed box": (entry("problem/upper", 0, 2), "a coefficient was changed"),
    "changed constant": (attribute("problem", "constant", 2), "a coefficient was changed"),
    "changed hash": (attribute("problem", "hash", "0" * 64), "do not match its hash"),
    "tightened bound": (tighten_the_bound, "proves only"),
    "x outside": (entry("x", 3, 1.000001), "x is outside the box in variable 3"),
    "x moved": (entry("x", np.s_[:], 0.5), "the stated objective is"),
    "changed objective": (attribute("/", "objective", 1 + 1e-12), "the stated objective is"),
    "changed gap": (attribute("/", "gap", 0.0), "the file states gap 0.0"),
    "gap as an array": (attribute("/", "gap", [0.0, 1.0]), "the file states gap"),
    "changed sense": (flip_the_sense, "the file states sense"),
    "no proof": (lambda file: file.pop("proof"), "holds no proof"),
    "part missing": (lambda file: file.pop("proof/cuts"), "damaged"),
    "part as text": (lambda file: rewrite(file, "proof/rules", "leaf"), "rules is not an array"),
    "endless nodes": (attribute("/", "nodes", math.inf), "infinity"),
}


def test_the_file_gives_the_verdict_of_the_result(path):
    verdict = verify(path)
    assert verdict.valid and verdict == verify(read_result(path))
    assert verdict.objective == pytest.approx(1, rel=1e-12)
    assert verdict.bound == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("name", TAMPERING)
def test_tampering_is_rejected_with_its_cause(path, name):
    tamper, cause = TAMPERING[name]
    with h5py.File(path, "r+") as file:
        tamper(file)
    verdict = verify(path)
    assert not verdict.valid and verdict.bound is None
    assert cause in verdict.cause


def test_nan_in_any_number_of_the_file_is_rejected(honest, path):
    with h5py.File(honest) as file:
        names = ["/"]
        file.visit(names.append)
        edits = {
            (name, key): attribute(name, key, math.nan)
            for name in names
            for key, value in file[name].attrs.items()
            if isinstance(value, float)
        }
        for name in names:
            data = file[name]
            if isinstance(data, h5py.Dataset) and data.dtype.kind == "f" and data.size:
                edits[name] = entry(name, (-1,) * data.ndim, math.nan)
    assert {"x", "problem/Q", "proof/multipliers", ("/", "bound")} <= set(edits)
    for place, edit in edits.items():
        shutil.copy(honest, path)
        with h5py.File(path, "r+") as file:
            edit(file)
        assert not verify(path).valid, place


def test_a_changed_problem_with_a_matching_hash_fails_on_its_proof(path):
    result = read_result(path)
    old, sign = result.problem, 1 if result.sense == "min" else -1
    # The origin keeps its value, but other points are now better.
    forged = hpcqp.BoxQP(old.Q, old.c - sign * 0.01, constant=1, sense=old.sense)
    verdict = verify(replace(result, problem=forged, x=np.zeros(5), objective=1.0))
    assert not verdict.valid and verdict.hash != old.hash
    assert verdict.cause.startswith(("node", "the stated bound"))


def test_a_stopped_run_cannot_pass_as_optimal(path):
    stopped = hpcqp.solve(read_result(path).problem, node_limit=0)
    assert verify(stopped).status == "node_limit"
    assert "the status is optimal, but the gap" in verify(replace(stopped, status="optimal")).cause
