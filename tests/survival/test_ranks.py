"""Jobs in which a rank fails, dies or waits, and jobs on two hosts."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import BIN, command_line
from tests.survival.running import (
    EASY,
    ENDLESS,
    LONG,
    WEAK,
    Job,
    assert_sound,
    checkpoints,
    is_running,
    process_fields,
    results,
    saved,
)

FAULTY_RANK = """
from hpcqp.cli.main import main
from hpcqp.search.evaluation import Evaluator

def fail(*arguments):
    raise ZeroDivisionError("the planted fault")

Evaluator.evaluate = fail
main()
"""


def cpu_seconds(pid):
    return sum(map(int, process_fields(pid)[11:13])) / os.sysconf("SC_CLK_TCK")


@pytest.mark.parametrize("faulty", [0, 1])
def test_an_error_on_one_rank_ends_the_job_with_its_cause(out, tmp_path, faulty):
    arguments = ["solve", saved(tmp_path, ENDLESS), *WEAK, "-o", out]
    programs = [[BIN / "hpcqp", *arguments]]
    programs.insert(faulty, [sys.executable, "-c", FAULTY_RANK, *arguments])
    with Job(words=[BIN / "mpiexec", "-n", 1, *programs[0], ":", "-n", 1, *programs[1]]) as job:
        assert f"error: rank {faulty}: the planted fault" in job.finish(None)
        assert job.process.returncode not in (0, 2, 75)


def test_waiting_ranks_sleep_and_a_killed_worker_ends_the_job(solve, out, tmp_path):
    path = saved(tmp_path, ENDLESS)
    with Job("solve", path, *WEAK, "-o", out, "--checkpoint-every", 0.1, ranks=3) as job:
        job.wait_for(lambda: checkpoints(out))
        leader, *workers = map(job.rank, range(3))
        os.kill(leader, signal.SIGSTOP)
        time.sleep(1)
        before = sum(map(cpu_seconds, workers))
        time.sleep(2)
        assert sum(map(cpu_seconds, workers)) - before < 0.4  # spinning would take 4 s
        os.kill(leader, signal.SIGCONT)

        os.kill(workers[0], signal.SIGKILL)
        job.finish(None, seconds=30)
        assert job.process.returncode not in (0, 75)
    deadline = time.monotonic() + 30
    while any(map(is_running, (leader, *workers))):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert "Resuming" in solve(path, "--resume", "--node-limit", 1).log


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (["easy.h5", "--bogus"], "No such option"),
        (["easy.h5", "--rel-gap", "7"], "rel_gap must be"),
        (["easy.h5", "-o", "easy.h5"], "is not a folder"),
        (["missing.h5"], "No such file"),
        (["bad.in", "easy.h5"], "bad.in"),
    ],
)
def test_bad_input_under_mpiexec_gets_one_message(tmp_path, monkeypatch, mistake, message):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, EASY, "easy")
    Path("bad.in").write_text("3\n1 2\n")
    with Job("solve", *mistake, *WEAK, "--quiet", ranks=2) as job:
        log = job.finish(2)
    assert log.count(message) == log.lower().count("error") == 1 and "Abort" not in log


def test_a_search_carries_on_across_two_hosts(solve, out, tmp_path):
    private = ["unshare", "--net", "--uts", "--mount", "--pid", "--mount-proc", "--kill-child"]
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("unshare, nsenter or ip is not installed")
    if subprocess.run([*private, "ip", "link", "add", "type", "veth"]).returncode:
        pytest.skip("making network namespaces is not permitted")
    solve(LONG, "--node-limit", 1)

    script = Path(__file__).with_name("two_hosts.sh")
    words = command_line("solve", saved(tmp_path, LONG), *WEAK, "-o", out, "--resume")
    with Job(words=[*private, "bash", script, tmp_path, BIN / "mpiexec", *words]) as job:
        job.finish(0)
    first, last = results(out)
    assert (last.status, last.search_id) == ("optimal", first.search_id)
    assert_sound(last)
    assert last.environment.host == "first" and last.rank_nodes[1] > 0
    # Each of the second rank's certificates came over the cable, not through shared memory.
    assert int((tmp_path / "bytes-received").read_text()) > 500 * last.rank_nodes[1]
