"""The statistics, against cases small enough to work out on paper."""

import math
from pathlib import Path

import pytest
from pytest import approx

from hpcqp.report.collect import collect
from hpcqp.report.grouping import labelled
from hpcqp.report.statistics import performance_profiles
from tests.report.runs import records, report, save_run


def profiles(folder):
    found = performance_profiles(labelled(collect([Path(folder)]).runs))
    return found and {str(key): ratios for key, ratios in found.ratios.items()}


def test_means_are_shifted_and_geometric(tmp_path):
    for name, seconds, nodes in (("a", 0, 10), ("b", 1, 30), ("c", 31, 70)):
        save_run(tmp_path, name, seconds=seconds, nodes=nodes)
    [row] = records(tmp_path, table="summary")
    assert row["mean_seconds"] == approx(3)  # the cube root of 1 * 2 * 32, less 1
    assert row["mean_nodes"] == approx(30)  # the cube root of 20 * 40 * 80, less 10
    assert (row["problems"], row["solved"], row["total_seconds"]) == (3, 3, 32)


@pytest.mark.parametrize(
    ("status", "seconds"), [("time_limit", 17.4), ("interrupted", 2), ("node_limit", 0.1)]
)
def test_an_unsolved_run_is_charged_its_limit(tmp_path, status, seconds):
    save_run(tmp_path, "a", seconds=1, time_limit=17)
    save_run(tmp_path, "b", seconds=seconds, status=status, bound=-2, time_limit=17)
    [row] = records(tmp_path, table="summary")
    assert row["mean_seconds"] == approx(5)  # the root of 2 * 18, less 1
    assert (row["solved"], row["runs"], row["underestimated"]) == (1, 2, False)


def test_a_mean_is_marked_when_there_was_no_limit_to_charge(tmp_path):
    save_run(tmp_path, seconds=3, status="interrupted", bound=-2)
    assert ">3.00" in report(tmp_path, "--table", "summary").stdout


def test_repeats_do_not_give_a_problem_more_weight(tmp_path):
    for seed in range(5):
        save_run(tmp_path, "a", seconds=1, seed=seed)
    save_run(tmp_path, "b", seconds=7)
    [row] = records(tmp_path, table="summary")
    assert row["mean_seconds"] == approx(3)  # the root of 2 * 8, less 1


def test_configurations_on_different_problems_are_compared_on_the_shared_ones(tmp_path):
    save_run(tmp_path, "easy", seconds=1)
    save_run(tmp_path, "hard", seconds=49)
    save_run(tmp_path, "easy", seconds=2, branching="longest")
    rows = records(tmp_path, table="summary")
    assert [row["mean_seconds"] for row in rows] == approx([9, 2])
    assert [row["mean_seconds_on_shared"] for row in rows] == approx([1, 2])
    assert "ran different problems" in report(tmp_path).stdout


def test_every_option_but_the_seed_makes_a_configuration(tmp_path):
    for options in ({}, {"seed": 1}, {"rel_gap": 1.0000001e-4}, {"proof": False}):
        save_run(tmp_path, time_limit=60, **options)
    save_run(tmp_path, time_limit=60, textbook=True)
    assert {row["method"]: row["runs"] for row in records(tmp_path, table="summary")} == {
        "triangle": 2,
        "triangle rel-gap=0.00010000001": 1,
        "triangle no-proof": 1,
        "diag textbook": 1,
    }
    assert "Every solve run had: time-limit=60." in report(tmp_path).stdout


def test_speedup_and_efficiency_use_medians_and_give_the_spread(tmp_path):
    for ranks, times in {1: (10, 12, 50), 2: (6, 8, 12), 4: (2, 3, 5, 6)}.items():
        for seed, seconds in enumerate(times):
            save_run(tmp_path, ranks=ranks, cores=2, seconds=seconds, seed=seed, nodes=seconds * 2)
    keys = ("ranks", "median_seconds", "speedup", "min_speedup", "max_speedup", "efficiency")
    rows = records(tmp_path, table="scaling")
    assert [[row[key] for key in keys] for row in rows] == [
        approx([1, 12, 1, 0.24, 1.2, 1]),
        approx([2, 8, 1.5, 1, 2, 0.75]),
        approx([4, 4, 3, 2, 6, 0.75]),
    ]
    last = report(tmp_path, "--table", "scaling").stdout.splitlines()[5]
    assert " ".join(last.split()) == "a triangle *4 4/4 4 8 4.00 2.00 to 6.00 3.00 2.00 to 6.00 75%"
    assert [row["oversubscribed"] for row in rows] == [False, False, True]


@pytest.mark.parametrize(
    ("nodes", "efficiencies"),
    [((1, 1), [None, None]), ((1, 5), [None, None]), ((5, 1), [1, None]), ((5, 5), [1, 0.75])],
)
def test_a_run_that_never_branched_has_no_efficiency(tmp_path, nodes, efficiencies):
    save_run(tmp_path, ranks=1, seconds=3, nodes=nodes[0])
    save_run(tmp_path, ranks=2, seconds=2, nodes=nodes[1])
    assert [row["efficiency"] for row in records(tmp_path, table="scaling")] == efficiencies
    done = report(tmp_path, "--figures", tmp_path, "--figure-format", "svg")
    assert ("never branched" in done.stdout) == (None in efficiencies)
    assert (tmp_path / "speed-up.svg").exists() == (None not in efficiencies)


def test_a_time_limit_is_never_taken_for_a_time_to_solve(tmp_path):
    save_run(tmp_path, ranks=1, seconds=60, status="time_limit", bound=-2, time_limit=60)
    save_run(tmp_path, ranks=2, seconds=48, time_limit=60)
    save_run(tmp_path, ranks=8, seconds=16, time_limit=60)
    rows = records(tmp_path, table="scaling")
    assert [(row["baseline_ranks"], row["speedup"], row["efficiency"]) for row in rows] == [
        (None, None, None),
        (2, 1, 1),
        (2, 3, 0.75),
    ]


def test_a_name_neither_joins_nor_parts_problems(tmp_path):
    save_run(tmp_path, "same", data=1, ranks=1, seconds=8)
    save_run(tmp_path, "same", data=1, ranks=2, sense="max", objective=9)
    save_run(tmp_path, "same", data=2, ranks=2, objective=-9)
    save_run(tmp_path, "same", data=1, ranks=2, branching="longest")
    assert records(tmp_path, table="scaling") == []
    save_run(tmp_path, "renamed", data=1, ranks=4, seconds=4)
    assert [row["speedup"] for row in records(tmp_path, table="scaling")] == [1, 2]
    lines = report(tmp_path, "--table", "runs").stdout.splitlines()
    assert len({line.split()[1] for line in lines if line.startswith("same #")}) == 3


def test_a_resumed_run_counts_once(tmp_path):
    save_run(tmp_path / "b", search_id="s", status="interrupted", bound=-2, nodes=3, seconds=2)
    latest = save_run(tmp_path / "a", search_id="s", nodes=9, seconds=5)
    assert [row["result_file"] for row in records(tmp_path)] == [latest]
    [row] = records(tmp_path, table="summary")
    assert (row["runs"], row["solved"], row["total_seconds"]) == (1, 1, 5)
    assert "Left out: 1 earlier file" in report(tmp_path).stdout


def test_a_sweep_continued_with_a_higher_limit_stays_one_method(tmp_path):
    save_run(tmp_path, ranks=1, seconds=120, time_limit=600)
    save_run(tmp_path, ranks=4, seconds=40, time_limit=60)
    save_run(tmp_path, "b", seconds=600, status="time_limit", bound=-2, time_limit=600)
    assert [row["speedup"] for row in records(tmp_path, table="scaling")] == [1, 3]


@pytest.mark.parametrize(("name", "status"), [("a", "optimal"), ("b", "time_limit")])
def test_limits_part_methods_if_they_were_compared_or_reached(tmp_path, name, status):
    save_run(tmp_path, "a", time_limit=600)
    save_run(tmp_path, name, time_limit=60, status=status)
    methods = [row["method"] for row in records(tmp_path, table="summary")]
    assert methods == ["triangle time-limit=60", "triangle time-limit=600"]


def test_performance_ratios(tmp_path):
    times = {"a": (1, 2), "b": (12, 3), "c": (5, None), "d": (None, None)}
    for name, pair in times.items():
        for branching, seconds in zip(("auto", "longest"), pair, strict=True):
            status = "optimal" if seconds else "node_limit"
            save_run(tmp_path, name, branching=branching, seconds=seconds or 0.1, status=status)
    save_run(tmp_path, "a", branching="sensitivity", seconds=0.01)  # a stray trial
    assert profiles(tmp_path) == {
        "triangle, 1 rank": [1, 1, 4, math.inf],
        "triangle branching=longest, 1 rank": [1, 2, math.inf, math.inf],
    }


def test_there_is_no_profile_without_shared_problems(tmp_path):
    save_run(tmp_path, "a")
    save_run(tmp_path, "b", ranks=2)
    assert profiles(tmp_path) is None
