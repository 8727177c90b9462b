"""Processes on this machine, with no MPI."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import hpcqp
from hpcqp.model.environment import usable_cores
from hpcqp.parallel import allocation
from tests.support import branching_problem, json_lines, run
from tests.survival.running import (
    ENDLESS,
    LONG,
    PATIENCE_SECONDS,
    WEAK,
    WEAK_OPTIONS,
    Job,
    assert_sound,
    checkpoints,
    descendants,
    is_running,
    results,
    saved,
)


def test_workers_share_one_tree_and_leave_no_process():
    before, problem = descendants(os.getpid()), branching_problem()
    result = hpcqp.solve(problem, workers=3)
    assert (result.status, result.ranks) == ("optimal", 3) and result.rank_nodes[1:].sum() > 0
    assert result.objective == hpcqp.solve(problem).objective and hpcqp.verify(result).valid
    assert descendants(os.getpid()) == before


@pytest.mark.parametrize("schedule", ["pool", "multisection"])
def test_the_command_needs_no_mpi_library(tmp_path, schedule):
    (tmp_path / "mpi4py.py").write_text("raise SystemExit('mpi4py was imported')")
    flags = ("--workers", 2, "--schedule", schedule, "--json", *WEAK)
    done = run(
        "solve", saved(tmp_path, LONG), *flags, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)}
    )
    assert json_lines(done)[0]["ranks"] == 2
    (result,) = results(tmp_path / "results")
    assert result.rank_nodes.min() > 0
    assert_sound(result)


@pytest.mark.parametrize("source", ["script.py", "-"], ids=["no guard", "no file"])
def test_the_users_program_runs_once(tmp_path, source):
    program = "import hpcqp\nprint(hpcqp.solve(hpcqp.qubo([[-1]]), workers=2).ranks)\n"
    (tmp_path / "script.py").write_text(program)
    line = [sys.executable, source]
    done = subprocess.run(line, input=program, cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("2\n", "")


def test_a_dead_worker_is_named_and_the_search_is_kept(tmp_path):
    others, killed = set(descendants(os.getpid())), []

    def kill_a_worker(progress):
        if progress.nodes >= 6 and not killed:
            killed.append(min(set(descendants(os.getpid())) - others))
            os.kill(killed[0], signal.SIGKILL)

    settings = WEAK_OPTIONS | {"output": tmp_path}
    with pytest.raises(hpcqp.HpcqpError, match=r"worker \d .* killed by signal 9") as caught:
        hpcqp.solve(LONG, workers=3, callback=kill_a_worker, **settings)
    assert str(killed[0]) in str(caught.value) and set(descendants(os.getpid())) == others
    resumed = hpcqp.solve(LONG, resume=True, **settings)
    assert (resumed.status, resumed.search_id) == ("optimal", caught.value.result.search_id)
    assert_sound(resumed)


def test_an_error_in_the_callback_leaves_no_process():
    before = descendants(os.getpid())
    with pytest.raises(ZeroDivisionError):
        hpcqp.solve(LONG, workers=2, callback=lambda _: 1 / 0, **WEAK_OPTIONS)
    assert descendants(os.getpid()) == before


def workers_of(parent):
    """Not the brief children that libraries start while they are imported."""
    found = []
    for pid in descendants(parent):
        with suppress(OSError):
            found += [pid] * (b"worker_process" in Path(f"/proc/{pid}/cmdline").read_bytes())
    return found


@pytest.mark.parametrize("while_starting", [False, True])
@pytest.mark.parametrize(
    ("victims", "number", "status"),
    [("all", "SIGINT", 75), ("worker", "SIGKILL", 1), ("parent", "SIGKILL", -9)],
)
def test_no_process_outlives_the_command(tmp_path, victims, number, status, while_starting):
    out = tmp_path / "out"
    with Job("solve", saved(tmp_path, ENDLESS), "--workers", 2, "-o", out, *WEAK) as job:
        parent = job.process.pid
        job.wait_for(lambda: workers_of(parent) if while_starting else "Nodes" in job.log)
        (worker,) = workers_of(parent)
        for pid in {"all": [parent, worker], "worker": [worker], "parent": [parent]}[victims]:
            os.kill(pid, signal.Signals[number])
        log = job.finish(status)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while is_running(worker) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not is_running(worker) and "Traceback" not in log
    assert ("error: worker 1" in log) == (victims == "worker")
    assert while_starting or len(checkpoints(out)) == (victims != "parent")


@pytest.mark.parametrize("name", ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS"])
def test_all_keeps_to_a_jobs_allocation(monkeypatch, name):
    monkeypatch.setenv(name, "1")
    assert hpcqp.solve(LONG, workers="all", node_limit=0).ranks == 1
    monkeypatch.setenv(name, "100000")
    assert 1 <= allocation.worker_count("all") <= len(usable_cores())


def test_all_counts_only_the_grid_engine_slots_on_this_host(monkeypatch, tmp_path):
    (tmp_path / "hosts").write_text(f"other 7 q UNDEFINED\n{socket.gethostname()}.site 1 q x\n")
    monkeypatch.setattr(os, "environ", {"NSLOTS": "8", "PE_HOSTFILE": str(tmp_path / "hosts")})
    assert allocation.worker_count("all") == 1


@pytest.mark.parametrize("workers", [0, -1, 1.5, True, None, "many", 10**6])
def test_a_bad_count_is_refused(workers):
    with pytest.raises(hpcqp.InputError, match="workers must be"):
        hpcqp.solve(LONG, workers=workers)


def test_workers_under_mpiexec_are_refused_once(tmp_path):
    done = run("solve", saved(tmp_path, LONG), "--workers", 2, ranks=2, cwd=tmp_path, status=2)
    assert done.stderr.count("leave it out under mpiexec") == 1
