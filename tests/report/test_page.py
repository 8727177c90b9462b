"""The HTML page, as a file and in a real browser."""

import html
import json
import math
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import hpcqp
from tests.report.runs import report, save_run

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = "</td><script>document.body.remove()</script>"

# Opens the page in a frame as narrow as a phone, uses it, and writes down what it saw.
VISIT = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe width="360" height="700" srcdoc="PAGE"></iframe>
<script>
onload = () => {
  const page = frames[0].document, runs = page.querySelector("#runs");
  const names = () => [...runs.querySelectorAll("tbody tr:not([hidden])")]
    .map((row) => row.cells[0].textContent);
  const click = (heading) => {
    [...runs.querySelectorAll("button")].find((button) => button.textContent === heading).click();
    return names();
  };
  const seen = {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map((image) => image.naturalWidth > 0),
    rising: click("time (s)"),
    falling: click("time (s)"),
    bound: click("bound"),
    name: click("instance"),
  };
  const input = runs.querySelector(".filter input");
  input.value = "TIME_LIMIT min";
  input.dispatchEvent(new Event("input", { bubbles: true }));
  seen.filtered = names();
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


# Measures each table in a window of 1280 px, with and without the result files.
MEASURE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe width="1280" height="800" style="border: 0" srcdoc="PAGE"></iframe>
<script>
onload = () => {
  const page = frames[0].document;
  const look = () => ({
    clipped: [page.documentElement, ...page.querySelectorAll(".scroll")]
      .map((box) => box.scrollWidth - box.clientWidth),
    headings: [...page.querySelectorAll("#runs th")]
      .filter((cell) => cell.offsetWidth).map((cell) => cell.textContent),
  });
  const before = look();
  page.querySelector("#show-files").click();
  document.querySelector("pre").textContent = JSON.stringify([before, look()]);
};
</script>"""

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")


def page_of(folder, *arguments, status=0):
    report(folder, "--html", folder / "report.html", *arguments, status=status)
    return (folder / "report.html").read_text(encoding="utf-8")


def chart_names(page):
    return re.findall(r'<div id="([^"]*)">\s*<img', page)


def seen_in_browser(script, page, folder):
    visit = folder / "visit.html"
    visit.write_text(script.replace("PAGE", html.escape(page)), encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--no-first-run", "--disable-quic", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        f"--user-data-dir={folder / 'profile'}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),  # root cannot start it otherwise
    ]
    command = [CHROMIUM, *flags, "--dump-dom", visit.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", done.stdout)[1]))


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    for number in range(1, 11):
        save_run(
            folder,
            f"p{number}",
            seconds=number**2,
            objective=-(number**2),
            n=number,
            steps=2,
            nodes=9,
        )
    stopped = {"status": "time_limit", "bound": -float("inf")}
    save_run(folder, MARKUP, seconds=0.5, warnings=(MARKUP,), **stopped)
    return page_of(folder)


def test_the_page_needs_nothing_else_and_explains_each_figure(page):
    targets = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert [target for target in targets if not target.startswith(("data:", "#"))] == []
    assert not re.search(r"https?://|url\(|@import", page)
    assert len(re.findall(r"<figcaption>\w", page)) == page.count("<figure") == 3
    assert page.count("<img") == 7
    assert page.count("<script>") == 1
    assert "A speed-up figure needs" in page


@needs_chromium
def test_in_a_browser_the_page_fits_sorts_and_filters(page, tmp_path):
    seen = seen_in_browser(VISIT, page, tmp_path)
    numbered = [f"p{number}" for number in range(1, 11)]
    assert seen == {
        "overflow": 0,
        "images": [True] * 7,
        "rising": [MARKUP, *numbered],
        "falling": [*reversed(numbered), MARKUP],
        "bound": [MARKUP, *reversed(numbered)],
        "name": [MARKUP, *numbered],
        "filtered": [MARKUP],
    }


def test_the_runs_come_first(page):
    assert re.findall(r'<section id="(\w+)"', page) == ["runs", "summary", "figures"]


def test_each_caption_and_note_is_said_once(tmp_path):
    for name in "abc":
        for ranks in (1, 2, 4):
            save_run(tmp_path, name, ranks=ranks, cores=2, steps=2, nodes=9)
    page = page_of(tmp_path)
    texts = re.findall(r'(?:<figcaption>|<h3>|<p class="note">)([^<]+)', page)
    assert len(texts) == len(set(texts))
    assert {"bounds-1", "bounds-3", "ranks-3"} <= set(chart_names(page))
    assert page.count("More ranks than cores") == 1


@pytest.mark.parametrize("points", [2, 3])
def test_a_chart_needs_three_points(tmp_path, points):
    for n in range(1, points + 1):
        for ranks in range(1, points + 1):
            save_run(tmp_path, f"p{n}", n=n, ranks=ranks, steps=points - 1, nodes=9)
    page = page_of(tmp_path)
    kinds = {re.sub(r"-[0-9]$", "", name) for name in chart_names(page)}
    every_kind = {"speed-up", "profile", "time-by-size", "bounds", "open-nodes", "ranks"}
    assert kinds == (every_kind if points == 3 else set())
    assert ("no chart of more than two points" in page) == (points == 2)


def save_wide_runs(folder):
    """Long names and methods, and numbers with all their digits."""
    wide = {"objective": -2338744733670468.0, "bound": -2338744834670468.0, "nodes": 1234567}
    rows = {"A_ub": np.ones((1200, 400)), "b_ub": 400}
    problem = hpcqp.QP(-np.ones((400, 400)), 1, name="imgseg_138032_s8r_with_a_long_name", **rows)
    for ranks in (1, 2, 128):
        for seed in (0, 1):
            settings = {"ranks": ranks, "seed": seed, "seconds": 12345.6 / ranks}
            save_run(folder, problem=problem, **settings, **wide)
    method = {"branching": "longest", "rel_gap": 1e-9, "time_limit": 3600}
    save_run(folder, problem=problem, status="precision_limit", **method, **wide)
    save_run(folder, "empty", status="infeasible", objective=None, bound=math.inf)
    return problem


@needs_chromium
def test_no_column_is_clipped_at_1280_pixels(tmp_path):
    save_wide_runs(tmp_path)
    plain, with_files = seen_in_browser(MEASURE, page_of(tmp_path), tmp_path)
    assert plain["clipped"] == with_files["clipped"] == [0] * 4
    assert plain["headings"][:4] == ["instance", "n", "rows", "nonzeros"]
    assert with_files["headings"] == [*plain["headings"], "file"]


@needs_chromium
def test_nor_is_one_clipped_with_a_reference_and_a_contradiction(tmp_path):
    problem = save_wide_runs(tmp_path)
    save_run(tmp_path, problem=problem, objective=-3338744733670468.0)
    (known := tmp_path / "known.csv").write_text(f"file,optimum\n{problem.name},-2338744733670468")
    page = page_of(tmp_path, "--reference", known, status=1)
    seen, _ = seen_in_browser(MEASURE, page, tmp_path)
    assert seen["clipped"] == [0] * 4
    assert seen["headings"][-3:] == ["reference", "verdict", "check"]
