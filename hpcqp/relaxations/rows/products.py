"""Finding the products (1 +- w_i)(1 +- w_j) that Y violates. Each is a triangle with row 0."""

import numpy as np

from hpcqp.relaxations.triangle.cuts import NO_CUTS, WIDTH
from hpcqp.support.arrays import Flags, Floats, Integers

_LEAST_VIOLATION = 1e-7


def violated_products(Y: Floats, is_continuous: Flags, most: int) -> Integers:
    """The most violated, as cuts: for pairs with a continuous variable, at their nearer ends."""
    if not is_continuous.any():
        return NO_CUTS
    signs = np.where(Y[0] > 0, -1, 1)
    distances = 1 + signs * Y[0]
    values = distances[:, None] + distances - 1 + np.outer(signs, signs) * Y
    i, j = np.nonzero(
        np.triu((values < -_LEAST_VIOLATION) & (is_continuous[:, None] | is_continuous), 1)
    )
    i, j = i[i > 0], j[i > 0]
    worst = np.argsort(values[i, j])[:most]
    cuts = np.zeros((len(worst), WIDTH), np.int16)
    cuts[:, 0], cuts[:, 1], cuts[:, 2] = 1, (signs[i] * (i + 1))[worst], (signs[j] * (j + 1))[worst]
    return cuts
