"""Write fresh instances of several kinds, a folder for each, to test the solver beyond spar."""

from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
from numpy.random import Generator

from hpcqp.model.generator import random_instance
from hpcqp.model.problem import BoxQP
from hpcqp.store.instances import write_instance
from hpcqp.support.arrays import Floats


def symmetric(random: Generator, n: int, density: float, low: int, high: int) -> Floats:
    upper = np.triu(random.integers(low, high + 1, (n, n)) * (random.random((n, n)) < density), 1)
    return (upper + upper.T).astype(float)


def spar_style(random: Generator, n: int, name: str) -> BoxQP:
    made = random_instance(n, int(random.choice([25, 50, 75])), int(random.integers(10**6)))
    return BoxQP(made.Q, made.c, sense="max", name=name)


def max_cut(random: Generator, n: int, name: str) -> BoxQP:
    weights = symmetric(random, n, 0.5, *[(1, 1), (-10, 10)][random.integers(2)])
    return BoxQP(-2 * weights, weights.sum(axis=1), sense="max", binary=True, name=name)


def qubo(random: Generator, n: int, name: str) -> BoxQP:
    Q = symmetric(random, n, random.choice([0.3, 0.8]), -100, 100)
    return BoxQP(Q, random.integers(-100, 101, n), binary=True, name=name)


def nearly_convex(random: Generator, n: int, name: str) -> BoxQP:
    """A fifth of the eigenvalues are negative, and the diagonal is positive."""
    basis = np.linalg.qr(random.normal(size=(n, n)))[0]
    eigenvalues = random.uniform(0, 100, n) * np.where(np.arange(n) < n // 5, -0.5, 1)
    Q = basis * eigenvalues @ basis.T
    Q = (Q + Q.T) / 2  # exactly, so that its file needs no corrections and any release reads it
    return BoxQP(Q, -Q @ np.full(n, 0.5) + random.normal(0, 3, n), name=name)


def very_sparse(random: Generator, n: int, name: str) -> BoxQP:
    """About three to eight entries in a row."""
    made = random_instance(n, int(random.choice([300, 500, 800])) / n, int(random.integers(10**6)))
    return BoxQP(made.Q, random.integers(-50, 51, n), sense="max", name=name)


def copositivity(random: Generator, n: int, name: str) -> BoxQP:
    """k(I + A) - J is copositive, with minimum 0, if no independent set has more than k nodes."""
    graph = symmetric(random, n, 0.5, 1, 1)
    k = round(2 * np.log2(n)) - int(random.integers(2, 6))
    return BoxQP(2 * (k * (np.eye(n) + graph) - 1), np.zeros(n), name=name)


KINDS: dict[str, tuple[Callable[[Generator, int, str], BoxQP], tuple[int, ...]]] = {
    "spar-style": (spar_style, (60, 80, 90, 100, 110, 120)),
    "max-cut": (max_cut, (50, 60, 60, 70, 80, 80)),
    "qubo": (qubo, (60, 80, 90, 100, 110, 120)),
    "nearly-convex": (nearly_convex, (20, 30, 40, 50, 60, 70)),
    "very-sparse": (very_sparse, (100, 150, 180, 200, 200, 200)),
    "copositivity": (copositivity, (12, 16, 20, 24, 28, 32)),
}


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--seed", default=0, show_default=True)
@click.option("--size", type=int, help="One instance of each kind, of this size.")
def main(folder: Path, seed: int, size: int | None) -> None:
    for kind, (make, sizes) in KINDS.items():
        for number, n in enumerate([size] if size else sizes):
            random = np.random.default_rng([seed, number, *kind.encode()])
            problem = make(random, n, f"{kind}-{n:03d}-{number}")
            write_instance(folder / kind / f"{problem.name}.h5", problem)


if __name__ == "__main__":
    main()
