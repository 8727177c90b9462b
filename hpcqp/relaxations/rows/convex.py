"""Nodes that would be convex if their binary variables were continuous.

That convex program is quick and precise, where the low-rank method may not even reach its value.
So it comes first, and the low-rank method is left out of the subtrees where it is hopeless.
"""

from dataclasses import replace

import numpy as np

from hpcqp.relaxations.interface import Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.rows import tuning
from hpcqp.relaxations.rows.active_set import is_convex_on_rows
from hpcqp.relaxations.rows.certificate import certify_with_rows
from hpcqp.relaxations.rows.exclusion import excluded_ends
from hpcqp.relaxations.rows.node import relax_rows

_RETRY = "low_rank_size"  # in a warm start: that method waits until the node is so small


def relax_convex_first(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    size = len(sub.matrix)
    waits_for = int(warm[_RETRY]) if warm and _RETRY in warm else None
    own_warm = warm if waits_for is None else None
    plain = _continuous(sub, monitor, is_root=warm is None) if _suits(sub, monitor) else None
    if plain is None or plain.certificate is None:
        return relax_rows(sub, own_warm, monitor)
    least = plain.certificate.bound
    if least >= monitor.cutoff or not plain.complete or size > (waits_for or size):
        return replace(plain, warm=warm)

    strong = relax_rows(sub, own_warm, monitor)
    lag = np.inf if strong.certificate is None else least - strong.certificate.bound
    if lag < 0:
        return strong
    warm = strong.warm  # an open node's rough bound can trail far, and its children still close
    if lag > tuning.MOST_LAG * (monitor.cutoff - least):
        warm = {_RETRY: np.array(int(tuning.RETRY_SHARE * size) + 1)}
    return replace(plain, warm=warm, complete=strong.complete)


def _suits(sub: Subproblem, monitor: Monitor) -> bool:
    is_mixed = sub.concave[1:].any() and not sub.concave.all()
    fits = len(sub.matrix) <= tuning.MOST_CONVEX_ROWS and not monitor.options.textbook
    return bool(is_mixed and fits and is_convex_on_rows(sub))


def _continuous(sub: Subproblem, monitor: Monitor, *, is_root: bool) -> Relaxed | None:
    from hpcqp.relaxations.rows.interior_point import minimum_of

    if (minimum := minimum_of(sub, monitor.must_stop)) is None:
        return None
    v, diagonal, weights = minimum
    certificate = certify_with_rows(sub, diagonal, weights=weights)
    if certificate is None or certificate.bound >= monitor.cutoff:
        return Relaxed(certificate, np.zeros(len(sub.variables)))
    scores = ((1 + 1e-12 - np.abs(v)) * sub.concave)[1:]
    if is_root or scores.max() < tuning.DECIDED or monitor.random.random() < tuning.ROUNDED_SHARE:
        monitor.offer(v[None])
        # Beside a big M or a small share, a switch that is in use is still nearly off.
        monitor.offer(np.where(sub.concave & (v > tuning.IN_USE - 1), (1 + v) / 2, v)[None])
    if exclusions := excluded_ends(sub, certificate, weights, monitor.cutoff):
        scores[np.searchsorted(sub.variables, exclusions.variables)] = 0
    return Relaxed(certificate, scores, None, not monitor.must_stop(), exclusions)
