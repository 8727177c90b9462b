"""`convert`, `generate`, and the folders that every command reads."""

import numpy as np
import pytest
from click.testing import CliRunner

import hpcqp
from hpcqp.cli.main import main
from hpcqp.model.generator import random_instance
from hpcqp.runs.instances import InstanceBatch
from hpcqp.store.files import create
from tests.formats.samples import LP, MIXED, SAMPLES, SPAR
from tests.support import enumerated_optimum, json_lines, run

OTHER = SPAR.replace("120", "121")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def put(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)

    return put


def invoke(line, status=0):
    done = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def test_a_bad_file_costs_one_line_and_the_rest_are_converted(here, tmp_path):
    here({"bad.in": SPAR.replace("27", "x"), "good.in": SPAR})
    done = run("convert", "bad.in", "absent.in", "good.in", status=2)
    assert done.stderr.splitlines() == [
        "error: absent.in: No such file or directory",
        "error: bad.in: line 2: 'x' is not a number",
    ]
    assert done.stdout == "good.in (n = 3, max) -> inputs/good.h5\n"
    assert [path.name for path in (tmp_path / "inputs").iterdir()] == ["good.h5"]
    assert hpcqp.read("inputs/good.h5").hash == SAMPLES["a.in"][1].hash


@pytest.mark.parametrize("flags", ["", "--force", "--to lp"])
def test_two_inputs_with_one_name(here, tmp_path, flags):
    here({"one/a.in": SPAR, "two/a.in": OTHER, "three/a.in": SPAR})
    done = invoke(f"convert one two three {flags}", status=2)
    (error,) = done.stderr.splitlines()
    assert "two/a.in" in error and "one/a.in" in error
    (kept,) = (tmp_path / "inputs").iterdir()
    assert hpcqp.read(kept).Q[2, 2] == 120


@pytest.mark.parametrize("to", ["h5", "mps"])
def test_an_earlier_file_is_replaced_only_by_force(here, to):
    here({"a.in": SPAR})
    invoke(f"convert a.in --to {to}")
    invoke(f"convert a.in --to {to}")
    assert "--force" in invoke(f"convert a.in --to {to} --sense min", status=2).stderr
    assert hpcqp.read(f"inputs/a.{to}").sense == "max"
    invoke(f"convert a.in --to {to} --sense min --force")
    assert hpcqp.read(f"inputs/a.{to}").sense == "min"


def test_quiet_keeps_warnings(here):
    here({"a.txt": "2\n1 2\n4 3\n0 7\n9\n"})
    assert "note: a.txt: read in the thesis's format" in invoke("convert a.txt").stderr
    (line,) = invoke("convert a.txt --quiet").output.splitlines()
    assert line.startswith("warning: a.txt: Q is not symmetric")


def test_a_folder_gives_its_instances_in_order(here, tmp_path, capsys):
    litter = (".hidden", "README.md", "LICENSE", "a.in~", "job.o123", "slurm-1.out", "optima.csv")
    here({f"set/{name}": "file,value\n" for name in litter})
    here({"set/b.lp": LP, "set/a.in": SPAR, "set/c.csv": OTHER.replace(" ", ",")})
    with create(tmp_path / "set" / "run.h5", "result"):
        pass
    batch = InstanceBatch([tmp_path / "set"], None, None)
    assert [problem.name for problem in batch] == ["a", "b", "c"]
    assert ([path.name for path in batch.files], batch.failed) == (["a.in", "b.lp", "c.csv"], 0)
    assert "passed over job.o123, optima.csv, run.h5, slurm-1.out" in capsys.readouterr().err


def test_an_empty_folder_is_an_error(here):
    here({"set/README": "nothing yet"})
    assert "set: no instance files" in invoke("convert set", status=2).stderr


def test_a_converted_instance_counts_once(here, tmp_path, capsys):
    def contents():
        batch = InstanceBatch([tmp_path / "inputs"], None, None, quiet=True)
        return [(path.name, problem.sense) for path, problem in batch.items()]

    here({"inputs/a.in": SPAR})
    invoke("convert inputs")
    assert contents() == [("a.h5", "max")] and not capsys.readouterr().err

    invoke("convert inputs/a.in --sense min --force")
    assert contents() == [("a.h5", "min")] and "with sense min" in capsys.readouterr().err

    here({"inputs/a.in": OTHER})
    assert contents() == [("a.h5", "min"), ("a.in", "max")]
    assert "different problems" in capsys.readouterr().err

    invoke("convert inputs --force")
    assert contents() == [("a.h5", "max")] and hpcqp.read("inputs/a.h5").Q[2, 2] == 121


def test_generate_writes_to_stdout_a_file_or_a_folder(tmp_path):
    command = "generate --size 6 --density 50 --seed 3"
    text = invoke(command).stdout
    invoke(f"{command} -o mine.in")
    invoke(f"{command} -o new/")
    assert (tmp_path / "mine.in").read_text() == text
    assert hpcqp.read("new/rand006-050-3.in").hash == random_instance(6, 50, 3).hash
    assert "--force" in invoke("generate --size 7 -o mine.in", status=2).stderr
    assert (tmp_path / "mine.in").read_text() == text


@pytest.mark.parametrize(
    "flags", ["--size 0", "--size 99999", "--density 101", "--density nan", "--seed -1", "-o a.lp"]
)
def test_generate_refuses(flags):
    assert invoke(f"generate --size 3 {flags}", status=2).stderr.startswith("error: ")


def test_a_seed_gives_the_same_instance_for_ever():
    assert invoke("generate --size 4 --density 50 --seed 1").stdout == (
        "4\n38 -49 0 -48\n0 2 0 42\n2 33 39 0\n0 39 0 0\n42 0 0 0\n"
    )


@pytest.mark.parametrize("density", [0, 25, 100])
def test_generated_entries(density):
    problem = random_instance(200, density, 1)
    assert (problem.Q != 0).mean() == pytest.approx(density / 100, abs=0.01)
    assert set(np.unique(problem.Q)) | {0} == (set(range(-50, 51)) if density else {0})
    assert problem.sense == "max"


def test_solve_gives_binary_values_under_the_users_names(here):
    here({"a.lp": LP, "bad.lp": LP.replace("End", "")})
    (result,) = json_lines(run("solve", "bad.lp", "a.lp", "--json", "--rel-gap", 1e-9, status=2))
    assert result["objective"] == pytest.approx(enumerated_optimum(MIXED))
    assert dict(zip(result["variable_names"], result["x"], strict=True)) == {
        "x[0]": -2,
        "on": 0,
        "y": 4,
    }


def test_generate_takes_a_name_without_an_extension_for_a_folder(tmp_path):
    run("generate", "--size", 3, "--density", 50, "--seed", 1, "-o", "new", cwd=tmp_path)
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["rand003-050-1.in"]
