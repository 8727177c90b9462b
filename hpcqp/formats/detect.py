"""Which format a file is in, from its name and content."""

import re
from itertools import islice

import numpy as np

from hpcqp.formats import dense, entries, marks, offsets
from hpcqp.formats.catalogue import MATRIX_FLAG
from hpcqp.formats.headless import Grid
from hpcqp.formats.packings import ZIP_START
from hpcqp.formats.source import Source
from hpcqp.formats.table import Table
from hpcqp.model.matrices import is_triangular
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_LINES_SEARCHED = 40
_STARTS = {ZIP_START: "npz", marks.MAT_START: "mat", marks.BQM_START: "dimod"}
_COMMENT = re.compile(r"\s*[#\\*!%]|c\s(?!.*\{)")
# Two lines each. "Max cut" is a title, not an LP file's start, if rows of numbers follow it.
_LANDMARKS = {
    "qbsolv": r"^\W*p\W+qubo\W",
    "edges": r"\A.*\s\{('.*)?\}$",  # networkx's dictionaries
    "qplib": r"^\s*[LDCQ][CBMIG][NBLDCQ]\s*(#.*)?\n\s*(min|max)imi[sz]e",
    "mps": r"^\s*ROWS\s*\n\s*[NLGE]\s",
    "lp": r"^\s*(min|max)(imi[sz]e|imum)?\b(?![\s\S]*^[-+.,;\d \t]+\n[-+.,;\d \t]+$).*\n.*[a-z]",
}


def marked_format(source: Source) -> str | None:
    """The format, unless the file holds only numbers or edges."""
    named = source.named_format
    for start, format in _STARTS.items():
        if source.start.startswith(start):
            return format
    if source.start.startswith(marks.NPY_START):
        raise _bare_matrix()
    if named in ("qplib", "lp", "mps", "npz", "mat"):
        return named
    if marks.matrix_market_banner(source):
        raise _bare_matrix()
    if marks.is_json(source) or marks.vartypes(source):
        return "dimod"
    if offsets.stated(source) is not None and named not in ("in", "maxcut", "ising", "edges"):
        named = "qubo"
    if named in ("ising", "edges"):
        return None if named == "edges" else named
    lines = (text[:200] for _, text in source.lines() if not _COMMENT.match(text))
    head = "\n".join(islice(lines, _LINES_SEARCHED))
    for name, pattern in _LANDMARKS.items():
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            return name
    if named == "matrix":
        raise _bare_matrix()
    if named == "qbsolv":
        cause = "named .qubo, but without qbsolv's line `p qubo`"
        raise _ambiguous(cause, "qubo", "qbsolv", "matrix")
    return named if named in ("qubo", "dimod") else None


def grid_format(grid: Grid, named: str | None, with_header: str | None) -> str:
    """For lines of one length. `with_header` is the format that reads them too, if one does."""
    if named == "maxcut" and (with_header or grid.may_have_header or not grid.is_list):
        return named
    if grid.is_list and grid.may_have_header:
        raise _ambiguous("the first line is `n m`, or an edge", "maxcut", "edges")
    if named:
        if named == "maxcut":
            notices.guess("the first line is read as an edge, as it does not fit `n m`")
        return "edges"
    readings = ["matrix"] * grid.is_matrix + ["edges"] * grid.is_list
    if with_header:
        raise _ambiguous("the first number may be n, or may not", *readings, with_header)
    if readings == ["matrix"]:
        raise _bare_matrix()
    if grid.is_matrix:
        raise _ambiguous("a matrix or a list of edges", *readings)
    if grid.has_loops:
        cause = "a list of a QUBO's entries, of an Ising model's, or of edges with loops"
        raise _ambiguous(cause, "qbsolv", "ising", "edges")
    notices.guess("read as the edges of a max-cut graph; see --format ising and --format qbsolv")
    return "edges"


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
        raise _ambiguous(
            "a QUBO's matrix, a graph with loops or an Ising model", "qubo", "maxcut", "ising"
        )
    notices.guess("read as a max-cut graph; if it is not, give --format qubo or --format ising")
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
        # No other format has these lines, so they leave nothing to guess.
        (notices.note if has_thesis_lines else notices.guess)("read in the thesis's format")
        return "thesis"
    if as_thesis or not as_in:
        raise _cut_thesis_file()
    notices.guess("read as a .in file")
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


def _bare_matrix() -> InputError:
    return InputError(f"a bare matrix, which does not say its problem; {MATRIX_FLAG}")


def _ambiguous(cause: str, *formats: str) -> InputError:
    choices = " or ".join(f"--format {name}" for name in formats)
    return InputError(f"the format is ambiguous: {cause}; give {choices}")
