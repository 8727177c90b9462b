"""The public files give their published values."""

import os

import pytest

import hpcqp
from hpcqp.model.problem import row_count
from tests.support import INSTANCES, listed_instances, needs_shared, published_optima

pytestmark = needs_shared

# The quickest of each format; HPCQP_ALL_PUBLIC=1 solves all of biqmac/ and other/.
QUICK = (
    *("biqmac/bqp50-1.sparse", "biqmac/gka1a.sparse", "biqmac/g05_60.0", "biqmac/t2g10_5555"),
    *("other/QPLIB_5881.qplib", "other/randQP4.txt"),
    *("other/spar020-plus10.lp", "other/spar020-plus10.mps"),
)


def chosen_files():
    if not (os.environ.get("HPCQP_ALL_PUBLIC") and INSTANCES.is_dir()):
        return QUICK
    return [file for file in published_optima() if file.startswith(("biqmac/", "other/"))]


@pytest.mark.parametrize("file", chosen_files())
def test_published_optimum(file):
    problem = hpcqp.read(INSTANCES / file)
    result = hpcqp.solve(problem)
    sense, optimum = published_optima()[file]
    assert (result.status, result.sense) == ("optimal", sense)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert set(result.x[problem.binary]) <= {0, 1}


@pytest.mark.filterwarnings("error")
def test_every_file_is_read_without_a_warning():
    for file, (sense, _) in published_optima().items():
        assert hpcqp.read(INSTANCES / file).sense == ("max" if file.endswith(".in") else sense)


@pytest.mark.filterwarnings("error")
def test_every_constrained_file_is_read_with_its_rows():
    for row in listed_instances("constrained/"):
        problem = hpcqp.read(INSTANCES / "constrained" / row["file"])
        assert problem.sense == row["sense"]
        assert row_count(problem) or row["file"].startswith("small/")


@pytest.mark.parametrize("file", ["small/st_ph15.mat", "small/st_fp2.mat", "small/st_e26.mat"])
def test_published_optimum_under_rows(file):
    (optimum,) = (row["optimum"] for row in listed_instances("constrained/") if row["file"] == file)
    result = hpcqp.solve(hpcqp.read(INSTANCES / "constrained" / file))
    assert result.objective == pytest.approx(float(optimum), rel=1e-5)
