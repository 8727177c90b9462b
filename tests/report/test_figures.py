"""What the figures plot, and the files that hold them."""

import math
from pathlib import Path
from xml.etree import ElementTree

import h5py
import pytest
from matplotlib.figure import Figure

from hpcqp.report.collect import collect
from hpcqp.report.contents import Report
from hpcqp.report.figures import charts
from tests.report.runs import report, save_run

NAME = "_a $\\bad$ <b> 日本"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    for ranks, times in {1: [12], 2: [4, 6, 12]}.items():
        for seconds in times:
            save_run(folder, NAME, n=3, ranks=ranks, seconds=seconds, bound=-1.5, nodes=8)
    return folder


def drawn(folder, name):
    [chart] = [chart for chart in charts(Report(collect([folder]))) if chart.name == name]
    axes = Figure().add_subplot()
    chart.draw(axes)
    return axes


@pytest.mark.parametrize(
    ("name", "label", "points"),
    [
        ("speed-up", f"{NAME}, triangle", [[1, 1], [2, 2]]),
        ("speed-up", "ideal", [[1, 1], [2, 2]]),
        ("time-by-size", "triangle, 1 rank", [[3, 12]]),
        ("bounds-1", "triangle, 2 ranks", [[1.5, -2.5], [6, -1.5], [6, -1.5]]),
        ("open-nodes-1", "triangle, 2 ranks", [[1, 2], [4, 0]]),
        ("profile", "triangle, 1 rank", [[1, 0], [2, 100], [2**1.08, 100]]),
        ("profile", "triangle, 2 ranks", [[1, 100], [2**1.08, 100]]),
    ],
)
def test_curves(sweep, name, label, points):
    axes = drawn(sweep, name)
    [line] = [line for line in axes.lines if line.get_label() == label]
    assert line.get_xydata().tolist() == points
    assert axes.get_xlabel().endswith(")") and axes.get_ylabel().endswith(")")  # the units


def test_speedup_bars_span_the_repeats(sweep):
    [bars] = drawn(sweep, "speed-up").collections
    assert bars.get_segments()[1].tolist() == [[2, 1], [2, 3]]


def test_busy_and_idle_add_up_to_the_runs_time(sweep):
    bars = drawn(sweep, "ranks-1").patches
    assert [(bar.get_y(), bar.get_height()) for bar in bars] == [(0, 3), (0, 2), (3, 3), (2, 4)]


def test_svg_files_show_names_as_text(sweep, tmp_path):
    report(sweep, "--figures", tmp_path / "new", "--figure-format", "svg")
    texts = {
        path.stem: list(ElementTree.parse(path).getroot().itertext())
        for path in (tmp_path / "new").iterdir()
    }
    assert len(texts) == 6
    assert f"{NAME}, triangle" in texts["speed-up"]
    assert f"{NAME} (min)" in texts["bounds-1"]


@pytest.mark.filterwarnings("error")
def test_runs_stopped_at_once_still_give_pdf_figures(tmp_path):
    stopped = {"status": "time_limit", "time_limit": 0, "seconds": 0, "nodes": 0}
    save_run(tmp_path, NAME, bound=-math.inf, **stopped)
    with h5py.File(save_run(tmp_path, NAME, ranks=2, bound=-5, **stopped), "r+") as file:
        for name in list(file["history"]):
            del file["history"][name]
            file["history"][name] = []
    report(tmp_path, "--figures", tmp_path)
    assert [path.read_bytes()[:5] for path in tmp_path.glob("*.pdf")] == [b"%PDF-"] * 5


def test_a_damaged_history_costs_only_its_own_figures(tmp_path):
    with h5py.File(save_run(tmp_path), "r+") as file:
        del file["history"]
    done = report(tmp_path, "--figures", tmp_path)
    assert done.stderr.count("warning: not drawn") == 1
    assert [path.name for path in tmp_path.glob("*.pdf")] == ["time-by-size.pdf"]


def test_no_output_replaces_a_result(tmp_path):
    result = Path(save_run(tmp_path))
    before = result.read_bytes()
    for option, target in (("--html", result), ("--html", tmp_path), ("--figures", result)):
        assert option in report(tmp_path, option, target, status=2).stderr
    assert result.read_bytes() == before
