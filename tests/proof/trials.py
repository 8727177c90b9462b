"""One trial of solver and checker together, against the exact optimum."""

import warnings
from typing import Any

import numpy as np

import hpcqp
from hpcqp import Result, verify
from hpcqp.model.problem import BoxQP
from tests.proof.families import make_problem
from tests.proof.oracle import exact_optimum, exact_value

ENDLESS_NODES = 5000  # far more than any problem of seven variables should need
# A warning is needless if the gap that it excuses is above this share of the objective's terms.
PROVABLE_GAP = 1e-11
GAPS: tuple[dict[str, float], ...] = (
    {},
    {},
    {},
    {"rel_gap": 1e-7, "abs_gap": 1e-9},
    {"rel_gap": 0, "abs_gap": 0},
)


def trial_options(family: str, seed: int) -> dict[str, Any]:
    """Mostly the defaults; also tight or unprovable gaps, and runs that are stopped early."""
    rng = np.random.default_rng([seed, *family.encode()])
    gaps = GAPS[rng.integers(len(GAPS))]
    stop = int(rng.integers(4)) if rng.random() < 0.15 else ENDLESS_NODES
    return gaps | {"node_limit": stop, "seed": seed}


def run_trial(family: str, seed: int, **options: Any) -> tuple[Result, list[str]]:
    """The result, and what is wrong with it."""
    problem = make_problem(family, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        result = hpcqp.solve(problem, **(trial_options(family, seed) | options))
    verdict, optimum = verify(result), exact_optimum(problem)
    sign = 1 if problem.sense == "min" else -1
    faults = [f"{w.category.__name__} in {w.filename}: {w.message}" for w in caught[:1]]
    if not sign * result.bound <= sign * optimum:
        faults.append(f"wrong bound: {result.bound} passes the optimum {float(optimum)}")
    if verdict.bound is None or verdict.objective is None:
        faults.append(f"rejected proof: {verdict.cause}")
    elif not sign * verdict.bound <= sign * optimum <= sign * verdict.objective:
        faults.append(f"wrong enclosure: {verdict} misses {float(optimum)}")
    elif not sign * exact_value(problem, result.x) <= sign * verdict.objective:
        faults.append(f"wrong enclosure: {verdict} is not rounded outward")
    if result.status == "node_limit" and result.options.node_limit == ENDLESS_NODES:
        faults.append(f"endless search: gap {result.gap:.3g} after {result.nodes} nodes")
    gap = abs(result.objective - result.bound)
    if result.warnings and gap > 1e-190 + PROVABLE_GAP * _size_of_terms(problem, result.objective):
        faults.append(f"needless warning: {result.warnings[0]}")
    return result, faults


def _size_of_terms(problem: BoxQP, objective: float) -> float:
    """Of the objective written about the centre of the box."""
    centre, h = (problem.upper + problem.lower) / 2, (problem.upper - problem.lower) / 2
    gradient = problem.Q @ centre + problem.c
    return abs(objective) + float(np.abs(gradient) @ h + h @ np.abs(problem.Q) @ h / 2)
