"""Plain columns. A row is never wrapped or cut, so that no digit is lost and grep works."""

from collections.abc import Iterator, Sequence

import click
from rich.cells import cell_len

from hpcqp.report.contents import Report
from hpcqp.report.table import Table
from hpcqp.support.text import printable


def document(report: Report, tables: Sequence[Table]) -> str:
    """Alarms and warnings are not in it: they follow on standard error."""
    blocks = ["\n".join(_lines(table)) for table in tables]
    return "\n\n".join([*blocks, "\n".join(map(printable, report.notes))]) + "\n"


def padded(table: Table, rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Cells filled to their column's width, with numbers to the right."""
    widths = [max(map(cell_len, cells)) for cells in zip(*rows, strict=True)]

    def fill(text: str, place: int) -> str:
        space = " " * (widths[place] - cell_len(text))
        return space + text if table.columns[place].numeric else text + space

    return [[fill(text, place) for place, text in enumerate(row)] for row in rows]


def _lines(table: Table) -> Iterator[str]:
    cells = [[printable(text) for text in row] for row in table.rows]
    headings, *rows = padded(table, [table.headings, *cells])
    yield click.style(table.title, bold=True)
    yield "  ".join(headings).rstrip()
    yield "  ".join("-" * len(heading) for heading in headings)
    for record, row in zip(table.records, rows, strict=True):
        line = "  ".join(row).rstrip()
        yield click.style(line, fg="red", bold=True) if record.get("alarming") else line
    yield from table.notes
