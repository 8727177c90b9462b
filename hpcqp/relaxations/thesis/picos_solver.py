"""Solving one SDP through its PICOS model, with cvxopt's stock KKT solvers."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import cvxopt
import numpy as np
from cvxopt import misc, solvers

from hpcqp.relaxations.thesis import picos_models
from hpcqp.relaxations.thesis.kkt import KktSolve
from hpcqp.relaxations.thesis.limits import iteration_seconds
from hpcqp.relaxations.thesis.pace import Pace
from hpcqp.relaxations.thesis.sdp import Sdp
from hpcqp.relaxations.thesis.solution import Solution

_FIXED_MODELS = {
    "diag": picos_models.diag,
    "bundle": picos_models.diag,
    "tridiag": picos_models.tridiag,
    "block": picos_models.block,
    "full": picos_models.full,
}
_FINEST = 1e-8  # one call has no earlier stage to fall back on
# Cautious guesses, to tell whether a step that cannot be interrupted fits in the time left.
_SLOW_FLOPS = 4e9  # a second
_MODELLING_SECONDS = 2e-7  # times the cube of the rows


def solve_with_picos(
    relaxation: str, sdp: Sdp, accuracy: float, careful: bool, pace: Pace
) -> Iterator[Solution]:
    """The pattern counts for the dynamic relaxation only. `careful` takes QR for Cholesky."""
    m, count = sdp.size, int(sdp.pattern.sum()) + len(sdp.aggregates)
    flops = count * (4 * m**3 + count * (count + m * m))
    step_seconds = iteration_seconds(m) + flops / _SLOW_FLOPS
    if pace.must_stop(_MODELLING_SECONDS * m**3 + step_seconds):
        return
    fixed = _FIXED_MODELS.get(relaxation)
    inequalities = 0 if sdp.further is None else len(sdp.further) - 1
    L = fixed(len(sdp.cost) - 1, inequalities) if fixed else picos_models.dynamic(sdp.pattern)
    model = picos_models.model(sdp.cost, L, sdp.aggregates.matrices, sdp.further, sdp.lift)

    @cache
    def stock_solver() -> Any:
        data = model.problem.strategy.solver.internal_problem()
        G = cvxopt.sparse([data["Gl"], *data["Gs"]])
        dims = {"l": data["Gl"].size[0], "q": [], "s": [m]}
        return (misc.kkt_qr if careful else misc.kkt_chol)(G, dims, data["A"])

    def kktsolver(scaling: dict[str, Any]) -> KktSolve:
        # PICOS has no time limit for cvxopt, so this is the only way to be heard.
        if pace.must_stop(step_seconds):
            raise ArithmeticError("asked to stop")
        return stock_solver()(scaling)

    with _own_cvxopt_options():
        model.problem.solve(
            solver="cvxopt",
            primals=None,  # take the last iterate, whatever its status
            duals=None,
            cvxopt_kktsolver=kktsolver,
            max_iterations=50,
            abs_ipm_opt_tol=max(accuracy, _FINEST),
            rel_ipm_opt_tol=max(accuracy, _FINEST),
            rel_prim_fsb_tol=1e-6,
            rel_dual_fsb_tol=1e-6,
        )
    if model.gamma.valued and model.semidefinite.dual is not None:
        gamma, moments = model.gamma.value, np.array(model.semidefinite.dual)
        thetas = np.array([theta.value for theta in model.thetas])
        yield Solution.of(sdp, gamma, np.array(cvxopt.matrix(L.value)), thetas, moments, 0.0)


@contextmanager
def _own_cvxopt_options() -> Iterator[None]:
    """PICOS overwrites cvxopt's global options, which the caller's program may have set."""
    saved = dict(solvers.options)
    try:
        yield
    finally:
        solvers.options.clear()
        solvers.options.update(saved)


@cache
def load_picos() -> None:
    """PICOS imports and probes its solvers on first use; no instance should be charged for it."""
    with _own_cvxopt_options():
        picos_models.model(np.eye(2), picos_models.diag(1)).problem.solve(solver="cvxopt")
