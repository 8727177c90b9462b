"""The report as one HTML page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import jinja2

from hpcqp.report.contents import Report
from hpcqp.report.figures import hints
from hpcqp.report.figures.chart import Chart, image
from hpcqp.report.grouping import grouped
from hpcqp.report.table import Column, Table
from hpcqp.report.writers import all_tables
from hpcqp.support.text import printable

_FILE = Column("file", "result_file", numeric=False)
_FEWEST_POINTS = 3  # a chart of fewer says no more than the tables


def page(report: Report, charts: Sequence[Chart]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcqp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(printable=printable, data_uri=_data_uri, sort_key=_sort_key)
    runs, *statistics = all_tables(report)
    tables = [replace(runs, columns=[*runs.columns, _FILE]), *statistics]
    shown = [chart for chart in charts if chart.points >= _FEWEST_POINTS]
    return templates.get_template("page.html").render(
        report=report,
        tables=list(_with_each_note_once(tables)),
        figures=list(grouped(shown, lambda chart: chart.title).values()),
        shows_searches=any(chart.subject for chart in shown),
        hints=hints(shown),
    )


def _with_each_note_once(tables: Sequence[Table]) -> Iterator[Table]:
    said: set[str] = set()
    for table in tables:
        yield replace(table, notes=[note for note in table.notes if note not in said])
        said.update(table.notes)


def _data_uri(chart: Chart) -> str:
    # As an image, a figure's ids and styles cannot clash with those of the next.
    return "data:image/svg+xml;base64," + b64encode(image(chart, "svg")).decode()


def _sort_key(value: Any) -> str:
    """A number as JavaScript reads it, with all the digits that its cell may not show."""
    return "" if value is None else str(value).replace("inf", "Infinity")
