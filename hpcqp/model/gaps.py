"""How close the bound must come: the gaps that the user gave, or else a default that fits."""

import numpy as np

from hpcqp.model.options import Options
from hpcqp.model.problem import QP, corrections_of, matrix_of, stacked_rows

GAP_RULES = ("given", "exact", "default")
EXACT_GAP = 1e-9  # relative, and absolute near 0
_COARSEST_EXACT_AIM = 1e-4
_MIXED_GAP = 1e-6  # relative; with binary variables, a constant is likely to be a penalty's
_TAPER, _FINEST_SHARE = 1e5, 1e-10


def gap_rule(problem: QP, options: Options) -> str:
    """`exact` if no gap was given and some vertex is optimal."""
    if options.gaps_given or options.textbook:  # bisection alone need never reach a vertex
        return "given" if options.gaps_given else "default"
    squares, extra = matrix_of(problem).diagonal(), corrections_of(problem)
    if extra and extra.Q is not None:
        squares = squares + extra.Q.diagonal()
    concave = squares <= 0 if problem.sense == "min" else squares >= 0
    at_an_end = problem.binary | (concave & ~stacked_rows(problem)[0].any(axis=0))
    return "exact" if at_an_end[problem.lower < problem.upper].all() else "default"


def promised_gaps(rule: str, options: Options) -> tuple[float, float]:
    """The relative and the absolute gap, one of which the status `optimal` vouches for."""
    return (EXACT_GAP, EXACT_GAP) if rule == "exact" else (options.rel_gap, options.abs_gap)


class Gaps:
    """Values are objectives in the user's own terms."""

    def __init__(self, problem: QP, options: Options) -> None:
        self.rule = gap_rule(problem, options)
        self._relative, self._absolute = promised_gaps(self.rule, options)
        self._is_plain = options.gaps_given or options.textbook
        self._constant = problem.constant

        # How much the variables can move the objective, wherever the box lies.
        spans = problem.upper - problem.lower
        spans = np.where(np.isfinite(spans), spans, 1.0)
        centre = np.where(np.isfinite(problem.lower), problem.lower, 0.0) + spans / 2
        Q = matrix_of(problem)
        effects = spans * (np.abs(Q @ centre + problem.c) + abs(Q) @ spans / 2)
        self._share = min(self._relative, _MIXED_GAP if problem.binary.any() else 1.0)
        self._least = self._absolute * min(float(effects.sum()) or 1.0, 1.0)

    def promise(self, objective: float) -> float:
        return max(self._absolute, self._relative * abs(objective))

    def aim(self, objective: float, share: float = 1.0) -> float:
        """The gap that the search works to. Where none was given it is below the promise.

        A constant inflates the objective, also one that was dropped, as from a squared penalty.
        So the larger the objective, the smaller the share of it that may be left open.
        A part that has a `share` of the objective is treated as a problem of that size.
        """
        if self._is_plain:
            return self.promise(objective)
        size = share * min(abs(objective), abs(objective - self._constant))
        if self.rule == "exact":
            ceiling = _COARSEST_EXACT_AIM
        else:
            ceiling = max(_TAPER / max(size, 1.0), _FINEST_SHARE * size)
        return max(self._least, min(self._share * size, ceiling))


def is_as_tight(earlier: Options, now: Options) -> bool:
    """Whether a node that the earlier gaps closed is closed by the present ones."""
    comparable = now.gaps_given or not earlier.gaps_given
    return comparable and earlier.rel_gap <= now.rel_gap and earlier.abs_gap <= now.abs_gap
