"""Which format a file is in, from its name and content."""

import re
from itertools import islice

import numpy as np

from hpcqp.formats import dense, entries
from hpcqp.formats.catalogue import format_in_name
from hpcqp.formats.source import Source
from hpcqp.formats.table import Table
from hpcqp.model.validation import is_triangular
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_LINES_SEARCHED = 40
# Two lines each. "Max cut" is a title, not an LP file's start, if rows of numbers follow it.
_LANDMARKS = {
    "qplib": r"^\s*[LDCQ][CBMIG][NBLDCQ]\s*(#.*)?\n\s*(min|max)imi[sz]e",
    "mps": r"^\s*ROWS\s*\n\s*[NLGE]\s",
    "lp": r"^\s*(min|max)(imi[sz]e|imum)?\b(?![\s\S]*^[-+.,;\d \t]+\n[-+.,;\d \t]+$).*\n.*[a-z]",
}


def worded_format(source: Source) -> str | None:
    """The format, unless the file holds only numbers."""
    named = format_in_name(source.path)
    if source.start.startswith(b"PK\x03\x04"):
        return "npz"
    if source.start.startswith(b"MATLAB 5.0 MAT-file"):
        return "mat"
    if named in (*_LANDMARKS, "npz", "mat"):
        return named
    lines = (text[:200] for _, text in source.lines() if text.lstrip()[0] not in "#\\*!%")
    head = "\n".join(islice(lines, _LINES_SEARCHED))
    flags = re.IGNORECASE | re.MULTILINE
    return next((name for name, marks in _LANDMARKS.items() if re.search(marks, head, flags)), None)


def numeric_format(table: Table, named: str | None) -> str:
    if named in ("qubo", "maxcut"):
        return named
    could_be_dense = dense.surplus(table) in (0, 1)
    if entries.has_their_lines(table) and (entries.has_their_count(table) or not could_be_dense):
        if named == "in":
            raise _ambiguous("named .in, but laid out as a list of entries", "maxcut", "qubo")
        return _graph(table)
    if named == "in":
        if dense.surplus(table) == 0 and _resembles_a_cut_thesis_file(table):
            raise _cut_thesis_file()
        return "in"
    if entries.has_their_count(table) and table.line_lengths[0] > 1:
        if could_be_dense:
            raise _ambiguous("a matrix or a list of entries", "in", "thesis", "maxcut", "qubo")
        return _graph(table)
    return _dense_format(table)


def _graph(table: Table) -> str:
    edges = entries.read_entries(table)
    if (edges.rows == edges.columns).any():
        raise _ambiguous("a QUBO's matrix, or a graph with loops", "qubo", "maxcut")
    notices.note("read as a max-cut graph; if it is a QUBO's matrix, give --format qubo")
    return "maxcut"


def _dense_format(table: Table) -> str:
    """Without a telling name, only the count and the place of the symmetric matrix can tell."""
    n, surplus = table.n, dense.surplus(table)
    if surplus not in (0, 1):
        layout = "c, then Q; the thesis's format has one more"
        dense.check_count(table, n * n + n, layout, "; --format names any other format")
    as_in = dense.is_symmetric(dense.matrix_after(table, n))
    as_thesis = dense.is_symmetric(dense.matrix_after(table, 0))
    if surplus == 1:
        has_thesis_lines = table.line_lengths.tolist() == [1, *[n] * (n + 1), 1]
        if not as_thesis and (as_in or not has_thesis_lines):
            cause = "a .in file with one number too many, or a thesis file with an asymmetric A"
            raise _ambiguous(cause, "in", "thesis")
        notices.note("read in the thesis's format")
        return "thesis"
    if as_thesis or not as_in:
        raise _cut_thesis_file()
    notices.note("read as a .in file")
    return "in"


def _resembles_a_cut_thesis_file(table: Table) -> bool:
    """Whether a file named .in makes better sense with its matrix first."""
    Q, A = dense.matrix_after(table, table.n), dense.matrix_after(table, 0)
    if dense.is_symmetric(Q):
        return False
    if dense.is_symmetric(A):
        return not is_triangular(Q) or bool(np.triu(A, 1).any())
    return table.n > 2 and is_triangular(A) and not is_triangular(Q)


def _cut_thesis_file() -> InputError:
    cause = "a .in file, or a file in the thesis's format that lacks its last line (the constant)"
    return InputError(f"the format is ambiguous: {cause}; add that line, or give --format in")


def _ambiguous(cause: str, *formats: str) -> InputError:
    choices = " or ".join(f"--format {name}" for name in formats)
    return InputError(f"the format is ambiguous: {cause}; give {choices}")
