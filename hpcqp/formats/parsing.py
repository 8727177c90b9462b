"""From an open file to its format's reader."""

from contextlib import suppress
from importlib import import_module
from typing import Any

from hpcqp.formats import detect, foreign, offsets
from hpcqp.formats.headless import grid_of
from hpcqp.formats.source import Source
from hpcqp.formats.table import read_table
from hpcqp.model.problem import QP
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_OF_A_TABLE = ("in", "thesis", "qubo", "maxcut")
_MAY_STATE_OFFSETS = (*_OF_A_TABLE, "matrix", "edges", "ising", "qbsolv", "dimod")
_MODULES = {"in": "spar", "dimod": "dimod_files"}
_OTHER_LAYOUTS = "for a bare matrix give --format matrix, and for a list of edges --format edges"


def parse(source: Source, format: str | None) -> tuple[str, QP]:
    if cause := foreign.by_content(source.start):
        raise InputError(cause)
    try:
        chosen = format or detect.marked_format(source)
        chosen, problem = _read(source, chosen) if chosen else _unmarked(source)
    except InputError:
        if not format and (cause := foreign.by_extension(source.suffix)):
            raise InputError(cause) from None
        raise
    if chosen in _MAY_STATE_OFFSETS and source.is_text:
        offsets.warn_of_others(source, counts_qoblib=chosen == "qubo")
    return chosen, problem


def _read(source: Source, format: str | None) -> tuple[str, QP]:
    """Without a format, the file is taken for numbers of which the first is n."""
    if format and format not in _OF_A_TABLE:
        return format, _module(format).read(source)
    table = read_table(source)
    format = format or detect.numeric_format(table, source.named_format)
    if format == "qubo":
        return format, _module(format).read(table, offsets.stated(source) or 0)
    return format, _module(format).read(table)


def _unmarked(source: Source) -> tuple[str, QP]:
    named = source.named_format
    if named in (None, "maxcut", "edges") and (grid := grid_of(source)):
        with_header = None
        with notices.collecting(), suppress(InputError):
            with_header = _read(source, None)[0]
        return _read(source, detect.grid_format(grid, named, with_header))
    if named == "edges":
        return _read(source, named)
    try:
        return _read(source, None)
    except InputError as error:
        if named or "ambiguous" in str(error):
            raise
        raise InputError(f"{error}; {_OTHER_LAYOUTS}") from None


def _module(format: str) -> Any:
    return import_module(f"hpcqp.formats.{_MODULES.get(format, format)}")
