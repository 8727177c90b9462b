"""The point, the status and the proof that the parts' searches amount to."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hpcqp.model.corrections import two_product
from hpcqp.model.gaps import Gaps
from hpcqp.model.graph import Graph
from hpcqp.model.matrices import MOST_DENSE_VARIABLES, stored_values, upper_triangle
from hpcqp.model.problem import QP, corrections_of, matrix_of, row_count
from hpcqp.model.proof_record import Proof, Rule
from hpcqp.model.result import Progress
from hpcqp.relaxations.certificate import plain_certificate, rounded_down
from hpcqp.search.division import Components
from hpcqp.search.evaluation import Evaluator
from hpcqp.search.part import Exact
from hpcqp.search.parts import Parts
from hpcqp.search.proving import Entry, proof_of
from hpcqp.search.storing import Spool
from hpcqp.search.tolerance import GRID
from hpcqp.support.arrays import Floats


class Answer(NamedTuple):
    """Minimised, and rounded as they are stated."""

    x: Floats | None
    value: float
    bound: float
    is_met: bool  # the gap that `optimal` promises

    def is_far(self, gap_rule: str) -> bool:
        """Whether more than the last digits of a double are open, or they matter."""
        return gap_rule == "exact" or self.value - self.bound > 1e-12 * max(abs(self.value), 1)


def rounded_ends(parts: Parts, value: Exact) -> tuple[float, float]:
    bound = parts.bound
    if isinstance(bound, Fraction):
        bound = rounded_down(bound - _uncertainty(parts))
    return float(value), min(bound, float(value))


def answer_of(parts: Parts, gaps: Gaps, start: Floats | None) -> Answer:
    """No worse than `start`, which rounding in a graph could otherwise let it be."""
    problem, x = parts.division.problem, parts.point()
    if x is None or parts.is_whole:
        evaluator, subtree = parts.started[0].evaluator, parts.started[0].subtree
        assert isinstance(evaluator, Evaluator)
        best = None if x is None else subtree.incumbent
        is_met = best is not None and evaluator.tolerance.is_met(best, subtree.tree.bound)
        return Answer(x, *rounded_ends(parts, parts.value), is_met)

    exact = exact_value(problem, x)
    if start is not None and not row_count(problem):
        start = np.clip(
            np.where(problem.binary, np.rint(start), start), problem.lower, problem.upper
        )
        exact, x = min(
            (exact, x), (exact_value(problem, start), start + 0.0), key=lambda pair: pair[0]
        )
    value, bound = rounded_ends(parts, exact)
    promise = gaps.promise(value)
    gap = exact - parts.bound + 2 * _uncertainty(parts)
    if gaps.rule == "exact" and _has_lattice(problem):  # no other value may be possible
        is_met = gap < Fraction(1, 2 * GRID)
    else:
        is_met = gap <= Fraction(promise) + Fraction(math.ulp(value)) / 2
    return Answer(x, value, bound, is_met and value - bound <= promise)


def proof_of_parts(parts: Parts, spool: Spool | None) -> Proof:
    unstarted = plain_certificate(Rule.CYCLES, 0.0, cycle_counts=np.zeros(1, np.int32))
    entries: list[Entry] = []
    for k in range(parts.division.count):
        if (part := parts.started.get(k)) is None:
            entries.append(unstarted)
        else:
            entries += part.spec.frame.derivations if part.spec.frame else ()
            entries += part.subtree.tree.in_preorder()
    arrays = parts.division.proof_arrays({k: part.spec for k, part in parts.started.items()})
    return proof_of(entries, **arrays, **(spool.contents() if spool else {}))


def shortfall(parts: Parts, last: Progress) -> str:
    """The warning of a search that has ended without the gap."""
    if last.objective is None:
        return "double precision can neither find a feasible point nor prove that there is none"
    cause = "the requested gap is below what double precision can prove for these data"
    for part in parts.started.values():
        graph = part.spec.problem
        if isinstance(graph, Graph) and graph.n > MOST_DENSE_VARIABLES + 1 and graph.squares.any():
            cause = f"a part of {graph.n} variables, some of them convex, is too large to be split"
    return f"{cause}; the absolute gap proved is {abs(last.objective - last.bound):.3g}"


def exact_value(problem: QP, x: Floats) -> Fraction:
    """Minimised. It is right to twice the precision of a double."""
    extra, terms = corrections_of(problem), []
    for part in (problem, extra) if extra else (problem,):
        terms += [np.array([part.constant]), *_times([part.c], x)]
        if (Q := matrix_of(problem) if part is problem else part.Q) is not None:
            i, j, entries = upper_triangle(Q)
            used = (x[i] != 0) & (x[j] != 0)
            terms += _times(_times([(entries / (1 + (i == j)))[used]], x[i[used]]), x[j[used]])
    numbers = np.concatenate(terms).tolist()
    numbers.append(-(head := math.fsum(numbers)))
    return (Fraction(head) + Fraction(math.fsum(numbers))) * (1 if problem.sense == "min" else -1)


def _times(layers: list[Floats], factors: Floats) -> list[Floats]:
    if np.isin(factors, (-1, 0, 1)).all():
        return [layer * factors for layer in layers]
    return [part for layer in layers for part in two_product(layer, factors)]


def _uncertainty(parts: Parts) -> Fraction:
    """Beyond a problem's corrections. A whole problem's own bound has counted it."""
    division, extra = parts.division, corrections_of(parts.division.problem)
    if parts.is_whole or extra is None or not extra.leftover:
        return Fraction(0)
    ends = np.array([division.problem.lower, division.problem.upper])
    if isinstance(division, Components):
        ends = division.root({k: part.spec for k, part in parts.started.items()})
    reach = np.abs(np.where(np.isfinite(ends), ends, 0)).max(axis=0)  # infinite only if refuted
    return Fraction(1.02 * extra.leftover * (1 + reach.sum()) ** 2)


def _has_lattice(problem: QP) -> bool:
    coefficients = GRID * stored_values(matrix_of(problem)), GRID * problem.c
    return all(
        (part == np.rint(part)).all() for part in (*coefficients, problem.lower, problem.upper)
    )
