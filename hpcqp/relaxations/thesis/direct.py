"""Solving one SDP by calling cvxopt directly.

It runs in stages, each resuming from the last one's iterate. So the caller can stop as soon as
a bound is good enough, and a stage that breaks down near the optimum loses only itself.
"""

from collections.abc import Iterator

import numpy as np
from cvxopt import matrix, solvers

from hpcqp.relaxations.thesis.cone import ConeProgram, Iterate
from hpcqp.relaxations.thesis.kkt import StructuredKkt
from hpcqp.relaxations.thesis.limits import iteration_seconds
from hpcqp.relaxations.thesis.pace import Pace
from hpcqp.relaxations.thesis.sdp import Sdp
from hpcqp.relaxations.thesis.solution import Solution
from hpcqp.relaxations.thesis.start import central_start, descended_start, guessed_start

# Each stage's duality gap, and its most iterations. Rounding often defeats the last ones.
_STAGES = ((1e-3, 50), (1e-5, 30), (1e-7, 20), (1e-9, 10), (1e-11, 6))
# Rounding makes the residuals grow as the gap falls, and cvxopt's own 1e-7 would keep it going
# until the iterates are ruined. The bound does not rest on them.
_FEASIBILITY = 1e-4
_STARTING_GAP = 30.0  # in a stage's units: cvxopt starts its homogenising variables at 1


def solve_directly(sdp: Sdp, accuracy: float, careful: bool, pace: Pace) -> Iterator[Solution]:
    """Ever better solutions. `careful` takes the central start, a ridge and refinement."""
    program = ConeProgram(sdp)
    kkt = StructuredKkt(program, pace.poll, ridge=1e-12 if careful else 0.0)
    iterate = central_start(program) if careful else _quick_start(sdp, program, pace)
    if sdp.guess is None:  # a guess is another method's answer, and must not pass for cvxopt's
        yield _solution(sdp, program, iterate)
    for gap, iterations in _STAGES:
        target = max(gap, accuracy)
        if iterate.gap <= target:
            continue
        if pace.must_stop(iteration_seconds(program.m)):
            return
        reached, converged = _advance(program, kkt, iterate, target, iterations, careful)
        if reached is not None:
            iterate = reached
            yield _solution(sdp, program, iterate)
        if not converged:
            return


def _quick_start(sdp: Sdp, program: ConeProgram, pace: Pace) -> Iterate:
    if sdp.guess is not None:
        return guessed_start(program, sdp.guess)
    is_diagonal = sdp.lift is None and program.squares[1:].all()
    return descended_start(program, pace) if is_diagonal else central_start(program)


def _advance(
    program: ConeProgram,
    kkt: StructuredKkt,
    start: Iterate,
    gap: float,
    iterations: int,
    refine: bool,
) -> tuple[Iterate | None, bool]:
    """One call of cvxopt, for the step from `start`: its last iterate, and if it reached `gap`."""
    unit = start.gap / _STARTING_GAP
    answer = solvers.conelp(
        program.c,
        program.G,
        matrix(program.slack(start.u) / unit),
        program.dims,
        primalstart={"x": matrix(np.zeros_like(start.u)), "s": matrix(start.s / unit)},
        dualstart={"z": matrix(start.z)},
        kktsolver=kkt,
        options={
            "show_progress": False,
            "maxiters": iterations,
            "abstol": gap / unit,
            "reltol": 0.0,
            "feastol": _FEASIBILITY,
            "refinement": 2 if refine else 0,
        },
    )
    if answer["status"] not in ("optimal", "unknown"):
        return None, False
    step, s, z = (np.asarray(answer[name])[:, 0] for name in "xsz")
    return Iterate(start.u + unit * step, unit * s, z), answer["status"] == "optimal"


def _solution(sdp: Sdp, program: ConeProgram, iterate: Iterate) -> Solution:
    u, m = iterate.u, program.m
    multipliers = np.zeros(sdp.pattern.shape)
    multipliers[sdp.pattern] = u[program.products][1:]
    moments = iterate.z[program.count :].reshape(m, m)
    return Solution.of(sdp, u[0], multipliers, u[program.aggregates], moments, iterate.gap)
