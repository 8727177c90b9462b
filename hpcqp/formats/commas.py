"""Whether a file's commas separate numbers or mark decimals."""

import re
from collections.abc import Iterable, Iterator

from hpcqp.formats.spelling import MAYBE_THOUSANDS, ambiguous_comma, error_at, quoted

BETWEEN_DIGITS = re.compile(r"[0-9],[0-9]")
_FIELD = re.compile(r"[^\s;]+")
_ONE_DECIMAL = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eEdD][+-]?[0-9]+)?")


def marks_decimals(lines: Iterable[tuple[int, str]]) -> bool:
    """Judge the whole file by its punctuation; raise an InputError if that points both ways.

    A line such as `1,5 2` has other separators, so its comma is decimal. In `1,5,2`, `1, 5`
    and `1.5,2` it cannot be. A line `1,5` says nothing, and follows the rest of the file.
    """
    decimal = against = None  # the first field of each kind, with its line
    all_could_be_thousands = True
    size, count = None, 0
    for line, text in lines:
        if size is None:
            size = int(text) if text.strip().isdecimal() and len(text) < 20 else 0
        for field, is_alone in _fields(text):
            count += 1
            if _ONE_DECIMAL.fullmatch(field):
                all_could_be_thousands &= bool(MAYBE_THOUSANDS.fullmatch(field))
                if not is_alone:
                    decimal = decimal or (field, line)
                lone = (field, line)
            elif "," in field or "." in field:
                against = against or (field, line)
    if not decimal and not against and size and count - 1 - size * (size + 1) in (0, 1):
        decimal = lone  # one number a line: only this reading gives a whole matrix
    if decimal and against:
        raise error_at(
            decimal[1],
            f"{quoted(decimal[0])} seems to have a decimal comma, but {quoted(against[0])} on "
            f"line {against[1]} does not; use decimal points and one kind of separator throughout",
        )
    if decimal and all_could_be_thousands:
        raise ambiguous_comma(*decimal)
    return decimal is not None


def _fields(text: str) -> Iterator[tuple[str, bool]]:
    text = text.strip()
    for match in _FIELD.finditer(text):
        yield match[0], match.end() - match.start() == len(text)
