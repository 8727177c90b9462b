"""The marks by which files state their format. Looking for them imports no reader."""

import re
from itertools import islice

from hpcqp.formats.source import Source

NPY_START, BQM_START, MAT_START = b"\x93NUMPY", b"DIMODBQM", b"MATLAB 5.0 MAT-file"
_VARTYPE = r"(?im)^[ \t\"]*#.*?vartype\W*(SPIN|BINARY)"
_LINES_BEFORE_BANNER = 4


def is_json(source: Source) -> bool:
    return bool(re.match(r"\s*\{\s*\"", next(source.blocks(), (0, ""))[1]))


def vartypes(source: Source) -> set[str]:
    """Those that the comments of dimod's COO files state."""
    blocks = (block for _, block in source.blocks() if "#" in block)
    return {name.upper() for block in blocks for name in re.findall(_VARTYPE, block)}


def matrix_market_banner(source: Source) -> tuple[int, str] | None:
    lines = islice(source.lines(), _LINES_BEFORE_BANNER + 1)
    return next((line for line in lines if "%matrixmarket" in line[1][:20].lower()), None)
