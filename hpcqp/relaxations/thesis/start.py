"""Where cvxopt starts: with strictly feasible multipliers, so that any iterate gives a bound."""

import math

import numpy as np

from hpcqp.relaxations.thesis.cone import ConeProgram, Iterate
from hpcqp.relaxations.thesis.pace import Pace
from hpcqp.relaxations.thesis.sdp import Guess
from hpcqp.support.arrays import Floats
from hpcqp.support.kernels import kernel

_CENTRAL_SQUARE = 0.5  # X_ii at the centre
_SWEEPS, _SWEEPS_A_POLL = 100, 5
_LEAST_GAP = 1e-4  # a start nearer the cone's boundary costs iterations
_ZERO = 1e-12
_SHIFT = 1.5  # times the least one that makes the slack semidefinite


def central_start(program: ConeProgram) -> Iterate:
    u = np.where(program.squares, 0.0, 0.003 / program.m)
    u[0] -= u.sum()
    _shift_inside(program, u, least_gap=0.1)
    return _iterate(program, u, _central_moments(program.m))


def descended_start(program: ConeProgram, pace: Pace) -> Iterate:
    """For the diagonal relaxation: close to the optimum, by coordinate descent on X = VV'.

    From here cvxopt needs about three iterations, and from the centre about twelve.
    """
    m = program.m
    columns = np.random.default_rng(0).standard_normal((math.isqrt(2 * m) + 2, m))
    columns /= np.linalg.norm(columns, axis=0)
    for _ in range(_SWEEPS // _SWEEPS_A_POLL):
        multipliers = _descend(program.cost, columns, _SWEEPS_A_POLL)
        if pace.must_stop():
            break
    u = np.append(-multipliers.sum(), multipliers[1:])
    return _moved_inside(program, u, columns.T @ columns)


def guessed_start(program: ConeProgram, guess: Guess) -> Iterate:
    diagonal, weights = guess.diagonal, guess.aggregate_multipliers
    gamma = diagonal.sum() - weights @ program.matrices[:, 0, 0]
    u = np.concatenate([[gamma], np.maximum(-diagonal[1:], 0), weights])
    return _moved_inside(program, u, guess.moments)


def _moved_inside(program: ConeProgram, u: Floats, moments: Floats) -> Iterate:
    blend = min(_shift_inside(program, u, _LEAST_GAP), 1.0)
    return _iterate(program, u, blend * _central_moments(program.m) + (1 - blend) * moments)


def _shift_inside(program: ConeProgram, u: Floats, least_gap: float) -> float:
    """Change u so that a multiple of I makes the slack definite; returns m times that multiple."""
    m = program.m
    lowest = np.linalg.eigvalsh(program.slack(u)[program.count :].reshape(m, m))[0]
    loss = _SHIFT * max(-m * float(lowest), least_gap)
    u[program.squares] += loss / m
    u[0] -= loss * ((program.squares.sum() + 1) / m)  # equalities leave fewer rows than squares
    return loss


def _central_moments(m: int) -> Floats:
    return np.diag(np.append(1.0, np.full(m - 1, _CENTRAL_SQUARE)))


def _iterate(program: ConeProgram, u: Floats, moments: Floats) -> Iterate:
    values, slack = program.values(moments)[1:], program.slack(u)
    # A term that X violates starts as if it held, with a usual share of the gap.
    share = slack[program.count :] @ moments.ravel() / program.m
    return Iterate(u, slack, np.append(np.where(values > _ZERO, values, share / u[1:]), moments))


@kernel("(f8[:, ::1], f8[:, ::1], i8)")
def _descend(cost: Floats, columns: Floats, sweeps: int) -> Floats:
    """Lower <C, VV'> one row of V at a time, keeping |V_i| <= 1 = |V_0|; `columns` is V'.

    Returns the multipliers of those constraints.
    """
    rank, m = columns.shape
    multipliers, pull = np.zeros(m), np.zeros(rank)
    for _ in range(sweeps):
        for i in range(m):
            length = 0.0
            for r in range(rank):
                total = cost[i, i] * columns[r, i]
                for j in range(m):
                    total -= cost[i, j] * columns[r, j]
                pull[r] = total
                length += total * total
            length = max(math.sqrt(length), cost[i, i])
            multipliers[i] = length - cost[i, i]
            if length > 1e-100:
                for r in range(rank):
                    columns[r, i] = pull[r] / length
    return multipliers
