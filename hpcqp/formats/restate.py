"""An equivalent problem for a format whose box and sense are fixed."""

import numpy as np

from hpcqp.formats.spelling import spelled
from hpcqp.model.problem import QP, BoxQP
from hpcqp.support import notices


def restated(problem: QP, lower: float, upper: float, sense: str) -> BoxQP:
    """The problem in continuous y on [lower, upper]^n. Another sense negates the objective."""
    # x^2 = x at 0 and 1. Once linear in a binary variable, the objective is best at an end.
    squares = np.where(problem.binary, problem.Q.diagonal(), 0)
    Q, c = problem.Q - np.diag(squares), problem.c + squares / 2

    scale = (problem.upper - problem.lower) / (upper - lower)
    shift = problem.lower - scale * lower  # x = shift + scale * y
    sign = 1 if sense == problem.sense else -1
    return BoxQP(
        sign * Q * np.outer(scale, scale),
        sign * scale * (c + Q @ shift),
        lower,
        upper,
        sign * (shift @ Q @ shift / 2 + c @ shift + problem.constant),
        sense,
    )


def warn_of_restatement(
    problem: QP, lower: float, upper: float, sense: str, lost_constant: float = 0
) -> None:
    """Say how the written file's optimum gives the problem's, unless they are one problem."""
    changes = []
    if (problem.lower != lower).any() or (problem.upper != upper).any():
        changes.append(f"each variable's range is mapped onto [{lower}, {upper}]")
    if problem.binary.any():
        changes.append("binary variables are made continuous")
    if sense != problem.sense:
        changes.append(f"the objective is negated, as this format's sense is {sense}")
    if lost_constant:
        changes.append("the constant is left out")
    if changes:
        sign = 1 if sense == problem.sense else -1
        optimum = "minus the file's" if sign < 0 else "the file's"
        if offset := sign * lost_constant:
            optimum += f", {'plus' if offset > 0 else 'minus'} {spelled(abs(offset))}"
        notices.warn(f"{'; '.join(changes)}. The original's optimum is {optimum}")
