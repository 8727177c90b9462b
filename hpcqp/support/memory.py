"""Amounts of memory: as people write them, and as this process uses them."""

import math
import os
import re
import resource
import sys
from contextlib import suppress
from pathlib import Path

from hpcqp.support.errors import InputError

MEGABYTE = 2**20
_AMOUNT = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?)([mgt])(?:i?b)?")
_UNIT_MEGABYTES = {"m": 1, "g": 2**10, "t": 2**20}


def megabytes(value: object) -> int:
    match = _AMOUNT.fullmatch("".join(str(value).lower().split()))
    if not match or float(match[1]) == 0:
        raise InputError(f"must be an amount with a unit, like 500M or 4G, not {value!r}")
    return math.ceil(float(match[1]) * _UNIT_MEGABYTES[match[2]])


def used_bytes() -> tuple[int, int]:
    """Resident memory and address space. Without /proc, the peak of the first stands for both."""
    with suppress(OSError):
        space, resident = map(int, Path("/proc/self/statm").read_text().split()[:2])
        return resident * os.sysconf("SC_PAGE_SIZE"), space * os.sysconf("SC_PAGE_SIZE")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return peak, peak
