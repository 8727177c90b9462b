"""Solving one SDP by calling cvxopt directly."""

import numpy as np
from cvxopt import solvers

from hpcqp.arrays import Flags, Floats
from hpcqp.relaxations.thesis.cone import ConeProgram
from hpcqp.relaxations.thesis.kkt import StructuredKkt
from hpcqp.relaxations.thesis.pace import Pace
from hpcqp.relaxations.thesis.solution import Solution

_MOST_ITERATIONS = 60


def solve_directly(
    cost: Floats, pattern: Flags, accuracy: float, careful: bool, pace: Pace
) -> Solution | None:
    """`careful` is the slower way, for a second try: another start, a ridge and refinement."""
    program = ConeProgram(cost, pattern)
    answer = solvers.conelp(
        program.c,
        program.G,
        program.h,
        program.dims,
        kktsolver=StructuredKkt(program, pace.poll, ridge=1e-13 if careful else 0.0),
        options={
            "show_progress": False,
            "maxiters": _MOST_ITERATIONS,
            "abstol": accuracy,
            "reltol": accuracy,
            "feastol": max(accuracy, 1e-7),
            "refinement": 2 if careful else int(accuracy < 1e-8),
        },
        **({} if careful else program.interior_start()),
    )
    P["it"]=P.get("it",0)+answer["iterations"]
    if answer["x"] is None or answer["z"] is None:
        return None
    u, z = np.asarray(answer["x"])[:, 0], np.asarray(answer["z"])[:, 0]
    multipliers = np.zeros(pattern.shape)
    multipliers[pattern] = u[1:]
    error = max(answer["gap"], answer["primal infeasibility"], answer["dual infeasibility"])
    return Solution(u[0], multipliers, z[program.count :].reshape(cost.shape), error)
from hpcqp.relaxations.thesis.cone import P
