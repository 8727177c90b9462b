"""One trial of solver and checker together, against the exact optimum of the user's data."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from typing import Any
from unittest.mock import patch

import numpy as np

import hpcqp
from hpcqp import Result, verify
from hpcqp.model.gaps import promised_gaps
from hpcqp.search import dividing, enumeration
from tests.proof.families import Data, make_data, make_problem
from tests.proof.oracle import exact_optimum, exact_value, rational

ENDLESS_NODES = 5000  # far more than any of these problems should need
# A precision limit is needless if the gap that it leaves is above this share of the terms.
PROVABLE_GAP = 1e-11
GAPS: tuple[dict[str, float], ...] = (
    {},
    {},
    {"rel_gap": 1e-4},
    {"rel_gap": 1e-7, "abs_gap": 1e-9},
    {"rel_gap": 0, "abs_gap": 0},
)


def trial_options(family: str, seed: int) -> dict[str, Any]:
    """Mostly the defaults; also tight or unprovable gaps, and runs that are stopped early."""
    rng = np.random.default_rng([seed, *family.encode()])
    gaps = GAPS[rng.integers(len(GAPS))]
    stop = int(rng.integers(4)) if rng.random() < 0.15 else ENDLESS_NODES
    return gaps | {"node_limit": stop, "seed": seed}


@contextmanager
def as_if_large(way: int) -> Iterator[None]:
    """Small problems are divided too. The ways force each method on what is left."""
    from hpcqp.search.sparse import evaluation, kernel, reductions

    settings: list[Any] = [(dividing, "FEWEST_VARIABLES", 0), (dividing, "SPARSE_SHARE", 1)]
    if way & 1:
        settings += [(reductions, "_MOST_EDGES", 1), (kernel, "TINY_EDGES", 0)]
    if way & 6:
        settings += [(evaluation, "narrow_order", lambda *_: [])]
    if way & 4:
        settings += [(evaluation, name, 0) for name in ("QUICKLY_DENSE", "SMOOTH_DENSE")]
        settings += [
            (evaluation, name, 1e9) for name in ("NEAR_WEIGHTS", "MOST_EDGES_A_VERTEX") if way & 2
        ]
    with ExitStack() as stack:
        for setting in settings:
            stack.enter_context(patch.object(*setting))
        yield


def run_trial(
    family: str, seed: int, divided: bool = False, **options: Any
) -> tuple[Result, list[str]]:
    """The result, and what is wrong with it. Half of the trials may enumerate no node."""
    problem, most = make_problem(family, seed), enumeration.MOST_VARIABLES * (seed % 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        with patch.object(enumeration, "MOST_VARIABLES", most), ExitStack() as stack:
            if divided:
                stack.enter_context(as_if_large(seed // 2))
            result = hpcqp.solve(problem, **(trial_options(family, seed) | options))
    faults = [f"{w.category.__name__} in {w.filename}: {w.message}" for w in caught[:1]]
    return result, faults + list(_faults(result, make_data(family, seed)))


def _faults(result: Result, data: Data) -> Iterator[str]:
    verdict, optimum, sign = verify(result), exact_optimum(data), 1 - 2 * (result.sense == "max")
    if verdict.bound is None:
        yield f"rejected proof: {verdict.cause}"
    if result.status == "node_limit" and result.options.node_limit == ENDLESS_NODES:
        yield f"endless search: gap {result.gap} after {result.nodes} nodes"
    if result.status == "precision_limit" and result.objective is None:
        yield "needless limit: neither a point nor a proof that there is none"
    if optimum is None or verdict.bound is None:
        return  # any bound holds, and the checker has seen that a point is within the tolerance
    if not max(sign * result.bound, sign * verdict.bound) <= sign * optimum:
        yield f"wrong bound: {result.bound} or {verdict.bound} passes the optimum {float(optimum)}"
    if result.objective is None or verdict.objective is None:
        return
    value = exact_value(data, result.x)
    if not sign * value <= sign * verdict.objective:
        yield f"wrong enclosure: {verdict} is not rounded outward"
    relative, absolute = promised_gaps(result.gap_rule, result.options)
    allowed = Fraction(
        max(absolute, relative * abs(result.objective)) + np.spacing(abs(result.objective))
    )
    if result.gap_rule == "exact" and _is_whole(data):
        allowed = Fraction(0)
    if result.status == "optimal" and sign * (value - optimum) > allowed:
        yield f"wrong point: {float(value)} is called optimal, but {float(optimum)} is"
    gap = abs(result.objective - result.bound)
    if result.status == "precision_limit" and gap > 1e-190 + PROVABLE_GAP * _size_of_terms(result):
        yield f"needless limit: {result.warnings[0]}"


def _is_whole(data: Data) -> bool:
    parts = (rational(data.get(key, 0)) for key in ("Q", "c", "lower", "upper"))
    return all(entry % 1 == 0 for part in parts for entry in part.flat)


def _size_of_terms(result: Result) -> float:
    """Of the objective written about the centre of the root box."""
    problem, proof = result.problem, result.proof
    lower, upper = proof.root if proof and proof.root.size else (problem.lower, problem.upper)
    centre, h = (upper + lower) / 2, (upper - lower) / 2
    gradient = problem.Q @ centre + problem.c
    return abs(result.objective or 0) + float(np.abs(gradient) @ h + h @ np.abs(problem.Q) @ h / 2)
