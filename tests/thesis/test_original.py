"""`sdpbb`, `psdpbb` and param.sdpbb."""

import json
import re
import shutil
import signal
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

import hpcqp
from hpcqp.cli.original import sdpbb
from hpcqp.cli.original_parameters import Parameters, read_parameters
from hpcqp.cli.original_run import run_original
from hpcqp.formats import thesis
from tests.support import command_line, run
from tests.thesis.nodes import FIGURE_A1

OCTAVE = shutil.which("octave-cli") or shutil.which("octave")
_STATEMENT = re.compile(r"(\w+)(\(end \+ 1, :\))? = (.*);")


def variables(script):
    """What the script defines. Each line must be a comment or one of its two statements."""
    found = {}
    for line in script.splitlines():
        if not line.startswith("%"):
            name, appends, text = _STATEMENT.fullmatch(line).groups()
            numbers = text.replace(";", ",").replace("zeros(0, 2)", "[]")
            value = text[1:-1] if text.startswith("'") else json.loads(numbers)
            found[name] = [*found[name], value] if appends else value
    return found


def random_input(n, constant=0.0):
    rng = np.random.default_rng(n)
    Q = 5 * rng.normal(size=(n, n))
    return thesis.write(hpcqp.BoxQP(Q + Q.T, rng.normal(size=n), -1, 1, constant))


@pytest.fixture
def in_process(tmp_path, monkeypatch, capsys):
    """Runs the program on a text, with a param.sdpbb if one is given."""

    def solve(text, parameters=None, relaxation="diag", branching="sensitivity"):
        monkeypatch.chdir(tmp_path)
        (tmp_path / "input").write_text(text)
        if parameters is not None:
            (tmp_path / "param.sdpbb").write_text(parameters)
        assert run_original(tmp_path / "input", relaxation, branching) == 0
        return variables(capsys.readouterr().out)

    return solve


@pytest.mark.parametrize(
    ("program", "ranks", "flags", "method"),
    [
        ("sdpbb", None, ["-full", "-noSens"], ("full", "longest")),
        ("psdpbb", 3, ["-diag", "-sens"], ("diag", "sensitivity")),
    ],
)
def test_figure_a1_is_solved_with_the_default_parameters(program, ranks, flags, method, tmp_path):
    (tmp_path / "randQP4.txt").write_text(FIGURE_A1)
    found = variables(run("randQP4.txt", *flags, program=program, ranks=ranks, cwd=tmp_path).stdout)
    assert (found["maxsplit"], found["abserror"], found["printlevel"]) == (5000, 0.1, 1)
    assert (found["relaxation"], found["branching"]) == method
    assert (found["status"], found["processors"]) == ("optimal", ranks or 1)
    assert found["lowerBound"] <= -66.6941 <= found["upperBound"] < found["lowerBound"] + 0.1
    assert found["minimizer"] == pytest.approx([-1, 1, -1, -1], abs=1e-3)
    assert len(found["boundRecord"]) == found["iterations"] + 1
    assert [path.name for path in tmp_path.iterdir()] == ["randQP4.txt"]


@pytest.mark.parametrize("branching", ["sensitivity", "longest"])
def test_bound_record_has_the_bounds_after_each_split(branching, in_process, tmp_path):
    found = in_process(random_input(12), branching=branching)
    result = hpcqp.solve(
        hpcqp.read(tmp_path / "input"), textbook=True, branching=branching, abs_gap=0.1, rel_gap=0
    )
    last_rows = {row.splits: [row.objective, row.bound] for row in result.history}
    assert found["iterations"] == result.splits > 3
    assert found["boundRecord"] == list(last_rows.values())
    assert found["boundRecord"][-1] == [found["upperBound"], found["lowerBound"]]


@pytest.mark.parametrize("maxsplit", [0, 3])
def test_maxsplit_stops_after_a_whole_iteration(maxsplit, in_process):
    found = in_process(random_input(12), f"maxsplit {maxsplit}\n", branching="longest")
    assert (found["status"], found["iterations"]) == ("maxsplit", maxsplit)
    assert (found["subproblems"], len(found["boundRecord"])) == (2 * maxsplit + 1, maxsplit + 1)


@pytest.mark.parametrize("constant", [0, 500])  # a negative optimum, and a positive one
def test_relerror_stops_at_the_first_gap_below_that_share_of_the_lower_bound(constant, in_process):
    found = in_process(random_input(12, constant), "relerror 0.05\n", branching="longest")
    upper, lower = np.transpose(found["boundRecord"])
    met = upper - lower < 0.05 * np.abs(lower)
    assert (found["status"], found["abserror"]) == ("optimal", 0)
    assert met.tolist() == [False] * found["iterations"] + [True]


def test_printlevel_0_leaves_out_the_record(in_process):
    found = in_process(FIGURE_A1, "printlevel 0\nabserror 100\n")
    assert "boundRecord" not in found
    assert (found["status"], found["iterations"]) == ("optimal", 0)


def test_a_signal_ends_the_run_with_the_bounds_so_far(tmp_path):
    (tmp_path / "input").write_text(random_input(60))
    words = command_line("input", "-diag", "-noSens", program="sdpbb")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=tmp_path, text=True, **pipes) as process:
        next(line for line in process.stdout if line.startswith("boundRecord(end"))
        process.send_signal(signal.SIGTERM)
        rest, errors = process.stdout.read(), process.stderr.read()
    found = variables("boundRecord = zeros(0, 2);\n" + rest)
    assert (process.returncode, found["status"]) == (1, "interrupted")
    assert found["lowerBound"] < found["upperBound"]
    assert "stopped by SIGTERM" in errors


@pytest.mark.skipif(OCTAVE is None, reason="Octave is not installed")
def test_octave_runs_the_output_whatever_the_file_is_called(tmp_path):
    name = "it's é%{ '); injected = 1; x=('\\\ninjected = 2;\r.txt"
    (tmp_path / name).write_text(random_input(12))
    output = run(name, "-diag", "-sens", program="sdpbb", cwd=tmp_path).stdout
    (tmp_path / "output.m").write_text(output)
    show = (
        "output; disp(exist('injected')); disp(inputFile); disp(status);"
        "disp(mat2str(size(minimizer))); printf('%.17g\\n', boundRecord');"
    )
    done = subprocess.run(
        [OCTAVE, "--norc", "--quiet", "--eval", show], cwd=tmp_path, capture_output=True, text=True
    )
    lines, spelled_name = done.stdout.splitlines(), name.replace("\n", r"\n").replace("\r", r"\r")
    assert lines[:4] == ["0", spelled_name, "optimal", "[12 1]"], done.stderr
    assert list(map(float, lines[4:])) == np.ravel(variables(output)["boundRecord"]).tolist()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-sens"], "give either -diag or -full"),
        (["-diag", "-full", "-sens"], "give either -diag or -full"),
        (["-diag"], "give either -sens or -noSens"),
        (["-diag", "-sens", "-noSens"], "give either -sens or -noSens"),
        (["-block", "-sens"], "-block"),
    ],
)
def test_a_wrong_command_line_is_refused(flags, cause):
    done = CliRunner().invoke(sdpbb, ["input", *flags])
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


@pytest.mark.parametrize("file", ["missing", "short", "."])
def test_a_bad_input_file_prints_no_script(file, tmp_path, capsys):
    (tmp_path / "short").write_text(FIGURE_A1.removesuffix("-1.146471\n"))
    assert run_original(tmp_path / file, "diag", "longest") == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert re.fullmatch(f"error: {re.escape(str(tmp_path))}.*\n", printed.err)


def test_a_bad_parameter_is_reported_once_on_several_ranks(tmp_path):
    (tmp_path / "input").write_text(FIGURE_A1)
    (tmp_path / "param.sdpbb").write_text("maxsplit many\n")
    done = run("input", "-diag", "-sens", program="psdpbb", ranks=2, cwd=tmp_path, status=2)
    assert (done.stdout, done.stderr) == (
        "",
        "error: param.sdpbb: line 1: 'many' is not a number\n",
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", (5000, 0.1, 0, 1)),
        (b"maxsplit\t5000\nabserror\t0.1\nprintlevel\t1\n", (5000, 0.1, 0, 1)),
        (b"maxsplit 70\nrelerror 0.01\nprintlevel 0", (70, 0, 0.01, 0)),
        (b"relerror 1e-3\nabserror 2\n", (5000, 2, 0.001, 1)),
        (b"% mine\n\nMaxSplit = 1e3; # enough\n  abserror: 0,5 % wide\n", (1000, 0.5, 0, 1)),
        ("maxsplit 7\r\nabserror 1\r\n".encode("utf-16"), (7, 1, 0, 1)),
    ],
)
def test_parameters_are_read_as_people_write_them(content, expected, tmp_path):
    (tmp_path / "param.sdpbb").write_bytes(content)
    assert read_parameters(tmp_path / "param.sdpbb") == Parameters(*expected)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("abserr 0.1", "'abserr' is not one of maxsplit, abserror, relerror, printlevel"),
        ("abserror", "expected a name and a value"),
        ("abserror 0.1 0.2", "expected a name and a value"),
        ("abserror -1", "abserror must be a number of 0 or more"),
        ("abserror nan", "'nan' is not a number"),
        ("relerror 1%", "write a share such as 0.01"),
        ("relerror 1 %", "write a share such as 0.01"),
        ("relerror 1% # of the bound", "write a share such as 0.01"),
        ("maxsplit 2.5", "maxsplit must be a whole number"),
        ("maxsplit 5,000", "ambiguous"),
        ("maxsplit 5.000", "ambiguous"),
        ("printlevel 1", "printlevel is given twice"),
    ],
)
def test_a_bad_parameter_names_its_line(line, cause, tmp_path):
    (tmp_path / "param.sdpbb").write_text(f"printlevel 0\n{line}\n")
    with pytest.raises(hpcqp.InputError, match=f"param.sdpbb: line 2: .*{cause}"):
        read_parameters(tmp_path / "param.sdpbb")
