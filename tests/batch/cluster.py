"""A real Slurm or Grid Engine, and the commands that differ between the two."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.batch.helpers import until
from tests.support import BIN

HERE = Path(__file__).parent
# A login shell's: the virtual environment is not on it.
PLAIN_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
_PROGRAMS = {
    "slurm": ("slurmctld", "slurmd", "munged", "slurmdbd", "mariadbd", "sbatch", "ip", "unshare"),
    "sge": ("sge_qmaster", "sge_execd", "qsub", "ip", "unshare"),
}


class Cluster:
    def __init__(self, name, agent):
        self.name, self._agent = name, agent

    def run(self, *words, cwd=None, status=0):
        words = [str(word) for word in words]
        request = {"args": words, "cwd": cwd and str(cwd), "timeout": 400}
        print(json.dumps(request), file=self._agent.stdin, flush=True)
        done = subprocess.CompletedProcess(words, *json.loads(self._agent.stdout.readline()))
        assert status is None or done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def hpcqp(self, *words, **options):
        return self.run(BIN / "hpcqp", *words, **options)

    def submit(self, clone, script, *arguments, ranks=None, flags=()):
        if self.name == "slurm":
            command = ["sbatch", "--parsable", *(["-n", ranks] if ranks else [])]
        else:
            command = ["qsub", "-terse", *(["-pe", "mpich", ranks] if ranks else [])]
        done = self.run(*command, *flags, f"{self.name}/{script}", *arguments, cwd=clone)
        return done.stdout.strip()

    def queue(self):
        return self.run(*(["squeue", "-h"] if self.name == "slurm" else ["qstat"])).stdout

    def drain(self):
        until(lambda: not self.queue(), explain=self.queue)

    def start_now(self, job_id):
        if self.name == "slurm":
            self.run("scontrol", "update", f"job={job_id}", "StartTime=now")
        else:
            self.run("qalter", "-a", "200101010000", job_id)

    def cancel(self, job_id):
        self.run("scancel" if self.name == "slurm" else "qdel", job_id)

    def cancel_all(self):
        self.run("scancel" if self.name == "slurm" else "qdel", "-u", "root", status=None)

    def warn(self, job_id):
        """Have the scheduler send USR1, as it does before the wall time."""
        if self.name == "slurm":
            self.run("scancel", "--batch", "--signal=USR1", job_id)
        else:  # the job is gone long before the suspension that this announces
            self.run("qmod", "-sj", job_id)

    def signal_solver(self, name, folder):
        """Signal the ranks, and only those, that work on an instance in `folder`."""
        listing = self.run("ps", "-A", "-ww", "-o", "pid=,comm=,args=").stdout.splitlines()
        rows = [line.split(None, 2) for line in listing if str(folder) in line]
        ranks = [pid for pid, program, _ in rows if program.startswith(("python", "hpcqp"))]
        self.run("kill", f"-{name}", *ranks)


@contextmanager
def started(name, log_path, **variant):
    """`variant` sets the variables that the scheduler's script describes."""
    if reason := _obstacle(name):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with (
        open(log_path, "w") as log,
        subprocess.Popen(
            ["bash", HERE / f"with-{name}.sh", sys.executable, "-P", HERE / "agent.py"],
            env={k: v for k, v in os.environ.items() if k != "VIRTUAL_ENV"}
            | {"PATH": PLAIN_PATH}
            | variant,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        ) as agent,
    ):
        assert agent.stdout.readline() == "ready\n", log_path.read_text()
        yield Cluster(name, agent)


def _obstacle(name):
    absent = [program for program in _PROGRAMS[name] if not shutil.which(program, path=PLAIN_PATH)]
    if absent:
        return f"{name} needs {', '.join(absent)}; .ci/packages.sh installs them"
    probe = ["unshare", "--net", "--uts", "--ipc", "--mount", "--pid", "--fork", "--mount-proc"]
    if os.geteuid() != 0 or subprocess.run([*probe, "true"], capture_output=True).returncode:
        return f"{name} is started in namespaces, which needs root and a kernel that allows them"
    return None
