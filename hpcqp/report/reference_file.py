"""Reading known optima from a CSV file, however a spreadsheet saved it."""

import codecs
import csv
import io
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from hpcqp.errors import InputError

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
    try:
        delimiter, rows = _table(_decoded(path.read_bytes()))
        mark = _decimal_mark(delimiter, [row["optimum"] for row in rows.values()])
        return [_known_optimum(line, row, mark) for line, row in rows.items()]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _decoded(content: bytes) -> str:
    if content.startswith(b"PK\x03\x04"):
        raise InputError("a workbook, not CSV; save it as CSV")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # A legacy code page mostly affects the remarks. Names are checked where they are read.
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _table(text: str) -> tuple[str, dict[int, dict[str, str]]]:
    """The delimiter, and the rows below the header by line number."""
    for delimiter in ",;\t|":
        stream = io.StringIO(text, newline=None)
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        for cells in reader:  # a title may stand above the header
            header = [cell.strip().lower() for cell in cells]
            if "optimum" in header and set(_NAME_COLUMNS) & set(header):
                lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
                return delimiter, {
                    line: _row(line, header, row)
                    for line, row in lines
                    if any(row) and not row[0].startswith("#") and not _repeats(header, row)
                }
    raise InputError("no header line with the columns file and optimum (and, optionally, sense)")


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
    if "\N{REPLACEMENT CHARACTER}" in name:
        raise InputError(f"line {line}: the name is not in UTF-8; save the file as CSV UTF-8")
    if sense and sense not in _SENSES:
        raise InputError(f"line {line}: the sense must be min or max, not {row['sense']!r}")
    return KnownOptimum(name, _SENSES.get(sense), _value(line, row["optimum"], mark))


def _value(line: int, written: str, mark: str | None) -> Decimal | None:
    if written.lower() in _BLANKS:
        return None
    plain = written.replace("\N{MINUS SIGN}", "-")
    other_marks = {".": ",", ",": ".", None: ".,"}[mark]
    if not set(other_marks) & set(plain):
        plain = plain.replace(",", ".")
        if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
            return Decimal(plain)
    raise InputError(
        f"line {line}: cannot read the optimum {written!r}; write numbers like -1234.5, with "
        "commas between the fields and no thousands separator"
    )
