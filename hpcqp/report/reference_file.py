"""Reading known optima from a CSV file, however a spreadsheet saved it."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from hpcqp.formats.source import opened_source
from hpcqp.support.errors import InputError

_NAME_COLUMNS = ("file", "instance", "name", "problem")
_SENSES = {
    spelling: sense
    for sense in ("min", "max")
    for spelling in (sense, f"{sense}imise", f"{sense}imize", f"{sense}imum")
}
_BLANKS = ("", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "unknown")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_GROUPED_DIGITS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class KnownOptimum:
    name: str  # as written: perhaps with a folder and a suffix
    sense: str | None
    value: Decimal | None  # keeps the digits that were written


def read_optima(path: Path) -> list[KnownOptimum]:
    with opened_source(path) as source:
        try:
            delimiter, rows = _table(list(source.lines()))
        except csv.Error as error:
            raise InputError(f"not CSV: {error}") from None
        mark = _decimal_mark(delimiter, [row["optimum"] for row in rows.values()])
        return [_known_optimum(line, row, mark) for line, row in rows.items()]


def _table(lines: list[tuple[int, str]]) -> tuple[str, dict[int, dict[str, str]]]:
    """The delimiter, and the rows below the header by line number."""
    for delimiter in ",;\t|":
        rows = _split(lines, delimiter)
        for _, cells in rows:  # a title may stand above the header
            header = [cell.lower() for cell in cells]
            if "optimum" in header and set(_NAME_COLUMNS) & set(header):
                return delimiter, {
                    line: _row(line, header, row)
                    for line, row in rows
                    if any(row) and not row[0].startswith("#") and not _repeats(header, row)
                }
    raise InputError("no header line with the columns file and optimum (and, optionally, sense)")


def _split(lines: list[tuple[int, str]], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((text for _, text in lines), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield lines[reader.line_num - 1][0], [cell.strip() for cell in cells]


def _repeats(header: list[str], cells: list[str]) -> bool:
    return [cell.lower() for cell in cells] == header


def _row(line: int, header: list[str], cells: list[str]) -> dict[str, str]:
    if any(cells[len(header) :]):
        raise InputError(f"line {line} has more fields than the header; is there a stray comma?")
    return dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))


def _decimal_mark(delimiter: str, numbers: list[str]) -> str | None:
    """The mark that the file's unambiguous numbers use, or None if that cannot be told."""
    telling = [number for number in numbers if not _GROUPED_DIGITS.fullmatch(number)]
    marks = {found[-1] for number in telling if (found := re.findall("[.,]", number))}
    if len(marks) == 1:
        return marks.pop()
    return "." if marks or delimiter != ";" else None


def _known_optimum(line: int, row: dict[str, str], mark: str | None) -> KnownOptimum:
    name = next(row[column] for column in _NAME_COLUMNS if column in row)
    sense = row.get("sense", "").lower()
    if sense and sense not in _SENSES:
        raise InputError(f"line {line}: the sense must be min or max, not {row['sense']!r}")
    return KnownOptimum(name, _SENSES.get(sense), _value(line, row["optimum"], mark))


def _value(line: int, written: str, mark: str | None) -> Decimal | None:
    if written.lower() in _BLANKS:
        return None
    other_marks = {".": ",", ",": ".", None: ".,"}[mark]
    if not set(other_marks) & set(written):
        plain = written.replace(",", ".")
        if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
            return Decimal(plain)
    raise InputError(
        f"line {line}: cannot read the optimum {written!r}; write numbers like -1234.5, with "
        "commas between the fields and no thousands separator"
    )
