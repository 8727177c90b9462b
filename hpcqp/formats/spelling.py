"""One number as people write it, and as hpcqp writes it."""

import math
import re
from typing import Any

from hpcqp.model.validation import LARGEST_MAGNITUDE
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
FAILED_CELL = "N/A|DIV/0|VALUE!|REF!|NUM!"  # after a #, which then starts no comment
TO_PYTHON = str.maketrans("dD,", "ee.")
EXACT_WHOLES = 2.0**53  # doubles hold every whole number up to this
INFINITE_BOUND = 1e20  # as CPLEX, Gurobi, HiGHS and SCIP read it
_PLAIN = re.compile(r"[+-]?[0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"([+-]?)0*([0-9]{1,99})(?:[.,]0*)?")


def error_at(line: int, cause: object) -> InputError:
    """Line 0 is no line, as in a model that comes from no file."""
    return InputError(f"line {line}: {cause}" if line else str(cause))


def quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:37] + "...")


def bound(word: str, line: int) -> float:
    """A number that may be infinite."""
    if _PLAIN.fullmatch(word) or INFINITY.fullmatch(word):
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


def exact_number(word: str, line: int) -> float:
    """A decimal means the nearest double. A whole number that no double holds is an int."""
    value = coefficient(word, line)
    return value if abs(value) < EXACT_WHOLES else _as_written(word, value)


def with_wholes(values: Floats, wholes: dict[int, int]) -> Any:
    """The doubles, or else an array of objects with these exact numbers in their places."""
    exact = values.astype(object) if wholes else values
    for place, number in wholes.items():
        exact[place] = number
    return exact


def limit(word: str, line: int, infinity: float = INFINITE_BOUND) -> float:
    """A bound, or a side of a row."""
    value = bound(word, line)
    if value and abs(value) >= infinity:
        return math.copysign(math.inf, value)
    if abs(value) >= EXACT_WHOLES and _as_written(word, value) != value:
        cause = "has no exact value in double precision"
        raise error_at(line, f"{quoted(word)} {cause}; scale it, or write {value:.16e}")
    return value


def _as_written(word: str, value: float) -> float:
    whole = _WHOLE.fullmatch(word)
    return number if whole and (number := int(whole[1] + whole[2])) != value else value


def ambiguous_comma(word: str, line: int) -> InputError:
    return error_at(
        line,
        f"the comma in {quoted(word)} is ambiguous: a decimal comma or a thousands separator; "
        f"write {word.replace(',', '.')} or {word.replace(',', '')}",
    )


def spelled(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value) + 0.0).removesuffix(".0")
