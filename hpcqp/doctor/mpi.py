"""The MPI library against its launcher. Both run in other processes, for MPI may abort."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from hpcqp.doctor import Finding, probe
from hpcqp.support.errors import HpcqpError

_RANKS = 2
_PATIENCE_SECONDS = 60
_OWN_LAUNCHER = (
    "use the mpiexec of the MPI library above (load the same module, or activate the environment "
    "that has the mpich package); in a Slurm job `srun --mpi=pmi2` also suits MPICH"
)


def check_mpi(launcher: list[str] | None) -> Iterator[Finding]:
    """Without a `launcher`, the mpiexec beside this Python is tried, and the one on the PATH."""
    launchers = [launcher] if launcher else _usual_launchers()
    try:
        yield Finding("ok", "MPI library", _ask([], "library")[0])
    except HpcqpError as error:
        cause, _, remedy = str(error).partition("; ")
        text = f"{cause}, so a parallel run needs --workers"
        yield Finding("problem" if launcher else "warning", "MPI library", text, remedy)
        return
    if not launchers:
        yield Finding("warning", "Launcher", "no mpiexec on the PATH", _OWN_LAUNCHER)
    working = None
    for words in launchers:
        name, fault = shlex.join(words), _fault(words)
        if fault is None:
            working = name
            yield Finding("ok", "Launcher", f"{name} starts {_RANKS} ranks that see each other")
        elif working:
            remedy = f"use {working}, or put its folder first on the PATH"
            yield Finding("warning", "Launcher", f"{name}, first on the PATH: {fault}", remedy)
        else:
            yield Finding("problem", "Launcher", f"{name}: {fault}", _OWN_LAUNCHER)


def _usual_launchers() -> list[list[str]]:
    found = shutil.which("mpiexec", path=Path(sys.executable).parent), shutil.which("mpiexec")
    return list({os.path.realpath(path): [path] for path in found if path}.values())


def _fault(launcher: list[str]) -> str | None:
    try:
        answers = _ask([*launcher, "-n", str(_RANKS)])
    except HpcqpError as error:
        return str(error).partition("; ")[0]
    if answers != [str(_RANKS)]:
        return f"asked for {_RANKS} ranks, it starts processes that are each on their own"
    return None


def _ask(launcher: list[str], *question: str) -> list[str]:
    """The probe's answers, or an error with the most telling line of the output."""
    try:
        process = subprocess.Popen(
            [*launcher, sys.executable, "-P", "-m", probe.__name__, *question],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise HpcqpError(error.strerror) from None
    try:
        output = process.communicate(timeout=_PATIENCE_SECONDS)[0]
    except subprocess.TimeoutExpired:
        process.terminate()  # a launcher passes this on to its ranks, unlike KILL
        raise HpcqpError(f"no answer within {_PATIENCE_SECONDS} s") from None
    lines = [line.strip() for line in output.splitlines() if line.strip("- ")]
    answers = [line.partition(probe.ANSWER)[2] for line in lines if probe.ANSWER in line]
    if process.returncode == 0 and answers:
        return answers
    ours = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
    raise HpcqpError([*ours, *lines, f"it ended with status {process.returncode}, silently"][0])
