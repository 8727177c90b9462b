"""`hpcqp verify`, as users run it."""

import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest

from hpcqp import BoxQP
from hpcqp.store.files import create
from hpcqp.store.instances import write_instance
from hpcqp.store.results import write_result
from tests.proof.by_hand import Leaf, result_of
from tests.support import json_lines, run

# The example in docs/proof.md.
PROBLEM = BoxQP(1 - np.eye(3), np.zeros(3), lower=-1, name="triangle")
RESULT = result_of(PROBLEM, [1, 1, -1], -1, Leaf([0] * 4, [[2, 3, 4]], [1]), status="optimal")


@pytest.fixture
def good(tmp_path):
    write_result(tmp_path / "good.h5", RESULT)
    return tmp_path / "good.h5"


def test_a_valid_proof_prints_its_enclosure_and_hash(good):
    output = run("verify", good).stdout
    assert "valid" in output and "-1.0 <= min <= -1.0" in output and PROBLEM.hash in output


def test_a_folder_gives_an_object_a_result_and_fails_if_one_is_rejected(good, tmp_path):
    write_result(tmp_path / "more" / "unproved.h5", replace(RESULT, proof=None))
    write_instance(tmp_path / "instance.h5", PROBLEM)
    (tmp_path / "notes.txt").write_text("no result")
    with create(tmp_path / "checkpoint.h5", "checkpoint"):
        pass
    first, second = json_lines(run("verify", tmp_path, "--json", status=1))
    assert first == {
        "result_file": str(good),
        "valid": True,
        "cause": None,
        "bound": -1,
        "objective": -1,
        "hash": PROBLEM.hash,
        "instance": "triangle",
        "sense": "min",
        "status": "optimal",
        "warnings": [],
        "violation": 0,
        "rel_gap": 1e-4,
        "abs_gap": 1e-6,
    }
    assert (second["valid"], second["bound"]) == (False, None) and "no proof" in second["cause"]


def test_a_changed_coefficient_is_a_rejection(good):
    with h5py.File(good, "r+") as file:
        file["problem/c"][0] = np.nan
    assert "REJECTED: c[0] is nan" in run("verify", good, status=1).stdout


def test_files_that_are_no_results_are_bad_input_and_do_not_stop_the_rest(good, tmp_path):
    (tmp_path / "text.h5").write_text("no result")
    (tmp_path / "cut.h5").write_bytes(good.read_bytes()[:2000])
    (tmp_path / "empty").mkdir()
    write_instance(tmp_path / "instance.h5", PROBLEM)
    bad = [tmp_path / name for name in ("text.h5", "cut.h5", "empty", "instance.h5", "missing")]
    done = run("verify", *bad, good, "--json", status=2)
    assert [line["valid"] for line in json_lines(done)] == [True]
    for path, line in zip(bad, done.stderr.splitlines(), strict=True):
        assert line.startswith(f"error: {path}: ")


def test_the_instance_is_read_with_the_given_sense(tmp_path):
    problem = BoxQP([[0]], [1], sense="min")
    write_result(tmp_path / "line.h5", result_of(problem, [0], 0, Leaf([-0.25, -0.25])))
    (tmp_path / "line.in").write_text("1\n1\n0\n")
    arguments = ("verify", tmp_path / "line.h5", "--instance", tmp_path / "line.in")
    assert "sense differs" in run(*arguments, status=1).stdout
    assert "valid" in run(*arguments, "--sense", "min").stdout
    assert "missing.in" in run(*arguments[:3], tmp_path / "missing.in", status=2).stderr
    assert "--instance" in run(*arguments[:2], "--sense", "min", status=2).stderr


def test_an_optimal_status_that_rests_on_a_warning_is_said_so(good):
    write_result(good, replace(RESULT, bound=-1.5, warnings=("no smaller gap can be proved",)))
    assert "the gap 0.5 is above the 0.0001 asked" in run("verify", good).stderr


def test_the_checker_imports_no_solver(good):
    script = (
        "import sys; from hpcqp.cli.main import main;"
        "main(['verify', sys.argv[1]], standalone_mode=False); print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script, good], capture_output=True, text=True)
    assert done.returncode == 0 and "valid" in done.stdout, done.stderr
    modules = [name.split(".") for name in done.stderr.split()]
    assert not {name[0] for name in modules} & {"numba", "cvxopt", "picos", "mpi4py", "scipy"}
    own = {name[1] for name in modules if name[0] == "hpcqp" and len(name) > 1}
    assert "proof" in own and not own & {"api", "relaxations", "search"}
    assert ["hpcqp", "support", "kernels"] not in modules and [
        "hpcqp",
        "parallel",
        "run",
    ] not in modules
