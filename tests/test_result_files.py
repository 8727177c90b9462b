"""Result files: what they hold, and that those of every format version still open."""

import shutil
import subprocess

import h5py
import numpy as np
import pytest

import hpcqp
from hpcqp.model.generator import random_instance
from hpcqp.store.instances import write_instance
from hpcqp.store.results import read_result
from tests.support import ROOT, command_line, enumerated_optimum


def test_a_result_comes_back_whole_and_plain_h5py_reads_it(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "4711")
    saved = hpcqp.solve(random_instance(25, 90, 2), time_limit=500, seed=3, output=tmp_path)
    loaded = read_result(saved.result_file)
    for name in ("status", "objective", "bound", "nodes", "options", "history", "environment"):
        assert getattr(loaded, name) == getattr(saved, name)
    with h5py.File(saved.result_file) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("hpcqp-result", 2)
        x, Q, c = file["x"][()], file["problem/Q"][()], file["problem/c"][()]
        assert file.attrs["objective"] == pytest.approx(x @ Q @ x / 2 + c @ x, rel=1e-12)
        assert file["problem"].attrs["hash"] == saved.problem.hash
        assert file["environment"].attrs["job_id"] == "4711"
        assert file["environment/versions"].attrs["numpy"] == np.__version__
        assert file["history/bound"][-1] == saved.bound
        assert file["ranks/nodes"][()].sum() == saved.nodes


def test_runs_that_start_together_keep_a_file_each(tmp_path):
    write_instance(tmp_path / "a.h5", random_instance(5, 100, 0))
    runs = [subprocess.Popen(command_line("solve", "a.h5", "-q"), cwd=tmp_path) for _ in range(4)]
    assert [process.wait() for process in runs] == [0] * 4
    assert len({read_result(path).search_id for path in tmp_path.glob("results/*.h5")}) == 4


def test_format_version_1_still_opens_and_its_proof_holds():
    path = ROOT / "tests/fixtures/result-v1.h5"
    result = read_result(path)
    assert (result.instance, result.status, result.sense) == ("horn", "optimal", "min")
    assert result.objective == pytest.approx(enumerated_optimum(result.problem), abs=1e-9)
    assert result.nodes == result.history[-1].nodes > 1
    assert result.options.relaxation == "triangle" and len(result.proof.cuts)
    assert hpcqp.verify(path).valid


def test_version_2_opens_with_a_sparse_q_a_graph_and_blocks(tmp_path):
    problem = hpcqp.read(ROOT / "tests/fixtures/instance-v2-sparse.h5")
    shutil.copytree(ROOT / "tests/fixtures/divided-v2", tmp_path, dirs_exist_ok=True)
    stopped = hpcqp.load(*tmp_path.glob("*.h5"))
    assert stopped.proof.blocks.size and hpcqp.verify(stopped, problem).bound == -916
    resumed = hpcqp.solve(problem, output=tmp_path, resume=True)
    assert (resumed.search_id, resumed.objective) == (stopped.search_id, -908)
    assert hpcqp.verify(resumed.result_file, problem).bound == -908
