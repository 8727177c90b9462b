"""Telling a parallel launch from a serial one, and a launcher that does not suit the library."""

import os
import pty
import shlex
import shutil
import subprocess
import sys

import pytest

from hpcqp.parallel.launchers import current_launch
from tests.support import command_line, run
from tests.survival.running import EASY, Job, saved

BATCH = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
STEP = BATCH | {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "4"}
PMI2_STEP = STEP | {"PMI_RANK": "0", "PMI_SIZE": "4"}
PTY_STEP = PMI2_STEP | {"SLURM_PTY_PORT": "1"}
HYDRA = {"MPI_LOCALNRANKS": "2", "PMI_RANK": "1", "PMI_SIZE": "2"}
OPEN_MPI = {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}
PRINT_SIZE = "from hpcqp.parallel.launchers import current_launch; print(current_launch().size)"


@pytest.mark.parametrize(
    ("variables", "launch"),
    [
        ({}, (0, 1)),
        (BATCH, (0, 1)),
        ({"JOB_ID": "7", "NSLOTS": "4"}, (0, 1)),
        (STEP | {"SLURM_PROCID": "3"}, (3, 4)),
        (STEP | HYDRA, (1, 2)),
        (PMI2_STEP | OPEN_MPI, (0, 2)),
        ({"PMIX_RANK": "2"}, (2, None)),
    ],
)
def test_the_innermost_launcher_counts(monkeypatch, variables, launch):
    monkeypatch.setattr(os, "environ", variables)
    assert current_launch() == launch


@pytest.mark.parametrize(
    ("step", "task", "variables", "size"),
    [
        ("7.0", "script", PMI2_STEP, 4),
        ("7.0", "shell on a terminal", PTY_STEP, 1),
        ("7.0", "shell on a terminal", PTY_STEP | HYDRA, 2),
        ("7.0", "script on a terminal", PTY_STEP, 4),
        ("7.1", "script", PTY_STEP, 4),
        ("8.batch", "script", PMI2_STEP, 1),
    ],
    ids=["step", "shell", "mpiexec-in-shell", "pty-step", "srun-in-shell", "sbatch-from-a-step"],
)
def test_a_shell_inside_a_slurm_step_is_no_rank(step, task, variables, size):
    """The processes and variables are those seen under Slurm 22.05."""
    line = f"SLURM_TASK_PID=$$ {shlex.join([sys.executable, '-c', PRINT_SIZE])}; exit\n"
    daemon = [f"slurmstepd: [{step}]", "-c", '"$@"; exit', "-"]
    session = ["setsid", "--wait", *["--ctty"] * ("terminal" in task)]
    program = ["sh", "-c", line] if "script" in task else ["sh", "-i"]
    keyboard, device = pty.openpty()
    with open(keyboard, "w") as keys, open(device) as stdin:
        print(line, file=keys, flush=True)
        printed = subprocess.check_output(
            daemon + session + program,
            executable="/bin/sh",
            env=os.environ | variables,
            stdin=stdin,
            timeout=120,
        )
    assert int(printed) == size


@pytest.mark.parametrize(
    "variables", [STEP, OPEN_MPI, STEP | {"PMIX_RANK": "0"}], ids=["srun", "mpirun", "pmix"]
)
def test_a_launcher_that_does_not_match_is_refused_before_writing(out, tmp_path, variables):
    done = run("solve", saved(tmp_path, EASY), "-o", out, env=variables, status=1)
    (line,) = done.stderr.splitlines()
    assert "does not match the MPI library (MPICH" in line and "srun --mpi=pmi2" in line
    assert not out.exists()


@pytest.mark.skipif(not shutil.which("mpirun.openmpi"), reason="Open MPI is not installed")
def test_the_real_mpirun_of_another_library_is_refused(out, tmp_path):
    launcher = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", 2]
    with Job(words=[*launcher, *command_line("solve", saved(tmp_path, EASY), "-o", out)]) as job:
        assert "does not match the MPI library" in job.finish(1)
    assert not out.exists()
