"""`hpcqp doctor`."""

import os
import re

from hpcqp.doctor import site
from hpcqp.doctor.mpi import check_mpi
from tests.support import BIN, run
from tests.survival.running import EASY, saved


def program(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def unmatched_launcher(folder):
    """Starts two processes that know nothing of each other."""
    return program(folder / "mpiexec", 'shift 2; "$@"; "$@"')


def test_a_sound_installation_passes_and_needs_no_compiling_afterwards(tmp_path):
    report = run("doctor", cwd=tmp_path, env={"PATH": f"{BIN}:{os.defpath}"}).stdout
    subjects = set(re.findall(r"^ok +(\w+)", report, re.MULTILINE))
    assert subjects == {"MPI", "Launcher", "BLAS", "Kernels", "Results", "Scheduler"}
    assert not list(tmp_path.iterdir())
    assert run("solve", saved(tmp_path, EASY), "--quiet", cwd=tmp_path).stderr == ""


def test_each_problem_has_its_remedy(tmp_path):
    launcher = unmatched_launcher(tmp_path)
    report = run("doctor", "--launcher", launcher, "-o", launcher / "results", status=1).stdout
    found = re.findall(r"^problem +(\w+) +(.*)\n +Remedy +\w", report, re.MULTILINE)
    assert [subject for subject, _ in found] == ["Launcher", "Results"]
    assert "each on their own" in found[0][1] and "not a folder" in found[1][1]
    assert "2 problems" in report


def test_a_foreign_mpiexec_first_on_the_path_is_pointed_out(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{unmatched_launcher(tmp_path).parent}:{os.defpath}")
    _, own, foreign = check_mpi(None)
    assert (own.level, foreign.level) == ("ok", "warning") and str(BIN) in foreign.remedy


def test_a_missing_launcher_or_library_is_named(tmp_path, monkeypatch):
    _, launcher = check_mpi([str(tmp_path / "absent")])
    assert launcher.level == "problem" and "No such file" in launcher.text
    monkeypatch.setenv("MPI4PY_LIBMPI", str(tmp_path / "absent.so"))
    (library,) = check_mpi(None)
    assert library.level == "warning" and "pip install mpich" in library.remedy
    assert "--workers" in library.text


def test_missing_scheduler_commands_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (none,) = site.check_schedulers()
    assert none.level == "ok" and "--scheduler local" in none.text
    for name in ("sbatch", "squeue", "scancel"):
        program(tmp_path / name, "exit 1")
    (partial,) = site.check_schedulers()
    assert partial.level == "warning" and "without scontrol" in partial.text


def test_a_small_disk_gets_a_warning(private_disk):
    assert site.check_results_folder(private_disk("size=1m")).level == "warning"
