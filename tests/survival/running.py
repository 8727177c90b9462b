"""Instances of known difficulty, and runs that can be watched and signalled."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

import hpcqp
from hpcqp import verify
from hpcqp.model.generator import random_instance
from hpcqp.store.instances import write_instance
from hpcqp.store.results import read_result
from tests.support import command_line

# The thesis's plain method, so that searches stay long however fast the default becomes.
WEAK_OPTIONS = {"textbook": True, "branching": "longest"}
WEAK = ("--textbook", "--branching", "longest")
EASY = random_instance(5, 75, 1)
SHORT = random_instance(10, 75, 1)  # tens of nodes
LONG = random_instance(25, 75, 1)  # hundreds
ENDLESS = random_instance(50, 100, 1)
PATIENCE_SECONDS = 300


def saved(folder, problem, name=None):
    path = folder / f"{name or problem.name}.h5"
    write_instance(path, problem)
    return path


@cache
def optimum(problem):
    """From an uninterrupted search by another method, with its proof checked."""
    result = hpcqp.solve(problem, rel_gap=1e-6)
    assert verify(result).valid
    return result.objective


def assert_sound(result):
    """Its proof holds, and its point and bound enclose the optimum of a maximised instance."""
    assert verify(result).valid
    if result.problem.hash == ENDLESS.hash:
        return
    best = optimum(next(each for each in (EASY, SHORT, LONG) if each.hash == result.problem.hash))
    assert result.objective <= best + 1e-6 * abs(best) and result.bound >= best
    if result.status == "optimal":
        assert result.objective == pytest.approx(best, rel=result.options.rel_gap)


def checkpoints(folder):
    return sorted(folder.glob("checkpoints/*.h5"))


def temporaries(folder):
    return sorted(folder.rglob(".*.tmp"))


def results(folder):
    """In the order in which a resumed search writes them."""
    return sorted(map(read_result, folder.glob("*.h5")), key=lambda run: (run.nodes, run.seconds))


def process_fields(pid):
    """Those of /proc/PID/stat from the state on, or None if the process is gone."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return None


def is_running(pid):
    return (process_fields(pid) or "Z")[0] != "Z"


def descendants(pid):
    found = []
    for file in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in map(int, file.read_text().split()):
                found += [child, *descendants(child)]
    return found


class Job:
    """A command in the background. Leaving the block kills whatever is left of it."""

    def __init__(self, *arguments, ranks=None, env=None, words=None):
        self._words = [str(word) for word in words or command_line(*arguments, ranks=ranks)]
        self._env = os.environ | (env or {})

    def __enter__(self):
        self._output = tempfile.TemporaryFile()
        self._start()
        return self

    def __exit__(self, *_error):
        self.kill()
        self._output.close()

    @property
    def log(self):
        return os.pread(self._output.fileno(), 2**24, 0).decode()

    def wait_for(self, condition, pause=0.005):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert not self.has_ended(), f"it ended too soon:\n{self.log}"
            assert time.monotonic() < deadline, f"it never got there:\n{self.log}"
            time.sleep(pause)

    def has_ended(self):
        if self.process.poll() is not None and "invalid bandwidth" in self.log:
            self._start()  # MPI_Init's own rare failure, after which job scripts retry too
        return self.process.poll() is not None

    def finish(self, status, seconds=PATIENCE_SECONDS):
        self.process.wait(seconds)
        if not self.has_ended():
            self.process.wait(seconds)
        assert status is None or self.process.returncode == status, self.log
        return self.log

    def rank(self, number):
        """The process id of one of mpiexec's ranks."""
        mark = f"PMI_RANK={number}".encode()
        return next(
            pid
            for pid in descendants(self.process.pid)
            if mark in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
        )

    def kill(self):
        if self.process.poll() is None:
            family = [*reversed(descendants(self.process.pid)), self.process.pid]
            for pid in family:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            self.process.wait()
            while any(map(is_running, family)):
                time.sleep(0.005)

    def _start(self):
        self._output.seek(0)
        self._output.truncate()
        self.process = subprocess.Popen(
            self._words,
            env=self._env,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
        )
