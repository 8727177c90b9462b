"""Real signals to real runs."""

import os
import random
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest

from hpcqp.store.checkpoints import read_checkpoint, read_stage
from hpcqp.store.seal import is_intact
from hpcqp.support.errors import InputError
from tests.survival.running import (
    EASY,
    ENDLESS,
    LONG,
    WEAK,
    Job,
    assert_sound,
    checkpoints,
    process_fields,
    results,
    saved,
    temporaries,
)


def solving(out, problem, *more, **how):
    path = saved(out.parent, problem)
    return Job("solve", path, "-o", out, *WEAK, "--checkpoint-every", 0, *more, **how)


def nodes_saved(out):
    with suppress(InputError):  # a file can be replaced as it is opened
        return max((read_stage(path).nodes for path in checkpoints(out)), default=0)
    return 0


@pytest.mark.parametrize(
    ("name", "ranks"),
    [("TERM", None), ("INT", None), ("XCPU", None), ("TERM", 2), ("INT", 2), ("USR1", 3)],
)
def test_a_signalled_run_checkpoints_and_resumes_to_the_optimum(solve, out, name, ranks):
    with solving(out, LONG, ranks=ranks) as job:
        job.wait_for(lambda: nodes_saved(out) >= 3)
        job.process.send_signal(getattr(signal, f"SIG{name}"))
        log = job.finish(75)
    assert f"Stopped by SIG{name}" in log and "Traceback" not in log
    (stopped,), stage = results(out), read_stage(*checkpoints(out))
    assert (stopped.status, stage.status) == ("interrupted", "interrupted")
    assert stopped.nodes == stage.nodes
    assert_sound(stopped)

    solve(LONG, "--resume")
    last = results(out)[-1]
    assert (last.status, last.search_id) == ("optimal", stopped.search_id)
    assert last.history[: len(stopped.history)] == stopped.history
    assert_sound(last)


def test_a_hail_of_signals_starts_no_more_and_keeps_the_limits(solve, out, tmp_path):
    limits = ("--time-limit", 1000, "--node-limit", 10**6)
    with solving(out, ENDLESS, saved(tmp_path, EASY), *limits) as job:
        job.wait_for(lambda: nodes_saved(out) >= 1)
        while not job.has_ended():
            for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
                job.process.send_signal(number)
            time.sleep(0.001)
        assert "Traceback" not in job.finish(75)
    assert [run.instance for run in results(out)] == [ENDLESS.name]
    assert read_stage(*checkpoints(out)).limits == (1000, 10**6)


def test_a_signal_to_one_worker_stops_the_job(out):
    with solving(out, ENDLESS, ranks=2) as job:
        job.wait_for(lambda: nodes_saved(out) >= 1)
        os.kill(job.rank(1), signal.SIGTERM)
        job.finish(75)
    assert read_stage(*checkpoints(out)).status == "interrupted"


def test_a_worker_that_does_not_answer_does_not_hold_up_the_checkpoint(out, tmp_path):
    with Job("solve", saved(tmp_path, ENDLESS), "-o", out, *WEAK, ranks=2) as job:
        job.wait_for(lambda: job.log.count("%") >= 2)
        os.kill(job.rank(1), signal.SIGSTOP)
        rows = job.log.count("%")
        job.wait_for(lambda: job.log.count("%") > rows)  # by now it has been given a node
        os.kill(job.rank(0), signal.SIGTERM)
        job.wait_for(lambda: checkpoints(out))
        assert read_stage(*checkpoints(out)).seconds < 60  # so it was not the timer's
        os.kill(job.rank(1), signal.SIGCONT)
        job.finish(75)


@pytest.mark.parametrize("moment", ["importing", "compiling"])
def test_a_signal_before_the_search_loses_nothing(solve, out, tmp_path, moment):
    solve(LONG, "--node-limit", 3)
    before = {path: path.read_bytes() for path in out.rglob("*.h5")}
    cache = tmp_path / "cache"
    env = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR"), str(cache))
    cache.mkdir()
    with solving(out, LONG, "--resume", env=env) as job:
        maps = Path(f"/proc/{job.process.pid}/maps")
        job.wait_for(
            lambda: "compiling" in job.log if moment == "compiling" else "numpy" in maps.read_text()
        )
        job.process.send_signal(signal.SIGINT)
        assert "Traceback" not in job.finish(75)
    assert {path: path.read_bytes() for path in out.rglob("*.h5")} == before
    assert len(list(cache.rglob("*.nbc"))) < 3  # it did not go on compiling


def test_two_runs_in_one_folder_keep_a_checkpoint_each(out):
    with solving(out, ENDLESS) as first:
        first.wait_for(lambda: nodes_saved(out) >= 1)
        with solving(out, ENDLESS, "--resume") as second:
            second.wait_for(lambda: "Resuming" in second.log)
            for job in (first, second):
                job.process.terminate()
                job.finish(75)
    assert sorted(read_stage(path).nodes for path in checkpoints(out)) == [
        run.nodes for run in results(out)
    ]


def halted_while_writing(pid, out):
    if not temporaries(out / "checkpoints"):
        return False
    os.kill(pid, signal.SIGSTOP)
    while process_fields(pid)[0] not in "TZ":
        time.sleep(0.001)
    if temporaries(out / "checkpoints"):
        return True
    os.kill(pid, signal.SIGCONT)
    return False


def test_twenty_kills_leave_no_unreadable_file_and_no_wrong_answer(solve, tmp_path):
    chance, out, kills, most_nodes = random.Random(4), tmp_path / "0", 0, 0
    while kills < 20:
        ranks, in_checkpoint = (2 if kills % 5 == 4 else None), kills % 3 == 0
        with solving(out, LONG, "--resume", ranks=ranks) as job:
            job.wait_for(lambda: LONG.name in job.log)
            if in_checkpoint:
                writer = job.rank(0) if ranks else job.process.pid
                job.wait_for(
                    lambda out=out, writer=writer: (
                        halted_while_writing(writer, out) or "Status" in job.log
                    ),
                    pause=0.0002,
                )
            else:
                time.sleep(chance.uniform(0, 0.25))
        for path in checkpoints(out):
            assert is_intact(path) and read_checkpoint(path).problem.hash == LONG.hash
        assert len(temporaries(out)) <= 2 and len(checkpoints(out)) <= 2
        if finished := results(out):  # then another search takes the remaining kills
            assert_sound(*finished)
            out, most_nodes = tmp_path / str(int(out.name) + 1), 0
            continue
        assert nodes_saved(out) >= most_nodes
        assert temporaries(out) or not in_checkpoint
        kills, most_nodes = kills + 1, nodes_saved(out)

    solve(LONG, "--resume", folder=out)
    (last,) = results(out)
    assert last.status == "optimal" and last.nodes == last.rank_nodes.sum()
    assert_sound(last)
    assert not checkpoints(out) and not temporaries(out)
