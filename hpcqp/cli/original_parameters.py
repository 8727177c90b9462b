"""The file param.sdpbb of `sdpbb` and `psdpbb`."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from hpcqp.formats.source import opened_source
from hpcqp.formats.spelling import coefficient, error_at, quoted

PARAMETER_FILE = Path("param.sdpbb")
_NAMES = ("maxsplit", "abserror", "relerror", "printlevel")
_COMMENT = re.compile(r"[#%].*")
_PERCENTAGE = re.compile(r"[^#%]*[0-9](%|\s%\s*([#%]|$))")  # else "1%" would be 1 and a comment
_SETTING = re.compile(r"([^\s=:;,]+)[\s=:;,]+([^\s;]+?)[\s;,]*")


@dataclass(frozen=True)
class Parameters:
    maxsplit: int
    abserror: float
    relerror: float  # a share of the lower bound
    printlevel: int


def read_parameters(path: Path = PARAMETER_FILE) -> Parameters:
    """What the file leaves out, or all if there is no file, takes the thesis's defaults."""
    given: dict[str, float] = {}
    is_empty = path.is_file() and not path.stat().st_size
    if os.path.lexists(path) and not is_empty:  # a broken link is an error, not "no file"
        with opened_source(path) as source:
            for number, line in source.lines():
                _read_line(line, number, given)
    return Parameters(
        maxsplit=int(given.get("maxsplit", 5000)),
        abserror=given.get("abserror", 0.0 if "relerror" in given else 0.1),
        relerror=given.get("relerror", 0.0),
        printlevel=int(given.get("printlevel", 1)),
    )


def _read_line(line: str, number: int, given: dict[str, float]) -> None:
    if _PERCENTAGE.match(line):
        raise error_at(number, "write a share such as 0.01, not a percentage")
    text = _COMMENT.sub("", line).replace('"', "").strip()
    if not text.strip(";,"):
        return
    if not (setting := _SETTING.fullmatch(text)):
        raise error_at(number, f"expected a name and a value, not {quoted(text)}")
    name, word = setting[1].lower(), setting[2]
    if name not in _NAMES:
        raise error_at(number, f"{quoted(setting[1])} is not one of {', '.join(_NAMES)}")
    if name in given:
        raise error_at(number, f"{name} is given twice")
    given[name] = value = coefficient(word, number)
    if name == "printlevel" and value not in (0, 1):
        raise error_at(number, f"printlevel must be 0 or 1, not {word}")
    if name == "maxsplit" and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", word):
        raise error_at(number, f"{word} is ambiguous; write maxsplit without a separator")
    if value < 0 or (name == "maxsplit" and not value.is_integer()):
        noun = "a whole number" if name == "maxsplit" else "a number"
        raise error_at(number, f"{name} must be {noun} of 0 or more, not {word}")
