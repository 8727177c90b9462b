"""The HTML page, as a file and in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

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
  const input = runs.querySelector("input");
  input.value = "TIME_LIMIT min";
  input.dispatchEvent(new Event("input", { bubbles: true }));
  seen.filtered = names();
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    for number in range(1, 11):
        save_run(folder, f"p{number}", seconds=number**2, objective=-(number**2))
    stopped = {"status": "time_limit", "bound": -float("inf")}
    save_run(folder, MARKUP, seconds=0.5, warnings=(MARKUP,), **stopped)
    report(folder, "--html", folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def test_the_page_needs_nothing_else_and_explains_each_figure(page):
    targets = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert [target for target in targets if not target.startswith(("data:", "#"))] == []
    assert not re.search(r"https?://|url\(|@import", page)
    assert len(re.findall(r"<figcaption>\w", page)) == page.count("<img") == 8
    assert page.count("<script>") == 1
    assert "A speed-up figure needs" in page


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")
def test_in_a_browser_the_page_fits_sorts_and_filters(page, tmp_path):
    visit = tmp_path / "visit.html"
    visit.write_text(VISIT.replace("PAGE", html.escape(page)), encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--no-first-run", "--disable-quic", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        f"--user-data-dir={tmp_path / 'profile'}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),  # root cannot start it otherwise
    ]
    command = [CHROMIUM, *flags, "--dump-dom", visit.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", done.stdout)[1]))
    numbered = [f"p{number}" for number in range(1, 11)]
    assert seen == {
        "overflow": 0,
        "images": [True] * 8,
        "rising": [MARKUP, *numbered],
        "falling": [*reversed(numbered), MARKUP],
        "bound": [MARKUP, *reversed(numbered)],
        "name": [MARKUP, *numbered],
        "filtered": [MARKUP],
    }
