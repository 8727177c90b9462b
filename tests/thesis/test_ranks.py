"""The thesis's relaxations on real MPI ranks, under both schedules."""

import json
from collections import Counter

import numpy as np
import pytest

import hpcqp
from tests.searches import advance, new_search
from tests.support import INSTANCES, ROOT, enumerated_optimum, json_lines, needs_shared, run
from tests.thesis.nodes import RELAXATIONS, off_centre_problem

RANKS = (1, 2, 3, 4, 8, 16)
PSDPBB = {"textbook": True, "schedule": "multisection", "rel_gap": 0, "abs_gap": 0.1}
HARD, TINY = (8, 0), (3, 2)  # arguments of off_centre_problem; TINY has 8 boxes a split at most
PUBLISHED = {"spar020-100-1": 706.5, "spar030-100-2": 1260.5}


def case(problem, ranks, **options):
    return {"problem": problem, "ranks": ranks, "options": options}


CASES = {
    **{
        f"{rule}-{ranks}": case(HARD, ranks, branching=rule, **PSDPBB)
        for ranks in RANKS
        for rule in ("sensitivity", "longest")
    },
    **{
        f"{relaxation}-{schedule}": case((7, 1), 3, relaxation=relaxation, schedule=schedule)
        for relaxation in RELAXATIONS
        for schedule in ("pool", "multisection")
    },
    "textbook-pool": case(HARD, 4, textbook=True, rel_gap=0, abs_gap=0.1),
    "picos": case(HARD, 2, sdp_solver="picos", **PSDPBB),
    "few-boxes": case(TINY, 16, **PSDPBB | {"abs_gap": 1e-4}),
    "few-boxes-pool": case(TINY, 16, textbook=True),
    "endpoints-16": case(HARD, 16, relaxation="diag", schedule="multisection"),
}
PUBLIC_CASES = {
    f"{name}-{ranks}": case(str(INSTANCES / "spar" / f"{name}.in"), ranks, **PSDPBB)
    for name in PUBLISHED
    for ranks in RANKS
}


@pytest.fixture(scope="module")
def reports():
    cases = CASES | (PUBLIC_CASES if INSTANCES.is_dir() else {})
    listed = json.dumps(list(cases.values()))
    done = run("-m", "tests.thesis.on_ranks", listed, program="python", ranks=16, cwd=ROOT)
    return dict(zip(cases, json_lines(done), strict=True))


@pytest.fixture(scope="module")
def optima():
    problems = {case["problem"] for case in CASES.values()}
    return {source: enumerated_optimum(off_centre_problem(*source)) for source in problems}


@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_proved(name, reports, optima):
    report, optimum = reports[name], optima[CASES[name]["problem"]]
    assert (report["status"], report["valid"]) == ("optimal", True)
    assert report["ranks"] == CASES[name]["ranks"]
    assert report["bound"] <= optimum <= report["objective"] + 1e-9


@needs_shared
@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("name", PUBLISHED)
def test_psdpbb_gives_the_published_optimum(name, ranks, reports):
    report = reports[f"{name}-{ranks}"]
    assert (report["status"], report["valid"]) == ("optimal", True)
    assert PUBLISHED[name] - 0.1 < report["objective"] <= PUBLISHED[name] <= report["bound"]


@pytest.mark.parametrize("rule", ["sensitivity", "longest"])
@pytest.mark.parametrize("ranks", RANKS)
def test_each_split_gives_every_rank_a_box_and_waits_for_them(ranks, rule, reports):
    report = reports[f"{rule}-{ranks}"]
    boxes = Counter(report["splits_at_node"])
    assert (boxes[0], boxes[1]) == (1, max(ranks, 2))
    assert max(boxes.values()) == max(ranks, 2)
    assert min(report["rank_nodes"]) >= 1
    assert report["rank_nodes"][0] >= 2  # the root, and its share of the splits


def test_ranks_beyond_the_number_of_boxes_stay_idle(reports):
    boxes = Counter(reports["few-boxes"]["splits_at_node"])
    assert boxes[1] == max(boxes.values()) == 2**3


def test_one_rank_bisects_as_the_serial_search_does(reports):
    serial = hpcqp.solve(off_centre_problem(*HARD), **PSDPBB | {"schedule": "pool"})
    assert reports["sensitivity-1"]["splits"] == reports["sensitivity-2"]["splits"] == serial.splits


@pytest.mark.parametrize("ranks", [2, 3, 5, 6, 7, 8, 13, 16])
def test_a_multisection_tiles_its_box(ranks):
    search = advance(new_search(off_centre_problem(*HARD), ranks, **PSDPBB), 1)
    boxes = [lent.loan.node.box for lent in iter(search.lend, None)]
    volumes = [box.widths.prod() for box in boxes]
    assert (len(boxes), sum(volumes), search.progress().splits) == (ranks, 1, 1)
    assert max(volumes) <= 2 * min(volumes)
    for point in np.random.default_rng(0).random((50, HARD[0])):
        assert sum(((box.low < point) & (point < box.high)).all() for box in boxes) == 1
