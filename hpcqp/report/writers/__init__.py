"""A report as text, one module a format."""

from collections.abc import Iterable

from hpcqp.report.contents import Report
from hpcqp.report.run_table import run_table
from hpcqp.report.summary_tables import scaling_table, summary_table
from hpcqp.report.table import Table
from hpcqp.report.writers import data, latex, markdown, terminal

_TABLES = {"runs": run_table, "summary": summary_table, "scaling": scaling_table}
_DOCUMENTS = {"text": terminal.document, "markdown": markdown.document, "latex": latex.document}


def all_tables(report: Report) -> list[Table]:
    return [table for build in _TABLES.values() if (table := build(report)).records]


def render(report: Report, format: str, table_name: str | None = None) -> Iterable[str]:
    """The pieces of one table or of all that apply. CSV and JSON hold one: by default the runs."""
    if format not in _DOCUMENTS:
        table = _TABLES[table_name or "runs"](report)
        return data.as_json(table) if format == "json" else [data.as_csv(table)]
    tables = [_TABLES[table_name](report)] if table_name else all_tables(report)
    return [_DOCUMENTS[format](report, tables)]
