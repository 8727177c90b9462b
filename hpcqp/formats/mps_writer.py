"""Writing free-format MPS files."""

import numpy as np

from hpcqp.formats.mps import SECTIONS
from hpcqp.formats.spelling import spelled
from hpcqp.formats.writing import check_limits, named_rows, names_to_write
from hpcqp.model.matrices import upper_triangle
from hpcqp.model.problem import QP, matrix_of, stacked_rows


def write(problem: QP) -> str:
    check_limits(problem)
    names = names_to_write(problem, lambda name: name[0] not in "*$'#%" and not _is_keyword(name))
    rows, (A, _) = list(named_rows(problem)), stacked_rows(problem)
    lines = ["NAME boxqp", "OBJSENSE", f"    {problem.sense.upper()}", "ROWS", " N  OBJ"]
    lines += [f" {'E' if is_equality else 'L'}  {label}" for label, _, is_equality, _ in rows]
    lines.append("COLUMNS")
    for name, cost, entries, is_binary in zip(names, problem.c, A.T, problem.binary, strict=True):
        column = [_record("", name, "OBJ", cost)]
        column += [_record("", name, rows[r][0], entries[r]) for r in np.flatnonzero(entries)]
        lines += [_marker("INTORG"), *column, _marker("INTEND")] if is_binary else column
    lines.append("RHS")
    if problem.constant:
        lines.append(_record("", "RHS1", "OBJ", -problem.constant))
    lines += [_record("", "RHS1", label, side) for label, _, _, side in rows if side]
    lines.append("BOUNDS")
    for name, lower, upper in zip(names, problem.lower, problem.upper, strict=True):
        lines += [_bound("LO", "MI", name, lower), _bound("UP", "PL", name, upper)]
    entries = zip(*upper_triangle(matrix_of(problem)), strict=True)
    if products := [_record("", names[i], names[j], entry) for i, j, entry in entries]:
        lines += ["QUADOBJ", *products]
    return "\n".join([*lines, "ENDATA\n"])


def _is_keyword(name: str) -> bool:
    return name.upper() in SECTIONS or name == "//"  # which starts a comment


def _record(kind: str, first: str, second: str, value: float) -> str:
    # In the fixed format's columns where the names allow, for readers that guess the variant.
    return f" {kind:2} {first:8}  {second:8}  {spelled(value)}"


def _bound(kind: str, kind_if_infinite: str, name: str, value: float) -> str:
    if np.isinf(value):
        return f" {kind_if_infinite} {'BND1':8}  {name}"
    return _record(kind, "BND1", name, value)


def _marker(kind: str) -> str:
    return f"    MARKER    'MARKER'                 '{kind}'"
