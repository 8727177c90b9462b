"""Files that the first release wrote. In its sweep, only the two absolute paths were changed."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hpcqp
from hpcqp.store.checkpoints import read_checkpoint
from tests.support import enumerated_optimum, json_lines, run

FILES = Path(__file__).with_name("files")
CUT_OPTIMUM = 469  # as the release proved it


@pytest.mark.parametrize("relaxation", ["triangle", "diag", "tridiag", "block", "full", "dynamic"])
def test_a_checkpoint_of_each_relaxation_is_carried_on(relaxation, tmp_path):
    shutil.copytree(FILES / "checkpoints" / relaxation, tmp_path / "checkpoints")
    earlier = read_checkpoint(*tmp_path.glob("checkpoints/*"))
    (part,) = earlier.parts
    has_warm_starts = any(node.warm for node in part.waiting)
    assert part.waiting and has_warm_starts == (relaxation in ("triangle", "dynamic"))

    result = hpcqp.solve(earlier.problem, output=tmp_path, resume=True, relaxation=relaxation)
    assert (result.status, result.search_id) == ("optimal", earlier.stage.search_id)
    assert list(result.history[:2]) == earlier.history and result.nodes > 2
    optimum = CUT_OPTIMUM if relaxation == "triangle" else enumerated_optimum(earlier.problem)
    assert result.objective == optimum and hpcqp.verify(result.result_file).valid


def test_a_result_that_was_optimal_with_a_warning_opens_and_verifies():
    result = hpcqp.load(path := FILES / "optimal-with-warning.h5")
    assert result.status == "optimal" and "double precision" in result.warnings[0]
    verdict = hpcqp.verify(path)
    assert verdict.valid and verdict.warnings and verdict.bound <= -1000 <= verdict.objective


def test_a_sweeps_job_script_still_runs_and_its_runs_are_recognised(tmp_path):
    sweep = shutil.copytree(FILES / "sweep", tmp_path / "sweep")
    instance = shutil.move(sweep / "small.h5", tmp_path)
    (script,) = sweep.glob("jobs/*.sh")
    for file in (script, sweep / "manifest.json"):
        text = file.read_text().replace("/project", str(tmp_path))
        file.write_text(text.replace("/environment/bin/python", sys.executable))
    for task in "12":
        subprocess.run(["bash", script, task], check=True, timeout=600)

    states = json_lines(run("status", sweep, "--json"))
    assert [state["state"] for state in states] == ["finished"] * 2
    assert all(hpcqp.verify(state["result_file"], instance).valid for state in states)
    again = ("--scheduler", "local", "--rel-gap", "1e-4,1e-6", "-o", sweep)
    assert "nothing to submit" in run("sweep", instance, *again).stdout
