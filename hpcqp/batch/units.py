"""Wall times, as people write them."""

import datetime
import math
import re

from hpcqp.support.errors import InputError

_CLOCK = re.compile(r"(?:([0-9]{1,4})-)?([0-9]{1,5}):([0-5]?[0-9]):([0-5]?[0-9])")
_NUMBER = r"([0-9]{1,9}(?:\.[0-9]+)?)"
_SPELLED = re.compile("".join(f"(?:{_NUMBER}{unit})?" for unit in ("d", "h", "m(?:in)?", "s")))
_UNIT_SECONDS = (86400, 3600, 60, 1)
LONGEST_SECONDS = 365 * 86400


def duration_seconds(value: object) -> int:
    """`90` and `1:30` are refused: each means one thing to Slurm and another to Grid Engine."""
    text = "".join(str(value).lower().split())
    match = _CLOCK.fullmatch(text) or _SPELLED.fullmatch(text)
    if not isinstance(value, str | datetime.time) or not match:
        raise InputError(f"must look like 1:30:00, 2-00:00:00, 90m or 12h, not {str(value)!r}")
    parts = zip(match.groups("0"), _UNIT_SECONDS, strict=True)
    seconds = math.ceil(sum(float(count) * unit for count, unit in parts))
    if not 2 <= seconds <= LONGEST_SECONDS:
        raise InputError(f"must be from 2 seconds to a year, not {str(value)!r}")
    return seconds


def clock_text(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
