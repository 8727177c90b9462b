"""The package as users get it: built, installed outside the checkout, and run from there."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import hpcqp
from hpcqp.model.generator import random_instance
from tests.support import BIN, ROOT, run

PACKAGED = ("setup.cfg", "pyproject.toml", "README.md")


def call(*words, **settings):
    done = subprocess.run(
        list(map(str, words)), stdin=subprocess.DEVNULL, capture_output=True, text=True, **settings
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_wheel(source):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next(source.glob("dist/*.whl"))


def as_git_url(source):
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (("init",), ("add", "."), (*author, "commit", "-m", "All")):
        call("git", *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_an_installed_copy_runs_the_main_job(tmp_path, tmp_path_factory, package):
    source, target, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    shutil.copytree(ROOT / "hpcqp", source / "hpcqp", ignore=shutil.ignore_patterns("__pycache__"))
    for name in PACKAGED:
        shutil.copy(ROOT / name, source)
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    call(sys.executable, "-m", "pip", "install", *offline, "--target", target, package(source))
    shutil.rmtree(source)
    work.mkdir()

    environment = os.environ | {
        "PYTHONPATH": str(target),
        "NUMBA_CACHE_DIR": str(tmp_path_factory.getbasetemp() / "installed-kernels"),
    }

    def installed(*words, launcher=()):
        line = (*launcher, sys.executable, target / "bin/hpcqp", *words)
        return call(*line, cwd=work, env=environment)

    where = "import hpcqp; print(hpcqp.__file__)"
    assert call(sys.executable, "-c", where, cwd=work, env=environment).startswith(str(target))
    installed("generate", "--size", 20, "--density", 80, "--seed", 1, "-o", "a.in")
    installed("convert", "a.in")
    installed("solve", "inputs/", launcher=(BIN / "mpiexec", "-n", 2))
    (answer,) = json.loads(installed("report", "results/", "--format", "json", "--html", "r.html"))
    installed("sweep", "inputs/", "--scheduler", "slurm", "--procs", "1,2")
    assert (answer["status"], answer["ranks"]) == ("optimal", 2)
    optimum = hpcqp.solve(random_instance(20, 80, 1)).objective
    assert answer["objective"] == pytest.approx(optimum, rel=1e-4)
    assert (target / "hpcqp/py.typed").exists()


def test_the_shipped_inputs_come_from_the_generator():
    files = sorted(ROOT.glob("inputs/rand*.in"))
    assert files
    for file in files:
        size, density, seed = map(int, file.stem.removeprefix("rand").split("-"))
        assert hpcqp.read(file).hash == random_instance(size, density, seed).hash


def test_help_loads_no_numerical_library():
    imports = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "click" in loaded and loaded.isdisjoint({"numpy", "numba", "h5py", "mpi4py"})
