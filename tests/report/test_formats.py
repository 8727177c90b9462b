"""Names stay text and bounds stay bounds, in each format."""

import csv
import html
import io
import json
import math
import re
import shutil
import subprocess
from fractions import Fraction
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from hpcqp.cli.main import main
from hpcqp.report.numbers import bound_text, gap_text, objective_text
from tests.report.runs import records, report, save_run

NAMES = [
    "=1+1",
    "@SUM(A1)",
    " -2+3",
    'a,"b";=c',
    "a|b\\|`c`",
    "*x* _y_ ~~z~~ [l](u) &amp;",
    "<script>alert(1)</script>",
    "[1] $x^2$ 50% #1 {\\bad} ---",
    "Größe ą 日本 \U0001f600",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    for name in NAMES:
        save_run(folder, name, objective=-2.5, bound=-2.5000000000001)
    return folder


def test_text_and_json_keep_every_name_whole(folder):
    text = report(folder).stdout
    assert [name for name in NAMES if name not in text] == []
    assert sorted(row["instance"] for row in records(folder)) == sorted(NAMES)


def test_markdown_renders_names_as_they_are(folder):
    page = MarkdownIt("js-default", {"html": True}).render(
        report(folder, "--format", "markdown", "--table", "runs").stdout
    )
    cells = re.findall(r"<tr>\n<td[^>]*>([^<]*)</td>", page)
    assert sorted(map(html.unescape, cells)) == sorted(name.strip() for name in NAMES)


def test_csv_disarms_formulas_and_keeps_numbers(folder):
    rows = list(csv.DictReader(io.StringIO(report(folder, "--format", "csv").stdout)))
    assert {row["instance"] for row in rows} == {"'=1+1", "'@SUM(A1)", "' -2+3", *NAMES[3:]}
    assert {(row["objective"], row["bound"]) for row in rows} == {("-2.5", "-2.5000000000001")}


def test_latex_escapes_names(folder):
    text = report(folder, "--format", "latex").stdout
    assert (
        r"{[}1{]} \$x\textasciicircum{}2\$ 50\% \#1 \{\textbackslash{}bad\} -{}-{}- & 2 &" in text
    )
    assert "Größe {[}U+0105{]} {[}U+65E5{]}" in text
    assert "& $-$2.5 & $-$2.500000001 &" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(folder, tmp_path):
    save_run(tmp_path, "".join(map(chr, range(32, 384))), objective=1, bound=2)
    tables = report(folder, tmp_path, "--format", "latex", status=1).stdout
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{tables}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.parametrize("format", ["text", "markdown", "csv", "latex"])
def test_control_characters_are_spelled_out(tmp_path, format):
    save_run(tmp_path, "a\x1b[2J\nb\u202e")
    text = report(tmp_path, "--format", format).stdout
    assert all(line.isprintable() for line in text.split("\n"))
    assert re.search("x1b.*2J.*nb.*u202e", text)


def test_a_legacy_locale_loses_no_name(folder):
    legacy = CliRunner(charset="latin-1")
    assert "Größe \\u0105 \\u65e5" in legacy.invoke(main, ["report", str(folder)]).stdout
    saved = legacy.invoke(main, ["report", str(folder), "--format", "csv"]).stdout_bytes
    assert NAMES[-1] in saved.decode("utf-8")


def test_an_infinite_bound_is_null_in_json(tmp_path):
    save_run(tmp_path, bound=-math.inf, status="time_limit", time_limit=0, seconds=0)
    [row] = json.loads(report(tmp_path, "--format", "json").stdout, parse_constant=pytest.fail)
    assert (row["objective"], row["bound"], row["gap"]) == (-1, None, None)
    assert "-inf" in report(tmp_path).stdout


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e300, 1e300))
def test_an_enclosure_is_rounded_outwards_and_no_further(value):
    def shown(text, sense):
        run = SimpleNamespace(
            kind="interval", sense=sense, objective=value, bound=value, has_point=True
        )
        return Fraction(text(run))

    exact = Fraction(value)
    below, above = shown(bound_text, "min"), shown(bound_text, "max")
    assert below <= exact <= above
    assert above - below <= abs(exact) / 10**9
    assert (shown(objective_text, "max"), shown(objective_text, "min")) == (below, above)


def test_a_gap_is_never_shown_smaller_than_it_is():
    assert [gap_text(gap) for gap in (0, 1.001e-4, 0.25)] == ["0", "1.1e-04", "2.5e-01"]
