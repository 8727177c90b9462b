"""Telling when a node is stiff: a few huge squares beside the small terms that decide it.

Penalties are such squares, and so is a least-squares fit with a nearly singular matrix. Single
precision sees only the squares.
"""

from typing import NamedTuple

import numpy as np

from hpcqp.relaxations.certificate import subtract_cuts
from hpcqp.relaxations.interface import Certificate, Subproblem
from hpcqp.support.arrays import Floats

_NEAR = 2e-3  # a gap below this share of the matrix may be single precision's doing
_FIRST_RATIO, _LAST_RATIO = 30.0, 1000.0  # of the least stiff eigenvalue to the largest soft one
_LEAST_SOFT_SHARE = 0.3  # an ordinary node's matrix has fewer small eigenvalues
_ENOUGH_RATIO = 1e5
_REFINEMENTS = 6


class Stiffness(NamedTuple):
    """C = Diag(diagonal) + soft + a semidefinite matrix whose range the rows of `normals` span."""

    diagonal: Floats
    soft: Floats
    normals: Floats
    curvatures: Floats  # along the normals

    @property
    def surplus(self) -> Floats | None:
        """The diagonal, then the part of the squares that only adds to a bound's rounding error."""
        enough = _ENOUGH_RATIO * np.linalg.norm(self.soft)
        if self.curvatures[-1] < 100 * enough:
            return None
        lengths = np.sqrt(np.maximum(self.curvatures - enough, 0))
        return np.vstack([self.diagonal, lengths[:, None] * self.normals])


def stiffness_of(sub: Subproblem, rough: Certificate, cutoff: float) -> Stiffness | None:
    """`rough` is the best that single precision did."""
    if (gap := spectral_gap(sub, rough, cutoff)) is None:
        return None
    S, count, middle = gap
    is_held = sub.concave | (rough.diagonal < -middle)
    return separated(sub, np.where(is_held, rough.diagonal, 0.0), np.linalg.eigh(S)[1][:, :count])


def spectral_gap(
    sub: Subproblem, rough: Certificate, cutoff: float
) -> tuple[Floats, int, float] | None:
    """The first sign of stiffness: S, how many eigenvalues are below a gap, and its middle."""
    if not cutoff - rough.bound < _NEAR * np.abs(sub.matrix).sum():
        return None
    S = sub.matrix - np.diag(rough.diagonal)
    subtract_cuts(S, rough.cuts, rough.multipliers.astype(float))
    values = np.linalg.eigvalsh(S)
    fewest = max(int(_LEAST_SOFT_SHARE * len(S)), 2)
    sizes = np.abs(values) + 1e-7 * values[-1]
    ratios = sizes[fewest:] / sizes[fewest - 1 : -1]
    if not ratios.max(initial=0) > _FIRST_RATIO:
        return None
    count = fewest + int(ratios.argmax())
    return S, count, float(np.sqrt(sizes[count] * sizes[count - 1]))


def separated(sub: Subproblem, y: Floats, soft: Floats) -> Stiffness | None:
    """Improve in turns the soft space, and the diagonal for which C nearly vanishes on it."""
    (m, count), is_held, y = soft.shape, sub.concave | (y < 0), y.copy()
    for _ in range(_REFINEMENTS):
        P = soft @ soft.T
        excess = ((P @ (sub.matrix - np.diag(y))) * P).sum(axis=1)
        y[is_held] += np.linalg.lstsq(
            np.square(P)[np.ix_(is_held, is_held)], excess[is_held], rcond=1e-8
        )[0]
        y = np.where(sub.concave, y, np.minimum(y, 0))
        values, vectors = np.linalg.eigh(sub.matrix - np.diag(y))
        soft = vectors[:, :count]
    largest_soft = np.abs(values[:count]).max()
    # A square with a large constant has a large eigenvalue, however little it holds the variables.
    on_variables = values[count:] * np.square(vectors[1:, count:]).sum(axis=0)
    is_stiff = values[count] > _LAST_RATIO * largest_soft
    is_stiff &= on_variables.max() > 3 * _FIRST_RATIO * largest_soft
    if not is_stiff or np.linalg.norm(soft[0]) < 0.5 / np.sqrt(m):  # or the squares are far from 0
        return None
    return Stiffness(y, (soft * values[:count]) @ soft.T, vectors[:, count:].T, values[count:])
