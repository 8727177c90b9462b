"""The sizes that keep cvxopt's memory, and the steps that cannot be interrupted, within reason."""

from dataclasses import dataclass

from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.model.validation import check_dense_size
from hpcqp.relaxations.thesis.products import pattern_of
from hpcqp.support.errors import InputError


@dataclass(frozen=True)
class Limits:
    variables: int
    inequalities: int
    products: int  # in one SDP
    products_at_once: int  # a larger relaxation is reached by adding its violated products


LIMITS = {
    "cvxopt": Limits(variables=1000, inequalities=2000, products=6000, products_at_once=3200),
    "picos": Limits(variables=200, inequalities=1000, products=2000, products_at_once=2000),
}


def refuse_oversized(problem: QP, options: Options) -> None:
    """Raises InputError for more free variables or inequalities than the options can bound."""
    variables = int((problem.lower < problem.upper).sum())
    limits, picos = LIMITS[options.sdp_solver], options.sdp_solver == "picos"
    remedy = "PICOS; use sdp_solver cvxopt" if picos else "cvxopt; use the triangle relaxation"
    for noun, count in (("variables", variables), ("inequalities", len(problem.b_ub))):
        if count > (most := getattr(limits, noun)):
            raise InputError(
                f"{problem.name}: {count} {noun} are over the limit of {most} for {remedy}"
            )
    check_dense_size(problem.n, remedy)
    if picos and options.relaxation != "dynamic":
        products = pattern_of(options.relaxation, variables, len(problem.b_ub)).sum()
        if products > limits.products:
            raise InputError(
                f"{problem.name}: the {options.relaxation} relaxation has {products} products, "
                f"over the limit of {limits.products} for PICOS; use sdp_solver cvxopt"
            )


def iteration_seconds(rows: int) -> float:
    """A cautious guess at cvxopt's own work in an iteration: an SVD and four eigenproblems."""
    return 2e-8 * rows**3
