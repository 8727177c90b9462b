"""One number as people write it, and as hpcqp writes it."""

import math
import re

from hpcqp.model.validation import LARGEST_MAGNITUDE
from hpcqp.support.errors import InputError

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
TO_PYTHON = str.maketrans("dD,", "ee.")


def error_at(line: int, cause: object) -> InputError:
    return InputError(f"line {line}: {cause}")


def quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:37] + "...")


def bound(word: str, line: int) -> float:
    """A number that may be infinite."""
    if INFINITY.fullmatch(word):
        return float(word)
    if not NUMBER.fullmatch(word):
        raise error_at(line, f"{quoted(word)} is not a number")
    if MAYBE_THOUSANDS.fullmatch(word):
        raise ambiguous_comma(word, line)
    return float(word.translate(TO_PYTHON))


def coefficient(word: str, line: int) -> float:
    value = bound(word, line)
    if abs(value) > LARGEST_MAGNITUDE:
        cause = "not finite" if math.isinf(value) else f"over {LARGEST_MAGNITUDE:g} in size"
        raise error_at(line, f"{quoted(word)} is {cause}")
    return value


def ambiguous_comma(word: str, line: int) -> InputError:
    return error_at(
        line,
        f"the comma in {quoted(word)} is ambiguous: a decimal comma or a thousands separator; "
        f"write {word.replace(',', '.')} or {word.replace(',', '')}",
    )


def spelled(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value) + 0.0).removesuffix(".0")
