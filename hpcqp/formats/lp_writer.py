"""Writing LP files in the part of the format that Gurobi and SCIP read alike."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from hpcqp.formats.lp_tokens import SECTION
from hpcqp.formats.model import CONSTANT
from hpcqp.formats.spelling import spelled
from hpcqp.formats.writing import check_limits, named_rows, names_to_write
from hpcqp.model import matrices
from hpcqp.model.matrices import Matrix
from hpcqp.model.problem import QP, corrections_of, matrix_of
from hpcqp.support import notices

_NAME = re.compile(r"(?!(?:inf|infinity|nan|free|int|subject|such)$)[a-z_][\w.,()#]*", re.I)
_TO_PARENTHESES = str.maketrans("[]", "()")
_WIDTH = 100


def write(problem: QP) -> str:
    check_limits(problem)
    names = _names(problem)
    # Every variable is listed, zeros too, since the order of first mention is the order of x.
    terms = [_term(cost, name) for cost, name in zip(problem.c, names, strict=True)]
    constants, layers = [problem.constant], [matrix_of(problem)]
    if (extra := corrections_of(problem)) and extra.are_material:
        terms += [_term(extra.c[i], names[i]) for i in np.flatnonzero(extra.c)]
        constants.append(extra.constant)
        layers += [] if extra.Q is None else [extra.Q]
        notices.warn(
            "some coefficients have no exact value in double precision, and are written as two "
            "terms each; hpcqp keeps both, but other solvers will round their sum"
        )
    bounds = [
        f" {spelled(lower)} <= {name} <= {spelled(upper).replace('inf', '+inf')}"
        for lower, name, upper in zip(problem.lower, names, problem.upper, strict=True)
    ]
    if any(constants):  # Gurobi would take a bare number for a variable's name
        terms += [_term(constant, CONSTANT) for constant in constants if constant]
        bounds.append(f" {CONSTANT} = 1")
    lines = ["Minimize" if problem.sense == "min" else "Maximize", *_wrapped(["obj:", *terms])]
    if any(matrices.stored_values(Q).any() for Q in layers):
        lines += _wrapped(_products(layers, names))
    lines.append("Subject To")
    for label, row, is_equality, side in named_rows(problem):
        terms = [_term(row[j], names[j]) for j in (np.flatnonzero(row) if row.any() else [0])]
        lines += _wrapped([f"{label}:", *terms, f"{'=' if is_equality else '<='} {spelled(side)}"])
    lines += ["Bounds", *bounds]

    # Some readers reset a Binary variable's bounds, so a fixed one is declared General.
    free = problem.lower < problem.upper
    for section, chosen in (("Binary", free), ("General", ~free)):
        if listed := [names[i] for i in np.flatnonzero(problem.binary & chosen)]:
            lines += [section, *_wrapped(listed)]
    return "\n".join([*lines, "End\n"])


def _names(problem: QP) -> tuple[str, ...]:
    """Of the solvers, only Gurobi reads brackets in a name, so x[0] is written x(0)."""
    taken = set(problem.variable_names or ())

    def fits(name: str) -> bool:
        written = name.translate(_TO_PARENTHESES)
        clashes = written != name and written in taken
        taken.add(written)
        return bool(_NAME.fullmatch(written)) and not SECTION.match(written) and not clashes

    names = names_to_write(problem, fits)
    written = tuple(name.translate(_TO_PARENTHESES) for name in names)
    if written != names:
        notices.note("brackets in names are written as parentheses, which more solvers read")
    return written


def _products(layers: list[Matrix], names: tuple[str, ...]) -> Iterator[str]:
    yield "+ ["
    for Q in layers:
        for i, j, entry in zip(*matrices.upper_triangle(Q), strict=True):
            if i == j:
                yield _term(entry, f"{names[i]} ^2")
            else:
                yield _term(2 * entry, f"{names[i]} * {names[j]}")
    yield "] / 2"


def _term(coefficient: float, variables: str) -> str:
    return f"{'-' if coefficient < 0 else '+'} {spelled(abs(coefficient))} {variables}"


def _wrapped(terms: Iterable[str]) -> Iterator[str]:
    line = ""
    for term in terms:
        if line and len(line) + len(term) >= _WIDTH:
            yield line
            line = ""
        line += " " + term
    yield line
