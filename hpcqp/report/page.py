"""The report as one HTML page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jinja2

from hpcqp.report.contents import Report
from hpcqp.report.figures import hints
from hpcqp.report.figures.chart import Chart, image
from hpcqp.report.table import Column, Table
from hpcqp.report.writers import all_tables
from hpcqp.support.text import printable

_FILE = Column("file", "result_file", numeric=False)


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
    tables: list[Table] = [*statistics, replace(runs, columns=[*runs.columns, _FILE])]
    return templates.get_template("page.html").render(
        report=report, tables=tables, charts=charts, hints=hints(charts)
    )


def _data_uri(chart: Chart) -> str:
    # As an image, a figure's ids and styles cannot clash with those of the next.
    return "data:image/svg+xml;base64," + b64encode(image(chart, "svg")).decode()


def _sort_key(value: Any) -> str:
    """A number as JavaScript reads it, with all the digits that its cell may not show."""
    return "" if value is None else str(value).replace("inf", "Infinity")
