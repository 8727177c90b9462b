"""`hpcqp sweep --scheduler local`, which also stands for what all schedulers share."""

import os
import signal
import subprocess

import pytest

from hpcqp.store.manifest import missing_runs
from tests.batch.helpers import (
    ENDLESS,
    SLOW,
    assert_optimal,
    is_searching,
    states,
    sweep_results,
    text_of,
    until,
    write_easy,
    write_hard,
)
from tests.support import BIN, command_line, run

pytestmark = pytest.mark.usefixtures("compiled")
LOCAL = ("sweep", "a.in", "--scheduler", "local", "-o", "out")
NOW = ("--submit", "--wait")


def log(folder):
    return text_of(folder, "out/runs/*/job.log")


def executable(path, text):
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def start(tmp_path):
    """Starts a process that is ended with the test."""
    processes = []

    def started(words):
        processes.append(subprocess.Popen(words, cwd=tmp_path, stdin=subprocess.DEVNULL))
        return processes[-1]

    yield started
    for process in processes:
        process.terminate()
        process.wait()


def test_options_and_repeats_are_all_run_one_at_a_time(tmp_path):
    optimum = write_easy(tmp_path / "a.in")
    launcher = executable(
        tmp_path / "launch", f'cd {tmp_path}; echo in >>turns; mpiexec "$@"; echo out >>turns'
    )
    flags = ("--relaxation", "triangle,diag", "--repeats", 2, "--seed", 5, "--max-array-size", 2)
    run(*LOCAL, *NOW, *flags, "--launcher", launcher, cwd=tmp_path)

    results = sweep_results(tmp_path / "out")
    tried = sorted((result.options.relaxation, result.options.seed) for result in results)
    assert tried == [("diag", 5), ("diag", 6), ("triangle", 5), ("triangle", 6)]
    for result in results:
        assert_optimal(result, optimum)
    assert (tmp_path / "turns").read_text().split() == ["in", "out"] * 4
    assert missing_runs(tmp_path) == []


def test_a_raised_limit_carries_a_run_on(tmp_path):
    write_hard(tmp_path / "a.in")
    run(*LOCAL, *NOW, *SLOW, "--node-limit", 5, cwd=tmp_path)
    assert "nothing to submit" in run(*LOCAL, *SLOW, "--node-limit", 5, cwd=tmp_path).stdout
    run(*LOCAL, *NOW, *SLOW, "--node-limit", 12, cwd=tmp_path)
    first, second = sweep_results(tmp_path / "out")
    assert (first.nodes, second.nodes, second.search_id) == (5, 5 + 12, first.search_id)


def test_the_wall_time_requeues_a_limited_number_of_times(tmp_path):
    write_hard(tmp_path / "a.in")
    run(*LOCAL, *NOW, *ENDLESS, "--wall-time", "2s", "--requeues", 1, cwd=tmp_path, status=75)
    assert log(tmp_path).count("job: started") == 2
    assert "all 1 requeues are used up" in log(tmp_path)


def test_ctrl_c_stops_the_run_with_a_checkpoint_and_starts_no_other(tmp_path, start):
    write_hard(tmp_path / "a.in")
    sweep = start(command_line(*LOCAL, *NOW, *ENDLESS, "--procs", "1,2"))
    until(lambda: is_searching(log(tmp_path)), lambda: log(tmp_path))
    assert [row["state"] for row in states(tmp_path / "out")] == ["running", "queued"]
    sweep.send_signal(signal.SIGINT)
    assert sweep.wait(timeout=120) == 75
    assert [row["state"] for row in states(tmp_path / "out")] == ["interrupted", "missing"]
    assert len(list(tmp_path.glob("out/runs/*/checkpoints/*.h5"))) == 1
    assert len(missing_runs(tmp_path)) == 2


@pytest.mark.parametrize("name", ["SIGUSR2", "SIGHUP", "SIGXCPU"])
def test_signals_that_kill_mpiexec_lead_to_a_checkpoint(tmp_path, name):
    write_hard(tmp_path / "a.in")
    run(*LOCAL, *ENDLESS, "--procs", 2, "--time-limit", 300, cwd=tmp_path)
    (script,) = tmp_path.glob("out/jobs/*.sh")
    with subprocess.Popen(["bash", script, "1"], process_group=0) as job:
        until(lambda: is_searching(log(tmp_path)), lambda: log(tmp_path))
        os.killpg(job.pid, getattr(signal, name))  # as Grid Engine does
    assert job.returncode == 75
    assert [result.status for result in sweep_results(tmp_path / "out")] == ["interrupted"]


def test_a_killed_worker_fails_the_run_without_another_attempt(tmp_path, start):
    write_hard(tmp_path / "a.in")
    rank = executable(tmp_path / "rank", f'echo $$ >{tmp_path}/pid$PMI_RANK; exec "$@"')
    launcher = executable(tmp_path / "launch", f'exec mpiexec "$1" "$2" {rank} "${{@:3}}"')
    sweep = start(command_line(*LOCAL, *NOW, *ENDLESS, "--procs", 2, "--launcher", launcher))
    until(lambda: is_searching(log(tmp_path)), lambda: log(tmp_path))
    os.kill(int((tmp_path / "pid1").read_text()), signal.SIGKILL)
    assert sweep.wait(timeout=120) == 1
    assert [row["state"] for row in states(tmp_path / "out")] == ["failed"]
    assert log(tmp_path).count("maximise") == 1


@pytest.mark.parametrize(("failures", "status", "launches"), [(1, 0, 2), (9, 1, 3)])
def test_a_launch_that_fails_in_mpi_init_is_tried_again(tmp_path, failures, status, launches):
    write_easy(tmp_path / "a.in")
    launcher = executable(
        tmp_path / "launch",
        f"""cd {tmp_path}; echo >>launches
        [ "$(wc -l <launches)" -le {failures} ] || exec mpiexec "$@"
        echo 'UCX  ERROR invalid bandwidth 0.00'; exit 6""",
    )
    run(*LOCAL, *NOW, "--launcher", launcher, cwd=tmp_path, status=status)
    assert (tmp_path / "launches").read_text().count("\n") == launches


def test_a_failed_run_shows_its_cause_and_is_submitted_again(tmp_path):
    optimum = write_easy(tmp_path / "a.in")
    failed = run(*LOCAL, *NOW, "--launcher", "no-such-mpirun", cwd=tmp_path, status=1)
    assert "failed: no-such-mpirun is not to be found" in failed.stderr
    run(*LOCAL, *NOW, cwd=tmp_path)
    assert_optimal(*sweep_results(tmp_path / "out"), optimum)


def test_modules_are_loaded_in_order_and_a_missing_one_fails_the_run(tmp_path):
    write_easy(tmp_path / "a.in")
    executable(tmp_path / "module", f'echo "$2" >>{tmp_path}/loaded; [ "$2" != absent ]')
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    modules = ("--module", "gcc/12", "--module", "$(id);x", "--module", "absent")
    failed = run(*LOCAL, *NOW, *modules, cwd=tmp_path, env=env, status=1)
    assert "cannot load module absent" in failed.stderr
    assert (tmp_path / "loaded").read_text().split() == ["gcc/12", "$(id);x", "absent"]


def test_a_script_run_by_hand_does_all_its_tasks_whatever_the_shell_has_left(tmp_path):
    write_easy(tmp_path / "a.in")
    run(*LOCAL, "--repeats", 2, "--sense", "min", cwd=tmp_path)
    (script,) = tmp_path.glob("out/jobs/*.sh")
    leftovers = {"SLURM_STEP_NUM_TASKS": "4", "PMI_SIZE": "4", "PATH": f"{BIN}:/usr/bin:/bin"}
    subprocess.run([script], cwd="/", env=os.environ | leftovers, check=True)
    assert [result.sense for result in sweep_results(tmp_path / "out")] == ["min", "min"]
