import json
import re
import signal
import subprocess
import sys
from fractions import Fraction

import h5py
import numpy as np
import pytest

import hpcqp
from hpcqp.interval import minimize_polynomial
from hpcqp.interval.arguments import options_first
from hpcqp.interval.plot import draw, plot_image
from hpcqp.interval.summary import summary_lines
from hpcqp.store.intervals import save_interval_result
from hpcqp.store.summaries import read_summary, read_trace
from scripts.benchmark_interval import CAMEL, HARD, multiplied_out
from tests.support import ROOT, command_line, json_lines, run

FIXTURE = ROOT / "tests" / "fixtures" / "interval-v1.h5"


def test_from_the_command_line_to_a_report_and_a_plot(tmp_path):
    arguments = ("--plot", CAMEL.text, "--box", "x=-2:2", "--box=y=-1:1", "--json")
    (printed,) = json_lines(run("interval", *arguments, cwd=tmp_path))
    assert (printed["bound"], printed["objective"]) == pytest.approx([-1.0316284535] * 2, abs=1e-8)
    assert np.shape(printed["regions"]) == (2, 2, 2) and printed["variable_names"] == ["x", "y"]
    picture = (tmp_path / printed["result_file"]).with_suffix(".png")
    assert picture.read_bytes().startswith(b"\x89PNG")
    (shown,) = json.loads(run("report", "results", "--format", "json", cwd=tmp_path).stdout)
    for key in ("instance", "status", "sense", "objective", "bound", "x", "nodes", "splits"):
        assert shown[key] == printed[key]


def test_a_leading_minus_sign(tmp_path):
    done = run("interval", "-rho^2 - h", "--box", "rho,h=-1:3", "-o", tmp_path, "--json")
    assert json_lines(done)[0]["objective"] == -12


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("-h^2 -h", "-h -- -h^2"),
        ("-omega -o -out", "-o -out -- -omega"),
        ("-x -oout", "-oout -- -x"),
        ("--x^2 --box=x=0:1", "--box=x=0:1 -- --x^2"),
        ("-o out -- -h", "-o out -- -h"),
        ("--plot x", "--plot= -- x"),
        ("--plot a.SVG x", "--plot=a.SVG -- x"),
        ("x -o", "-o"),
    ],
)
def test_options_are_told_from_polynomials(words, expected):
    assert options_first(words.split(), ["-o", "--plot"], ["-h"]) == expected.split()


def test_an_instance_file_in_either_sense(tmp_path):
    path = tmp_path / "tiny.in"
    path.write_text("2\n1 -1\n-4 0\n0 2\n")  # x - 2x^2 - y + y^2
    for flags, optimum in (((), 0.125), (("--sense", "min"), -1.25)):
        (printed,) = json_lines(run("interval", path, *flags, "--json", "-o", tmp_path))
        assert (printed["objective"], printed["bound"]) == pytest.approx([optimum] * 2, abs=1e-8)
        with h5py.File(printed["result_file"]) as file:
            assert file["problem"].attrs["hash"] == hpcqp.read(path, sense=printed["sense"]).hash


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x^2 + * 1", "--box", "x=0:1"], "found '*'\n  x^2 + * 1\n        ^\n"),
        (["x^2"], "is no file; if it is a polynomial"),
        (["x", "--box", "x=0,1"], "NAME=LOWER:UPPER"),
        (["x", "--box", "x=0:1", "--box", "x=1:2"], "range of x twice"),
        (["x", "--box", "x=0:1", "--plot=a.bmp"], "must end in one of"),
        (["x", "--box", "x=0:1", "--tolerence", "1"], "--tolerance"),
        (["x", "+", "1", "--box", "x=0:1"], "quotes"),
        ([FIXTURE, "--box", "x=0:1"], "brings its own box"),
    ],
)
def test_bad_input(arguments, message, tmp_path):
    assert message in run("interval", *arguments, cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.rglob("*.h5"))


def test_ctrl_c_gives_the_enclosure_so_far(tmp_path):
    text = multiplied_out(HARD["Zakharov"]).text
    words = ("interval", text, "--box", "x1,x2,x3,x4,x5,x6=-5:10", "--json", "--time-limit", 120)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command_line(*words, "-o", tmp_path), text=True, **pipes) as process:
        assert "boxes" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.communicate()[0])
    assert (process.returncode, printed["status"]) == (75, "interrupted")
    assert printed["bound"] <= 0 <= printed["objective"]
    assert read_summary(next(tmp_path.glob("*.h5"))).bound == printed["bound"]


def test_help_needs_no_numpy():
    code = "import sys, hpcqp.cli.commands.interval; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("sense", "optimum"), [("min", "-2/3"), ("max", "2/3")])
def test_printed_enclosures_still_hold(sense, optimum):
    result = minimize_polynomial("x", {"x": ("-2/3", "2/3")}, sense=sense)
    enclosures = re.findall(r"\[(.*), (.*)\]", "\n".join(summary_lines(result)))
    assert len(enclosures) == 2
    assert all(Fraction(low) < Fraction(optimum) < Fraction(high) for low, high in enclosures)


def layout(path):
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(names.append)
        kept = [name for name in names if name != "environment/versions"]
        return {*names, *(f"{name}@{key}" for name in kept for key in file[name].attrs)}


def test_format_version_1_opens_and_keeps_its_layout(tmp_path):
    summary = read_summary(FIXTURE)
    assert (summary.kind, summary.status, summary.variable_names) == ("interval", "optimal", ("x",))
    assert summary.bound <= Fraction(-2, 3) <= summary.objective <= summary.bound + 1e-8
    assert read_trace(str(FIXTURE)).history["bound"][-1] == summary.bound
    with h5py.File(FIXTURE) as file:
        assert file.attrs["format_version"] == 1
        assert file["region_points"][:, 0] == pytest.approx([-1, 1])
        text, ranges = file["problem/text"].asstr()[()], file["problem/ranges"].asstr()[()]
    again = save_interval_result(tmp_path, minimize_polynomial(text, {"x": tuple(ranges[0])}))
    assert again.problem.hash == summary.problem_hash
    assert layout(FIXTURE) <= layout(again.result_file)


def test_the_plot_shows_the_history_and_every_box():
    result = minimize_polynomial(CAMEL.text, CAMEL.box, textbook=True, tolerance=0.3)
    panels = {axes.get_title(): axes for axes in draw(result).axes}
    assert list(panels["Convergence"].lines[1].get_ydata()) == [r.bound for r in result.history]
    paths = panels["Remaining boxes"].collections[-1].get_paths()
    assert np.array_equal([path.get_extents().get_points().T for path in paths], result.boxes)


@pytest.mark.parametrize(("n", "slope"), [(1, 1), (2, 0), (3, 1)])
def test_names_stay_text_in_a_plot(n, slope):
    qp = hpcqp.BoxQP(np.zeros((n, n)), [slope] * n, name=r"$\cost$ <b>")
    svg = plot_image(minimize_polynomial(qp), "svg").decode()
    assert r"$\cost$ &lt;b&gt;" in svg and "mathdefault" not in svg
