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


def sensitivity_scores(Y: Floats, y: Floats, cuts: Integers, mu: Floats) -> Floats:
    """The thesis's rule: a variable's multipliers, times its distance from the nearer bound."""
    on_cuts = np.bincount(np.abs(cuts).ravel(), np.repeat(mu, cuts.shape[1]), len(Y) + 1)[1:]
    return ((on_cuts + np.maximum(-y, 0)) * (1 - np.abs(Y[0])))[1:]
