"""Rows, nonzeros and the statuses other than optimal; and what large results cost."""

import math
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.sparse
from matplotlib.figure import Figure

import hpcqp
from hpcqp.report.collect import collect
from hpcqp.report.contents import Report
from hpcqp.report.figures.comparisons import size_charts
from hpcqp.report.writers import render
from tests.report.runs import records, report, save_run


def path_graph(n, **labels):
    Q = scipy.sparse.diags_array([np.ones(n - 1)] * 2, offsets=(-1, 1))
    return hpcqp.BoxQP(Q, np.zeros(n), binary=True, **labels)


def sizes(folder):
    return [(row["n"], row["rows"], row["nonzeros"]) for row in records(folder)]


def test_sizes_are_read_without_any_matrix(tmp_path):
    rows = {"A_ub": np.eye(2), "b_ub": 1, "A_eq": [[1, 1]], "b_eq": 1}
    constrained = hpcqp.QP([[1, 2], [2, 0]], [0, 0], name="a", **rows)
    for problem in (constrained, path_graph(6000, name="b")):
        with h5py.File(save_run(tmp_path, problem=problem), "r+") as file:
            for key in list(file["problem"]):
                del file["problem"][key]
    assert sizes(tmp_path) == [(2, 3, 3), (6000, 0, 11998)]
    assert report(tmp_path).stdout.splitlines()[4].split()[:4] == ["b", "6000", "0", "11998"]


def test_a_file_without_the_sizes_is_still_reported(tmp_path):
    with h5py.File(save_run(tmp_path), "r+") as file:
        del file["problem"].attrs["rows"], file["problem"].attrs["nonzeros"]
    assert sizes(tmp_path) == [(2, None, None)]


def test_csv_keeps_the_released_columns_in_their_places(tmp_path):
    save_run(tmp_path)
    assert report(tmp_path, "--format", "csv").stdout.splitlines()[0] == (
        "instance,n,sense,method,ranks,seed,status,objective,bound,gap,nodes,splits,seconds,cores,"
        "oversubscribed,contradicted,reference,verdict,settings,problem_hash,host,job_id,created,"
        "version,result_file,rows,nonzeros"
    )


@pytest.mark.filterwarnings("error")
def test_statuses_are_counted_and_explained(tmp_path):
    save_run(tmp_path, "a")
    save_run(tmp_path, "b", status="infeasible", objective=None, bound=math.inf, nodes=1)
    save_run(tmp_path, "c", status="precision_limit", bound=-1.001)
    text = report(tmp_path, "--html", tmp_path / "page.html").stdout
    for shown in (text, (tmp_path / "page.html").read_text(encoding="utf-8")):
        assert "2 of 3 runs solved" in shown
        assert all(f"{status}: 1" in shown for status in ("infeasible", "precision_limit"))
        assert shown.count("infeasible: no point") == shown.count("precision_limit: the") == 1


@pytest.mark.parametrize("format", ["text", "csv", "json"])
def test_the_points_of_many_results_are_not_held_together(tmp_path, format):
    n, names = 6000, [f"x{place}" for place in range(6000)]
    problem = path_graph(n, variable_names=names)

    def peak_after_saving(count):
        for _ in range(count):
            save_run(tmp_path, problem=problem)
        tracemalloc.start()
        try:
            for _ in render(Report(collect([tmp_path])), format):
                pass
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    few, many = peak_after_saving(2), peak_after_saving(10)
    assert (many - few) / 10 < 8 * n / 4  # for each further run, far less than its x alone
    assert records(tmp_path)[-1]["variable_names"] == names


def test_a_damaged_point_costs_only_itself(tmp_path):
    with h5py.File(save_run(tmp_path), "r+") as file:
        file["problem/variable_names"] = ["too few"]
    assert "x is left out" in report(tmp_path, "--format", "json").stderr
    assert [(row["objective"], row["x"]) for row in records(tmp_path)] == [(-1, None)]


def test_sizes_far_apart_get_a_logarithmic_axis(tmp_path):
    save_run(tmp_path, n=20)
    save_run(tmp_path, problem=path_graph(6000))
    [chart] = size_charts(Report(collect([tmp_path])))
    chart.draw(axes := Figure().add_subplot())
    assert axes.get_xscale() == "log" and "polynomial" in chart.caption
