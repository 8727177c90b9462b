"""Which files are reported, which are named and skipped, and which are passed over."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest

from hpcqp.store.files import create
from tests.report.runs import records, report, save_run


def test_folders_at_any_depth_and_single_files_each_count_once(tmp_path):
    deep = save_run(tmp_path / "sweep/p2/r1", "n10")
    single = save_run(tmp_path / "other", "n9")
    (tmp_path / "sweep/loop").symlink_to(tmp_path / "sweep")
    rows = records(tmp_path / "sweep", deep, single)
    assert [row["result_file"] for row in rows] == [single, deep]


def test_litter_is_passed_over_quietly(tmp_path):
    save_run(tmp_path)
    save_run(tmp_path / ".trash", "b")
    for name in ("job.sh", "job.o123", "notes.json", ".partial.h5", "._a.h5"):
        (tmp_path / name).write_text("litter")
    with create(tmp_path / "a.checkpoint.h5", "checkpoint"):
        pass
    done = report(tmp_path)
    assert done.stderr == ""
    assert "1 of 1 run solved" in done.stdout


def test_unreadable_and_foreign_files_are_named_and_skipped(tmp_path):
    good = Path(save_run(tmp_path))
    (tmp_path / "cut.h5").write_bytes(good.read_bytes()[:3000])
    (tmp_path / "empty.h5").touch()
    (tmp_path / "gone.h5").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "pipe.h5")
    h5py.File(tmp_path / "foreign.h5", "w").close()
    with create(tmp_path / "hollow.h5", "result"):
        pass
    named = [Path(line.split()[2]).stem for line in report(tmp_path).stderr.splitlines()]
    assert named == ["cut", "empty", "foreign", "gone", "hollow", "pipe"]
    assert len(records(tmp_path)) == 1


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("bound", np.nan),
        ("seconds", -1.0),
        ("nodes", np.inf),
        ("objective", np.zeros(1000)),
        ("ranks", 0),
        ("format_version", 99),
    ],
)
def test_a_file_with_an_impossible_value_is_skipped(tmp_path, key, value):
    save_run(tmp_path, "good")
    bad = save_run(tmp_path, "bad")
    with h5py.File(bad, "r+") as file:
        file.attrs[key] = value
    assert f"skipped {bad}" in report(tmp_path).stderr
    assert [row["instance"] for row in records(tmp_path)] == ["good"]


def test_neither_the_proof_nor_the_matrix_is_read(tmp_path):
    with h5py.File(save_run(tmp_path), "r+") as file:
        del file["problem/Q"], file.attrs["search_id"]
        file["problem/Q"] = file["proof"] = h5py.SoftLink("/nowhere")  # any reading would fail
    done = report(tmp_path, "--html", tmp_path / "page.html")
    assert "1 of 1 run solved" in done.stdout
    assert "warning" not in done.stderr


@pytest.mark.parametrize("name", [".", "absent"])
def test_no_results_says_what_to_run_first(tmp_path, name, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = report(tmp_path / name, "--format", "json", status=2)
    assert done.stdout == ""
    assert "hpcqp solve" in done.stderr


def test_the_runs_own_warnings_are_passed_on_once(tmp_path):
    for name in "ab":
        save_run(tmp_path, name, warnings=("the solver failed on a node",))
    assert report(tmp_path).stderr == "warning: a, b: the solver failed on a node\n"
