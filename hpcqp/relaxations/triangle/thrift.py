"""Multipliers in a form that compresses well. This comes before the proof, which judges them."""

import math

import numpy as np

from hpcqp.support.arrays import Floats, Integers

_PADDING = 0xFFFF
_FINEST = 2.0**-30  # of the largest multiplier; single precision holds nothing below


def coarsened(mu: Floats, weights: Floats, cuts: Integers, m: int, loss: float) -> Floats:
    """Rounded to multiples of a power of two, at the price of about `loss` in the bound.

    The errors form a random matrix, and the bound pays m times its norm. Light cuts get fine steps.
    """
    if not len(mu):
        return mu
    terms = 3 * len(cuts) + 7 * np.count_nonzero(cuts[:, 3]) + 11 * np.count_nonzero(cuts[:, 5])
    step = loss / (0.4 * math.sqrt(m * terms))
    if not _FINEST * float(mu.max()) < step < math.inf:
        return mu
    steps = np.ldexp(0.5, np.frexp(weights.astype(float) * (step / weights.mean()))[1])
    return (np.rint(mu / steps) * steps).astype(mu.dtype)


def in_order(cuts: Integers, mu: Floats) -> tuple[Integers, Floats]:
    """Each cut's rows ascend from a positive one, and cuts ascend by size and first rows."""
    keys = (2 * np.abs(cuts).astype(np.uint16) + (cuts < 0)) - np.uint16(2)
    keys[cuts == 0] = _PADDING
    keys.sort(axis=1)
    rows = ((keys >> 1) + np.uint16(1)) & np.uint16(0x7FFF)
    is_flipped = ((keys ^ keys[:, :1]) & 1).astype(np.int16)
    cuts = rows.astype(np.int16) * (1 - 2 * is_flipped)
    family = (rows[:, 3] != 0).astype(np.uint8) + (rows[:, 5] != 0)
    order = np.lexsort((rows[:, 1], rows[:, 0], family))
    return cuts[order], mu[order]
