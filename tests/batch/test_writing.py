"""What is written before anything runs: plans, scripts and the manifest."""

import fcntl
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcqp.batch.quoting import shell
from hpcqp.batch.schedulers.interface import SchedulerError, job_id_in
from hpcqp.batch.shipped import JOBS, shipped_scripts
from hpcqp.runs.instances import InstanceBatch
from hpcqp.store.manifest import missing_runs, read_manifest
from tests.batch.helpers import AWKWARD, assert_optimal, results_in, states, write_easy
from tests.support import ROOT, run

VERSION_1 = Path(__file__).parent / "data" / "manifest-1.json"


@pytest.fixture
def sweep(tmp_path):
    write_easy(tmp_path / "a.in")

    def write(*flags, status=0, env=None):
        words = ("sweep", "a.in", "--scheduler", "local", "-o", "out", *flags)
        return run(*words, cwd=tmp_path, status=status, env=env)

    return write


def by_hand(folder, *words, **variables):
    env = {"PATH": "/usr/bin:/bin"} | variables
    return subprocess.run(["bash", *words], cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.parametrize(("name", "text"), shipped_scripts().items(), ids=list(shipped_scripts()))
def test_the_shipped_scripts_are_what_the_generator_writes(name, text):
    assert (ROOT / name).read_text() == text, "run scripts/write_job_scripts.py"


@pytest.mark.parametrize("job", JOBS.values(), ids=list(JOBS))
def test_the_shipped_jobs_have_time_for_a_hundred_instances(job):
    assert 100 * job.time_limit < 0.9 * 3600 * job.wall_hours * (1 + job.requeues)


def test_a_shipped_job_says_what_it_lacks(tmp_path, clone):
    assert "submit from the root of the clone" in by_hand(tmp_path, ROOT / "sge/solve.sh").stderr
    done = by_hand(clone, "sge/solve.sh")
    assert (done.returncode, done.stderr.count("error: inputs: No such file")) == (2, 1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--procs", "1,4"], "--procs 4 needs more than the job's 3 slot(s)"),
        (["--procs=1,0"], "not '0'"),
        (["--procs", "$(touch made) *"], "not '$(touch'"),
        (["--procs", "a[$(>made)]"], "must be numbers of ranks"),
        (["--procs", ","], "not ''"),
        (["--procs"], "not ''"),
    ],
)
def test_a_shipped_job_refuses_bad_procs_before_any_run(clone, words, cause):
    done = by_hand(clone, "sge/psdpbb.sh", *words, NSLOTS="3")
    assert done.returncode == 2 and cause in done.stderr
    assert sorted(path.name for path in clone.iterdir()) == [".venv", "sge", "slurm"]


@pytest.mark.parametrize(
    ("tasks", "ranks"), [("2", 1), ("1(x2)", 2), ("2(x3),1", 7), ("4,2(x10),3", 27)]
)
def test_slurms_list_of_tasks_gives_the_ranks_on_several_nodes(clone, tasks, ranks):
    done = by_hand(clone, "slurm/solve.sh", "--procs", SLURM_TASKS_PER_NODE=tasks)
    assert f"with {ranks} rank(s)" in done.stderr


def test_written_jobs_need_no_clone_and_spare_edited_ones(tmp_path, compiled):
    folder = tmp_path / AWKWARD
    optimum = write_easy(folder / "inputs/a.in")
    (folder / "inputs/bad.in").write_text("3 x")
    assert run("scripts", folder).stdout.count("wrote") == 4
    done = by_hand(folder, "slurm/psdpbb.sh", "--procs", "1 2", "--tag", "b", SLURM_NTASKS="2")
    assert done.returncode == 2, done.stderr  # for the bad instance, which cost no other run
    results = sorted(results_in(folder / "results"), key=lambda result: result.ranks)
    assert [result.result_file[-8:] for result in results] == ["-b-p1.h5", "-b-p2.h5"]
    assert_optimal(results[1], optimum)

    run("scripts", folder)
    (folder / "slurm/solve.sh").write_text("mine")
    (folder / "sge/solve.sh").unlink()
    assert "--force" in run("scripts", folder, status=2).stderr
    assert not (folder / "sge/solve.sh").exists()
    run("scripts", "--force", cwd=folder)
    assert (folder / "slurm/solve.sh").read_text().startswith("#!/bin/bash")
    assert "not a folder" in run("scripts", folder / "inputs/a.in", status=2).stderr


def test_instances_are_ordered_by_size_and_bad_ones_are_left_to_solve(tmp_path):
    for name, size in [("in/a.in", 5), ("in/b.in", 2), ("c.in", 3)]:
        write_easy(tmp_path / name, size)
    (tmp_path / "in/z.in").write_text("3 x")
    paths = [tmp_path / name for name in ("in", "c.in", "gone")]
    batch = InstanceBatch(paths, None, None, smallest_first=True)
    assert [path.name for path in batch.files] == ["z.in", "b.in", "c.in", "a.in"]
    assert batch.failed == 1


def test_a_dry_run_states_the_cost_of_every_combination(sweep, tmp_path):
    done = sweep(
        *("--procs", "1,4", "--procs", "4", "--branching", "longest, sensitivity", "--repeats", 3),
        *("--options", "", "--options", "--textbook --rel-gap 0.01"),
        *("--wall-time", "30m", "--requeues", 1, "--time-limit", 360),
    )
    assert "24 jobs in 2 arrays, at most 60 CPU-hours" in done.stdout
    assert "the time limits allow 6 for searching" in done.stdout
    runs = read_manifest(tmp_path / "out").runs
    assert len({run.name for run in runs}) == 24
    assert {" ".join(run.method) for run in runs} == {
        "--relaxation=triangle --branching=longest",
        "--relaxation=triangle --branching=sensitivity",
        "--relaxation=diag --branching=longest --textbook --rel-gap=0.01",
        "--relaxation=diag --branching=sensitivity --textbook --rel-gap=0.01",
    }
    assert not (tmp_path / "out/runs").exists()


def test_options_that_do_not_go_together_are_skipped_with_a_note(sweep, tmp_path):
    done = sweep("--relaxation", "triangle,diag", "--sdp-solver", "cvxopt,picos")
    (note,) = done.stderr.splitlines()
    assert note.startswith("note: skipping --relaxation=triangle --sdp-solver=picos: the SDP")
    assert [" ".join(run.method) for run in read_manifest(tmp_path / "out").runs] == [
        "--relaxation=triangle",
        "--relaxation=diag",
        "--relaxation=diag --sdp-solver=picos",
    ]


def test_a_new_plan_forgets_only_what_never_started(sweep, tmp_path):
    sweep("--procs", "1,2,3")
    read_manifest(tmp_path / "out").runs[1].folder(tmp_path / "out").mkdir(parents=True)
    sweep("--procs", "1")
    assert sorted(row["ranks"] for row in states(tmp_path)) == [1, 2]
    assert len(list(tmp_path.glob("out/jobs/*"))) == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--procs", "1,0"], "not '0'"),
        (["--procs", ","], "at least one value"),
        (["--relaxation", "diag,fool"], "not 'fool'"),
        (["--sdp-solver", "picos"], "needs one of the relaxations"),
        (["--sdp-solver", "picos,cvxopt", "--abs-gap", "1,-1"], "not -1.0"),
        (["--rel-gap", "tiny"], "not 'tiny'"),
        (["--options", "--resume"], "No such option"),
        (["--options", "--time-limit 1", "--options", "--time-limit 2"], "limits alone"),
        (["--repeats", 10**9], "at most 100000 runs"),
        (["--scheduler", "pbs"], "one of sge, slurm, local"),
        (["--scheduler", "sge", "--account", "a b"], "cannot be given the account 'a b'"),
        (["--site", "absent.toml"], "absent.toml: No such file"),
        (["absent.in"], "absent.in: No such file"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(sweep, tmp_path, flags, cause):
    assert cause in sweep(*flags, status=2).stderr
    assert not list(tmp_path.glob("out/[!.]*"))


def test_a_missing_scheduler_command_is_a_failure(sweep):
    done = sweep("--scheduler", "slurm", "--submit", env={"PATH": ""}, status=1)
    assert "sbatch is not on PATH" in done.stderr


def test_nothing_is_submitted_while_the_queue_cannot_be_seen(sweep, tmp_path):
    for name, body in [("squeue", "echo down >&2; exit 1"), ("sbatch", "echo 7")]:
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    flags, env = ("--scheduler", "slurm", "--submit"), {"PATH": str(tmp_path)}
    assert "as job 7" in sweep(*flags, env=env).stdout
    again = sweep(*flags, env=env, status=1)
    assert (again.stdout, again.stderr) == ("", "error: squeue failed with status 1: down\n")


def test_slurm_arrays_keep_within_the_default_limit(sweep, tmp_path):
    sweep("--scheduler", "slurm", "--repeats", 1001, env={"PATH": ""})
    assert [len(job.runs) for job in read_manifest(tmp_path / "out").jobs] == [1000, 1]


def test_two_commands_do_not_write_one_sweep_at_once(sweep, tmp_path):
    sweep()
    with open(tmp_path / "out/.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another `hpcqp sweep`" in sweep("--submit", status=2).stderr


def test_job_ids_are_found_among_banners_and_their_absence_is_a_failure():
    assert job_id_in("Welcome, 3 projects\n42\n") == job_id_in("42.1-5:1\n") == "42"
    assert job_id_in("42;a.cluster\n") == "42;a.cluster"
    with pytest.raises(SchedulerError, match="quota exceeded"):
        job_id_in("quota exceeded\n")


@settings(max_examples=20, deadline=None)
@given(st.lists(st.binary().map(lambda word: word.replace(b"\0", b"\n#$'")), min_size=1))
def test_any_file_name_stays_text_on_one_line(words):
    line = " ".join(shell(os.fsdecode(word)) for word in words)
    printed = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True)
    assert "\n" not in line
    assert printed.stdout.split(b"\0")[:-1] == words


def test_the_first_manifest_format_still_opens_and_names_its_runs_alike(sweep, tmp_path):
    (tmp_path / "old/deep").mkdir(parents=True)
    shutil.copy(VERSION_1, tmp_path / "old/deep/manifest.json")
    assert missing_runs(tmp_path / "old") == [
        f"a on {ranks}, --relaxation=triangle --seed=0 ({tmp_path}/old/deep)"
        for ranks in ("1 rank", "2 ranks")
    ]
    sweep("--procs", "1,2")
    old, new = (read_manifest(tmp_path / folder).runs for folder in ("old/deep", "out"))
    assert [run.name for run in old] == [run.name for run in new]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-30], "damaged"),
        (lambda text: text.replace('"ranks": 1', '"ranks": "one"'), "damaged"),
        (lambda text: text.replace('"hpcqp-p1', '"../hpcqp-p1'), "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "upgrade hpcqp"),
    ],
)
def test_an_unreadable_manifest_is_reported_and_kept(sweep, tmp_path, change, cause):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/manifest.json").write_text(text := change(VERSION_1.read_text()))
    assert cause in sweep(status=2).stderr
    assert (tmp_path / "out/manifest.json").read_text() == text
    (line,) = missing_runs(tmp_path)
    assert cause in line


def test_another_programs_manifest_is_no_sweep(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"name": "a web page"}))
    assert missing_runs(tmp_path) == []
    assert "no sweep here" in run("status", tmp_path, status=2).stderr
