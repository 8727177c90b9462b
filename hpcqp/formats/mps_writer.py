"""Writing free-format MPS files."""

import numpy as np

from hpcqp.formats.model import names_to_write
from hpcqp.formats.mps import SECTIONS
from hpcqp.formats.spelling import spelled
from hpcqp.model.problem import BoxQP


def write(problem: BoxQP) -> str:
    names = names_to_write(problem, lambda name: name[0] not in "*$'#%" and not _is_keyword(name))
    lines = ["NAME boxqp", "OBJSENSE", f"    {problem.sense.upper()}", "ROWS", " N  OBJ", "COLUMNS"]
    for name, cost, is_binary in zip(names, problem.c, problem.binary, strict=True):
        column = _record("", name, "OBJ", cost)
        lines += [_marker("INTORG"), column, _marker("INTEND")] if is_binary else [column]
    lines.append("RHS")
    if problem.constant:
        lines.append(_record("", "RHS1", "OBJ", -problem.constant))
    lines.append("BOUNDS")
    for name, lower, upper in zip(names, problem.lower, problem.upper, strict=True):
        lines += [_record("LO", "BND1", name, lower), _record("UP", "BND1", name, upper)]
    if problem.Q.any():
        lines.append("QUADOBJ")
        for i, row in enumerate(problem.Q):
            lines += [_record("", names[i], names[j], row[j]) for j in i + np.flatnonzero(row[i:])]
    return "\n".join([*lines, "ENDATA\n"])


def _is_keyword(name: str) -> bool:
    return name.upper() in SECTIONS


def _record(kind: str, first: str, second: str, value: float) -> str:
    # In the fixed format's columns where the names allow, for readers that guess the variant.
    return f" {kind:2} {first:8}  {second:8}  {spelled(value)}"


def _marker(kind: str) -> str:
    return f"    MARKER    'MARKER'                 '{kind}'"
