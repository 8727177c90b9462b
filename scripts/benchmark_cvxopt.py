"""Time a diagonal node against a plain `solvers.sdp` call, and `dynamic` against `full`.

Each time is the least CPU time of the repeats, which alternate between the two methods.
Exits with 1 if two bounds disagree or a total is under 5 times faster.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import click

import hpcqp
from hpcqp.support.threads import use_one_blas_thread

if TYPE_CHECKING:
    from hpcqp import BoxQP

Method = Callable[["BoxQP"], float]
WANTED_RATIO, AGREEMENT = 5, 2e-6


def node_bound(relaxation: str, problem: "BoxQP") -> float:
    """A whole node: scaling, the SDP, the certificate, the point and the branching scores."""
    return hpcqp.solve(problem, relaxation=relaxation, textbook=True, node_limit=1).bound


def plain_diagonal_bound(problem: "BoxQP") -> float:
    """(3.5) with sparse data and cvxopt's defaults; for a maximisation on [0,1]^n."""
    import numpy as np
    from cvxopt import matrix, solvers, spmatrix

    n, m, Q, c = problem.n, problem.n + 1, problem.Q, problem.c
    slopes = (Q.sum(axis=1) / 2 + c)[:, None] / 4
    cost = -np.block([[np.array([[Q.sum() / 8 + c.sum() / 2]]), slopes.T], [slopes, Q / 8]])
    # The variables are gamma, then lambda_1 to lambda_n.
    signs = spmatrix(-1.0, range(n), range(1, m))
    places = [0] * m + [i * (m + 1) for i in range(1, m)]
    terms = spmatrix([1.0] * m + [-1.0] * n, places, [*range(m), *range(1, m)], (m * m, m))
    answer = solvers.sdp(
        matrix([-1.0] + [0.0] * n),
        signs,
        matrix(0.0, (n, 1)),
        [terms],
        [matrix(cost)],
        options={"show_progress": False},
    )
    return float(answer["primal objective"])


def compare(methods: dict[str, Method], problems: list["BoxQP"], repeats: int) -> bool:
    """Print a table for a slow method and a fast one; returns whether the fast one passes."""
    slow, fast = methods
    click.echo(f"| instance | {slow} ms | {fast} ms | ratio | bounds differ by |")
    click.echo("|---|---:|---:|---:|---:|")
    totals, worst = dict.fromkeys(methods, 0.0), 0.0
    for problem in problems:
        bounds, times = {}, dict.fromkeys(methods, float("inf"))
        for name, method in list(methods.items()) * repeats:
            start = time.process_time()
            bounds[name] = method(problem)
            times[name] = min(times[name], time.process_time() - start)
        difference = abs(bounds[fast] / bounds[slow] - 1)
        click.echo(_row(problem.name, times[slow], times[fast], difference))
        totals = {name: totals[name] + times[name] for name in methods}
        worst = max(worst, difference)
    click.echo(_row("total", totals[slow], totals[fast], worst) + "\n")
    return totals[slow] >= WANTED_RATIO * totals[fast] and worst <= AGREEMENT


def _row(name: str, slow: float, fast: float, difference: float) -> str:
    times = f"{1000 * slow:.0f} | {1000 * fast:.0f} | {slow / fast:.1f}"
    return f"| {name} | {times} | {difference:.0e} |"


@click.command(help=__doc__)
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True)
def main(repeats: int) -> None:
    use_one_blas_thread()
    from hpcqp.model.generator import random_instance

    def problems(n: int) -> list["BoxQP"]:
        return [random_instance(n, density, seed) for density in (50, 100) for seed in (1, 2)]

    node_bound("diag", random_instance(2, 100, 1))  # loads the libraries
    diagonal: dict[str, Method] = {
        "plain solvers.sdp": plain_diagonal_bound,
        "diag": partial(node_bound, "diag"),
    }
    products: dict[str, Method] = {name: partial(node_bound, name) for name in ("full", "dynamic")}
    passed = [compare(diagonal, problems(50), repeats), compare(products, problems(30), repeats)]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
