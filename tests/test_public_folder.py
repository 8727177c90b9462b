"""HPCQP_INSTANCES points the scripts and the tests at the public instances."""

import shutil
import sys
from pathlib import Path

import pytest

from tests.support import INSTANCES, ROOT, listed_instances, needs_shared, run

ALONE = ("--without", "gurobi", "--without", "scip")


def python(*arguments, folder, cwd, status=0):
    environment, program = {"HPCQP_INSTANCES": str(folder)}, Path(sys.executable).name
    return run(*arguments, program=program, env=environment, cwd=cwd, status=status)


@pytest.fixture
def public(tmp_path):
    (folder := tmp_path / "public/large").mkdir(parents=True)
    (folder / "a.in").write_text("2\n-7 5\n0 1\n1 0\n")
    (folder.parent / "optima.csv").write_text("file,sense,optimum\nlarge/a.in,min,-7\n")
    return folder.parent


@pytest.mark.parametrize("name", ["job", "ranks", "solvers", "verify"])
def test_a_missing_instance_names_the_variable(tmp_path, public, name):
    script = ROOT / f"scripts/benchmark_{name}.py"
    done = python(script, "large", "spar", folder=public, cwd=tmp_path, status=2)
    assert f"spar is neither here nor in {public}; set HPCQP_INSTANCES" in done.stderr


def test_a_table_beside_the_instances_gives_the_sense_and_the_optimum(tmp_path, public):
    def benchmark(*arguments, status=0):
        script = ROOT / "scripts/benchmark_solvers.py"
        return python(
            script, "large", *ALONE, *arguments, folder=public, cwd=tmp_path, status=status
        )

    assert "| large | hpcqp | 1/1 | 0 |" in benchmark().stdout
    (public / "large/a.in").write_text("2\n-6 5\n0 1\n1 0\n")
    assert "WRONG" in benchmark("--sense", "min", status=1).stderr
    assert "WRONG" not in benchmark("--sense", "max").stderr

    (public / "large/a.in").write_text("2\n-8 5\n0 1\n1 0\n")
    assert "WRONG" in benchmark(status=1).stderr
    (public / "optima.csv").write_text("file,sense,optimum,source\nlarge/a.in,min,-7,best known\n")
    assert "WRONG" not in benchmark().stderr


def test_a_path_that_exists_here_comes_first(tmp_path, public):
    (tmp_path / "large").mkdir()
    shutil.copy(ROOT / "inputs/rand020-100-1.in", tmp_path / "large")
    done = python(ROOT / "scripts/benchmark_verify.py", "large", folder=public, cwd=tmp_path)
    assert "| rand020-100-1 | optimal |" in done.stdout


def test_tests_skip_with_a_reason_that_names_the_variable(tmp_path):
    arguments = ("-m", "pytest", "tests/formats/test_public_instances.py", "-p", "no:cacheprovider")
    done = python(*arguments, folder=tmp_path / "absent", cwd=ROOT)
    assert "set HPCQP_INSTANCES" in done.stdout and "passed" not in done.stdout


@needs_shared
def test_every_listed_instance_is_there():
    assert [row for row in listed_instances() if not (INSTANCES / row["file"]).is_file()] == []
