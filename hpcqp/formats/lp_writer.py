"""Writing LP files in the part of the format that Gurobi and SCIP read alike."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from hpcqp.formats.lp_tokens import SECTION
from hpcqp.formats.model import CONSTANT, names_to_write
from hpcqp.formats.spelling import spelled
from hpcqp.model.problem import BoxQP
from hpcqp.support import notices

_NAME = re.compile(r"(?!(?:inf|infinity|nan|free|int|subject|such)$)[a-z_][\w.,()#]*", re.I)
_TO_PARENTHESES = str.maketrans("[]", "()")
_WIDTH = 100


def write(problem: BoxQP) -> str:
    names = _names(problem)
    # Every variable is listed, zeros too, since the order of first mention is the order of x.
    terms = [_term(cost, name) for cost, name in zip(problem.c, names, strict=True)]
    bounds = [
        f" {spelled(lower)} <= {name} <= {spelled(upper)}"
        for lower, name, upper in zip(problem.lower, names, problem.upper, strict=True)
    ]
    if problem.constant:  # Gurobi would take a bare number for a variable's name
        terms.append(_term(problem.constant, CONSTANT))
        bounds.append(f" {CONSTANT} = 1")
    lines = ["Minimize" if problem.sense == "min" else "Maximize", *_wrapped(["obj:", *terms])]
    if problem.Q.any():
        lines += _wrapped(_products(problem, names))
    lines += ["Subject To", "Bounds", *bounds]

    # Some readers reset a Binary variable's bounds, so a fixed one is declared General.
    free = problem.lower < problem.upper
    for section, chosen in (("Binary", free), ("General", ~free)):
        if listed := [names[i] for i in np.flatnonzero(problem.binary & chosen)]:
            lines += [section, *_wrapped(listed)]
    return "\n".join([*lines, "End\n"])


def _names(problem: BoxQP) -> tuple[str, ...]:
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


def _products(problem: BoxQP, names: tuple[str, ...]) -> Iterator[str]:
    yield "+ ["
    for i, row in enumerate(problem.Q):
        if row[i]:
            yield _term(row[i], f"{names[i]} ^2")
        for j in i + 1 + np.flatnonzero(row[i + 1 :]):
            yield _term(2 * row[j], f"{names[i]} * {names[j]}")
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
