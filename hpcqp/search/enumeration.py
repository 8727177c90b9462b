"""Finishing a small node of two-valued variables by trying every vertex."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import ROUNDOFF, UNDERFLOW, plain_certificate, rounded_down
from hpcqp.relaxations.interface import Certificate, Subproblem
from hpcqp.search.box import Box
from hpcqp.search.monitor import NodeMonitor
from hpcqp.search.objective import Objective
from hpcqp.support.arrays import Floats

MOST_VARIABLES = 16  # where it costs about as much as a relaxation
MOST_VARIABLES_IF_STIFF = 20  # where a relaxation is of little use
_BITS = 96  # fewer than the checker keeps


def enumerate_vertices(
    objective: Objective, box: Box, sub: Subproblem, rows: Floats, monitor: NodeMonitor
) -> Certificate:
    """`rows` v >= 0 must hold for every vertex v that is feasible, despite rounding."""
    C, k = sub.matrix, len(sub.variables)
    feasible = np.ones(2**k, bool)
    for row in rows:
        feasible &= _subset_sums(2 * row[1:]) >= row[1:].sum() - row[0]
    places = np.flatnonzero(feasible)
    if not len(places):
        return plain_certificate(Rule.ENUMERATE, math.inf)

    lowest = np.append(1.0, -np.ones(k))
    slopes = (C @ lowest)[1:]
    values = _table(8 * np.tril(C[1:, 1:], -1) + np.diag(4 * (slopes + C.diagonal()[1:])))[places]
    error = 32 * (k + 4) * ROUNDOFF * np.abs(C).sum() + 6 * ROUNDOFF * abs(sub.constant)
    error += sub.error + UNDERFLOW
    bound = sub.constant + (lowest @ C @ lowest + values.min()) - error
    monitor.accept(_vertex(places[values.argmin()], k))
    if bound >= monitor.cutoff:
        return plain_certificate(Rule.ENUMERATE, float(bound))

    # Doubles cannot tell the best vertices apart. Integers that wrap round still can.
    origin, unit, terms = objective.exact.on_vertices(box.low, box.high, sub.variables)
    shift = max(int(np.abs(terms).sum()).bit_length() - _BITS, 0)
    short = terms >> shift
    rough = _table(short.astype(float))[places]
    near = places[rough <= rough.min() + 2.0**56]
    wrapped = _table((short % 2**64).astype(np.uint64))
    best = near[(wrapped[near] - wrapped[near[0]]).view(np.int64).argmin()]
    chosen = _vertex(best, k)[1:] > 0
    least = (int(short[np.ix_(chosen, chosen)].sum()) - bool(shift) * k * k) << shift
    monitor.accept(_vertex(best, k))
    return plain_certificate(Rule.ENUMERATE, rounded_down(origin + unit * least))


def _table(terms: NDArray[Any]) -> NDArray[Any]:
    """sum_{i >= j} terms[i, j] t_i t_j, at the place whose bits are t."""
    values = np.zeros(2 ** len(terms), terms.dtype)
    for i, row in enumerate(terms):
        values[2**i : 2 ** (i + 1)] = values[: 2**i] + _subset_sums(row[:i]) + row[i]
    return values


def _subset_sums(terms: NDArray[Any]) -> NDArray[Any]:
    sums = np.zeros(2 ** len(terms), terms.dtype)
    for i, term in enumerate(terms):
        np.add(sums[: 2**i], term, out=sums[2**i : 2 ** (i + 1)])
    return sums


def _vertex(place: Any, k: int) -> Floats:
    return np.append(1.0, 2.0 * (place >> np.arange(k) & 1) - 1)
