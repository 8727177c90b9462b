"""The problem in some of its variables, where no product and no row ties them to the others."""

from typing import Any

import numpy as np

from hpcqp.model.corrections import Corrections
from hpcqp.model.problem import QP, corrections_of, matrix_of, with_corrections
from hpcqp.support.arrays import Integers


def restricted(problem: QP, variables: Integers) -> QP:
    """Without the constant. A row that has no variable goes with variable 0."""
    rows: dict[str, Any] = {}
    for kind in ("ub", "eq"):
        A, b = getattr(problem, f"A_{kind}"), getattr(problem, f"b_{kind}")
        taken = np.isin((A != 0).argmax(axis=1), variables)
        rows |= {f"A_{kind}": A[taken][:, variables], f"b_{kind}": b[taken]}
    part = QP(
        matrix_of(problem)[variables][:, variables],
        problem.c[variables],
        problem.lower[variables],
        problem.upper[variables],
        sense=problem.sense,
        binary=problem.binary[variables],
        variable_names=[
            problem.variable_names[i] if problem.variable_names else f"x[{i}]" for i in variables
        ],
        name=problem.name,
        **rows,
    )
    if (extra := corrections_of(problem)) is None:
        return part
    Q = None if extra.Q is None else extra.Q[variables][:, variables]
    return with_corrections(part, Corrections(Q, extra.c[variables], 0.0))
