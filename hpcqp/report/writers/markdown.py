"""GitHub-flavoured Markdown."""

import re
from collections.abc import Sequence

from hpcqp.report.contents import Report
from hpcqp.report.table import Table
from hpcqp.report.writers.terminal import padded
from hpcqp.support.text import printable

# An underscore inside a word is no markup. The last two would start a link without brackets.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.")


def document(report: Report, tables: Sequence[Table]) -> str:
    blocks = [f"> **{_escaped(alarm)}**" for alarm in report.alarms]
    for table in tables:
        blocks += [f"## {table.title}", _grid(table), *map(_escaped, table.notes)]
    remarks = [*report.notes, *(f"Warning: {warning}" for warning in report.warnings)]
    blocks += ["## Notes", "\n".join(f"- {_escaped(remark)}" for remark in remarks)]
    return "\n\n".join(blocks) + "\n"


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text))


def _grid(table: Table) -> str:
    rule = ["--:" if column.numeric else ":--" for column in table.columns]
    cells = [[_escaped(text) for text in row] for row in table.rows]
    rows = padded(table, [table.headings, rule, *cells])
    rows[1] = [re.sub(" ", "-", cell) for cell in rows[1]]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
