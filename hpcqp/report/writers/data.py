"""CSV and JSON: one table, with every digit."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any

from hpcqp.model.result import json_number, json_object
from hpcqp.report.table import Record, Table
from hpcqp.store.summaries import RunSummary, read_point
from hpcqp.support import notices
from hpcqp.support.errors import InputError
from hpcqp.support.text import printable

# Spreadsheets in East Asian languages start a formula at the full-width forms too.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def as_csv(table: Table) -> str:
    stream = io.StringIO()
    stream.write(",".join(table.fields) + "\n")
    # All text is quoted, since a spreadsheet may also split a name at a semicolon.
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_cell(record[key]) for key in table.fields] for record in table.records)
    return stream.getvalue()


def as_json(table: Table) -> Iterator[str]:
    """A record at a time, so that only one run's point is in memory."""
    yield "[\n"
    for place, record in enumerate(table.records):
        yield ",\n" * (place > 0) + json.dumps(_finite(_object(table, record)))
    yield "\n]\n"


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _object(table: Table, record: Record) -> Record:
    values = {key: record[key] for key in table.fields if key != "settings"}
    if run := record.get("run"):
        return json_object(_with_point(run)) | values | {"kind": run.kind, "options": run.options}
    return values


def _with_point(run: RunSummary) -> RunSummary:
    try:
        return read_point(run)
    except InputError as error:
        notices.warn(f"x is left out: {error}")
        return run


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_finite(part) for part in value]
    return json_number(value)
