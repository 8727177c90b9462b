"""Open MPI, whose mpiexec follows TERM with KILL after a second, and other hasty ends."""

import os
import shutil
import signal
import sys
from ctypes.util import find_library

import pytest
from cvxopt import solvers

import hpcqp
from hpcqp.model.generator import random_instance
from hpcqp.parallel.master import Master
from hpcqp.runs import signals
from hpcqp.store.checkpoints import read_stage
from tests.support import BIN
from tests.survival.running import (
    ENDLESS,
    LONG,
    WEAK,
    Job,
    assert_sound,
    checkpoints,
    results,
    saved,
)

# The command, with a pause before cvxopt's first call. In place of the 21st comes a C call that
# ends only with the process. Like LAPACK, it lets other threads run.
STUCK = """
import ctypes, itertools, sys, time
from cvxopt import solvers
from hpcqp.cli.main import main

pause = float(sys.argv.pop())
real, calls = solvers.conelp, itertools.count(1)
def conelp(*arguments, **keywords):
    call = next(calls)
    time.sleep(pause * (call == 1))
    if call > 20:
        print("stuck", flush=True)
        library, lock = ctypes.CDLL(None), ctypes.create_string_buffer(128)
        library.pthread_mutex_lock(lock), library.pthread_mutex_lock(lock)
    return real(*arguments, **keywords)
solvers.conelp = conelp
main()
"""


@pytest.fixture
def open_mpi():
    launcher, library = shutil.which("mpiexec.openmpi"), find_library("mpi")
    if not launcher or not library:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("Open MPI is not installed; .ci/packages.sh installs it")

    def job(*arguments):
        flags = ("--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", 2)
        env = {"MPI4PY_LIBMPI": library, "MPI4PY_MPIABI": "openmpi", "OMPI_MCA_btl": "self,vader"}
        return Job(words=[launcher, *flags, BIN / "hpcqp", *arguments], env=env)

    return job


def test_usr1_stops_a_search_that_then_resumes(open_mpi, out, tmp_path):
    words = ("solve", saved(tmp_path, ENDLESS), "-o", out, *WEAK, "--resume")
    with open_mpi(*words) as job:
        job.wait_for(lambda: job.log.count("%") >= 1)
        job.process.send_signal(signal.SIGUSR1)
        job.finish(75)
    with open_mpi(*words, "--node-limit", 10) as job:
        job.finish(0)
    stopped, last = results(out)
    assert (stopped.status, last.status, last.ranks) == ("interrupted", "node_limit", 2)
    assert (last.search_id, last.nodes) == (stopped.search_id, stopped.nodes + 10)
    assert_sound(last)


def test_term_to_mpiexec_leaves_a_checkpoint_and_a_result_of_a_large_node(open_mpi, out, tmp_path):
    path = saved(tmp_path, random_instance(600, 50, 1))
    with open_mpi("solve", path, "-o", out, "--relaxation", "diag") as job:
        job.wait_for(lambda: "maximise" in job.log)
        job.process.terminate()
        job.finish(None)
    (result,) = results(out)
    assert result.status == read_stage(*checkpoints(out)).status == "interrupted"
    assert hpcqp.verify(result).valid


def stuck(out, pause):
    path = saved(out.parent, LONG)
    return Job(words=[sys.executable, "-c", STUCK, "solve", path, "-o", out, *WEAK, pause])


def test_a_signal_saves_all_while_the_main_thread_is_inside_a_library(out):
    with stuck(out, pause=0) as job:
        job.wait_for(lambda: "stuck" in job.log)
        job.process.terminate()
        job.wait_for(lambda: list(out.glob("*.h5")))
    (result,) = results(out)
    assert result.status == "interrupted"
    assert result.nodes == read_stage(*checkpoints(out)).nodes > 0
    assert_sound(result)


def test_long_steps_have_the_work_saved_before_any_signal(out):
    with stuck(out, pause=0.6) as job:
        job.wait_for(lambda: "stuck" in job.log)
    assert read_stage(*checkpoints(out)).nodes > 0


def test_nothing_is_saved_from_a_signal_while_the_search_changes(monkeypatch):
    seen, polls, solve = {}, Master.poll, solvers.conelp

    def note(place):
        seen.setdefault(place, set()).add(signals._is_evaluating(sys._getframe()))

    monkeypatch.setattr(Master, "poll", lambda self: note("poll") or polls(self))
    monkeypatch.setattr(solvers, "conelp", lambda *a, **k: note("cvxopt") or solve(*a, **k))
    hpcqp.solve(LONG, textbook=True, node_limit=3, callback=lambda _: note("between nodes"))
    assert seen == {"cvxopt": {True}, "poll": {False}, "between nodes": {False}}
