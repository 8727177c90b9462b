"""Files as other programs export them, in cases/, against the optima in its expected.csv."""

import csv
from pathlib import Path

import pytest

import hpcqp
from hpcqp.support import notices
from tests.formats.samples import exact_optimum

CASES = Path(__file__).with_name("cases")
REFUSED = ("pyomo-nl-a.nl", "two-by-two-a.csv")
with open(CASES / "expected.csv") as stream:
    EXPECTED = {row["file"]: row for row in csv.DictReader(stream)}


@pytest.mark.parametrize("file", sorted(EXPECTED.keys() - REFUSED))
def test_optimum(file):
    row = EXPECTED[file]
    with notices.collecting() as said:
        problem = hpcqp.read(CASES / file, format=row["flags"].removeprefix("--format ") or None)
    assert type(problem) is hpcqp.BoxQP and problem.name == file.partition(".")[0]
    assert (problem.sense, exact_optimum(problem)) == (row["sense"], int(row["optimum"]))
    assert not any(notice.is_warning or isinstance(notice, notices.Guess) for notice in said)


@pytest.mark.parametrize("file", sorted(file for file in EXPECTED if EXPECTED[file]["flags"]))
def test_a_bare_matrix_needs_its_flag(file):
    with pytest.raises(hpcqp.InputError, match="give --format matrix"):
        hpcqp.read(CASES / file)


@pytest.mark.parametrize("file", REFUSED)
def test_refusal(file):
    with pytest.raises(hpcqp.InputError, match=EXPECTED[file]["or_a_refusal_that_says"]):
        hpcqp.read(CASES / file)
