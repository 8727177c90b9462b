"""Multipliers in a form that compresses well. This comes before the proof, which judges them."""

import math

import numpy as np

from hpcqp.relaxations.triangle.cuts import SIZES
from hpcqp.support.arrays import Floats, Integers

_FINEST = 2.0**-30  # of the largest multiplier; single precision holds nothing below


def coarsened(mu: Floats, weights: Floats, cuts: Integers, m: int, loss: float) -> Floats:
    """Rounded to multiples of a power of two, at the price of about `loss` in the bound.

    The errors form a random matrix, and the bound pays m times its norm. Light cuts get fine steps.
    """
    if not len(mu):
        return mu
    terms = sum((2 * size - 3) * np.count_nonzero(cuts[:, size - 1]) for size in SIZES)
    step = loss / (0.4 * math.sqrt(m * terms))
    if not _FINEST * float(mu.max()) < step < math.inf:
        return mu
    steps = np.ldexp(0.5, np.frexp(weights.astype(float) * (step / weights.mean()))[1])
    return (np.rint(mu / steps) * steps).astype(mu.dtype)
