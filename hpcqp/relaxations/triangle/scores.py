"""Which variable the triangle relaxation would have split."""

import numpy as np

from hpcqp.relaxations.interface import Subproblem
from hpcqp.relaxations.triangle import tuning
from hpcqp.support.arrays import Floats, Integers


def error_scores(sub: Subproblem, Y: Floats) -> Floats:
    """How much of the objective each undecided variable owes to Y not being of rank one."""
    x = Y[0]
    errors = np.abs(sub.matrix * (Y - np.outer(x, x))).sum(axis=1)
    return (errors * (1.001 - np.abs(x)) * np.where(sub.concave, 1, tuning.CONVEX_DISCOUNT))[1:]


def split_scores(sub: Subproblem, Y: Floats, cuts: Integers, mu: Floats) -> Floats:
    """What each undecided variable gains from Y not being of rank one, and what its cuts weigh."""
    x = Y[0].astype(float)
    gains = np.einsum("ij,ij->i", sub.matrix, Y) - x * (sub.matrix @ x)
    gains -= np.where(sub.concave, sub.matrix.diagonal() * (1 - x * x), 0)
    on_cuts = _on_cuts(len(Y), cuts, mu)
    on_cuts += 0.05 * on_cuts.mean() or 1
    scores = np.abs(gains) ** tuning.GAIN_POWER * on_cuts**tuning.CUT_POWER * np.sqrt(1.001 - x * x)
    return (scores * np.where(sub.concave, 1, tuning.CONVEX_DISCOUNT))[1:]


def sensitivity_scores(Y: Floats, y: Floats, cuts: Integers, mu: Floats) -> Floats:
    """The thesis's rule: a variable's multipliers, times its distance from the nearer bound."""
    return ((_on_cuts(len(Y), cuts, mu) + np.maximum(-y, 0)) * (1 - np.abs(Y[0])))[1:]


def _on_cuts(m: int, cuts: Integers, mu: Floats) -> Floats:
    """The sum of the multipliers of each row's cuts."""
    return np.bincount(np.abs(cuts).ravel(), np.repeat(mu, cuts.shape[1]), m + 1)[1:].astype(float)
