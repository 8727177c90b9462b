"""Contradictions between runs, and comparison with known optima."""

import io
import zipfile

import pytest

from tests.report.runs import records, report, save_run
from tests.support import INSTANCES, needs_shared

both_senses = pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])


def workbook():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
    return content.getvalue()


def reference(folder, content):
    path = folder / "optima.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return "--reference", path


@both_senses
def test_disjoint_enclosures_are_flagged(tmp_path, sense, sign):
    files = [
        save_run(tmp_path, name, data=1, sense=sense, objective=sign * found, bound=sign * bound)
        for name, bound, found in (("a", 1, 2), ("b", 2.000001, 3), ("c", 0, 4))
    ]
    assert [row["contradicted"] for row in records(tmp_path, status=1)] == [True, True, False]
    done = report(tmp_path, status=1)
    assert done.stdout.count("CONTRADICTION") == 2
    assert [file in done.stderr for file in files] == [True, True, False]


@both_senses
def test_enclosures_that_touch_within_rounding_agree(tmp_path, sense, sign):
    save_run(tmp_path, sense=sense, objective=sign * 0.3, bound=-sign * float("inf"))
    save_run(tmp_path, sense=sense, objective=sign * 1, bound=sign * (0.1 + 0.2))
    assert report(tmp_path).stderr == ""


def test_a_large_constant_does_not_hide_a_contradiction(tmp_path):
    save_run(tmp_path, objective=1e9)
    save_run(tmp_path, objective=1e9 + 0.01)
    assert "CONTRADICTION" in report(tmp_path, status=1).stderr


def test_the_earlier_file_of_a_resumed_run_is_checked_too(tmp_path):
    early = save_run(tmp_path, search_id="s", status="interrupted", objective=3, bound=2, nodes=1)
    save_run(tmp_path, search_id="s", objective=1)
    assert early in report(tmp_path, status=1).stderr


@pytest.mark.parametrize("format", ["markdown", "latex"])
def test_a_saved_report_carries_its_alarms(tmp_path, format):
    save_run(tmp_path, objective=1, bound=2)
    assert "CONTRADICTION on a" in report(tmp_path, "--format", format, status=1).stdout


@both_senses
@pytest.mark.parametrize(
    ("written", "verdict", "status"),
    [
        ("1377.1", "agrees", 0),
        ("1377.17308", "agrees", 0),
        ("1377.2", "agrees if rounded", 0),
        ("1377.17318", "OBJECTIVE BEATS IT", 1),
        ("1377.04999", "BOUND EXCLUDES IT", 1),
        ("1377", "BOUND EXCLUDES IT", 1),
    ],
)
def test_verdicts(tmp_path, sense, sign, written, verdict, status):
    save_run(tmp_path, sense=sense, objective=sign * 1377.1730769, bound=sign * 1377.05)
    known = reference(tmp_path, f"file,sense,optimum\nx/a.in,{sense},{'-' * (sign < 0)}{written}")
    [row] = records(tmp_path, *known, status=status)
    assert (row["verdict"], row["reference"]) == (verdict, sign * float(written))


def test_matching_by_name_and_sense(tmp_path):
    known = reference(
        tmp_path,
        "file,sense,optimum,source\nspar/s.in,max,5,\nlarge/s.in,min,-7,\ng05.0,min,-1,\n"
        "be100.1.sparse,min,-1,\nopen.in,min,,unknown\nt.lp,min,1,\nt.mps,min,2,\nu.in,max,3,\n",
    )
    save_run(tmp_path, "s", sense="max", objective=5)
    save_run(tmp_path, "s", objective=-7)
    for name in ("g05.0", "g05", "be100.1", "open", "t", "u"):
        save_run(tmp_path, name)
    assert [(row["instance"], row["verdict"]) for row in records(tmp_path, *known)] == [
        ("be100.1", "agrees"),
        ("g05", "not listed"),
        ("g05.0", "agrees"),
        ("open", "not known"),
        ("s", "agrees"),
        ("s", "agrees"),
        ("t", "ambiguous"),
        ("u", "other sense"),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "\ufefffile,sense,optimum\r\na.in,min,-1234.5\r\n",
        "file\tsense\toptimum\na.in\tmin\t-1234.5\n".encode("utf-16"),
        "file;sense;optimum;source\nx\\a.in;min;-1234,5;Müller\n".encode("cp1252"),
        'Known optima\n\n Optimum , Instance , Sense\n,,\n"\u22121.2345E3", "a", Minimize\n',
        'name,optimum\ra,"-1234,5"\r',
    ],
)
def test_reference_as_spreadsheets_save_it(tmp_path, content):
    save_run(tmp_path, objective=-1234.5)
    [row] = records(tmp_path, *reference(tmp_path, content))
    assert (row["reference"], row["verdict"]) == (-1234.5, "agrees")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("file,value\na,1\n", "no header line"),
        ("file,optimum\n\na,abc\n", "line 3: cannot read the optimum 'abc'"),
        ("file,optimum\na,1e999\n", "line 2: cannot read"),
        ('file,optimum\na,"1,234"\n', "line 2: cannot read"),
        ("file;optimum\na;1.234\n", "line 2: cannot read"),
        ("file,optimum\na,1,5\n", "line 2 has more fields"),
        ("file,sense,optimum\na,up,1\n", "line 2: the sense must be min or max"),
        (b"PK\x03\x04", "damaged zip data"),
        pytest.param(workbook(), "a spreadsheet", id="workbook"),
    ],
)
def test_a_bad_reference_is_refused_in_one_line(tmp_path, content, cause):
    save_run(tmp_path)
    [line] = report(tmp_path, *reference(tmp_path, content), status=2).stderr.splitlines()
    assert f"optima.csv: {cause}" in line


@needs_shared
def test_the_public_optima_are_read_as_they_are(tmp_path):
    save_run(tmp_path, "spar030-060-2", sense="max", objective=1377.1730769)
    save_run(tmp_path, "spar999-075-1")
    rows = records(tmp_path, "--reference", INSTANCES / "optima.csv")
    assert [row["verdict"] for row in rows] == ["agrees", "not listed"]
