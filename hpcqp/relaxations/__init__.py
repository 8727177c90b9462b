"""A node's problem in; a valid bound, a point and branching scores out."""

from functools import partial

from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.relaxations.interface import Relaxation


def relaxation_for(options: Options, *, has_rows: bool = False) -> Relaxation:
    """Imports only what the chosen relaxation needs."""
    if options.relaxation == "triangle":
        return _low_rank(has_rows)
    from hpcqp.relaxations.thesis import relax_thesis, sdp_solver

    sdp_solver(options)  # so that PICOS is loaded before any clock starts
    if options.relaxation == "bundle":
        from hpcqp.relaxations.thesis.bundle import low_rank_on_box, relax_bundle

        if not has_rows:
            return partial(relax_bundle, low_rank_on_box)
        from hpcqp.relaxations.rows.node import relax_rows

        return partial(relax_bundle, relax_rows)
    return relax_thesis


def _low_rank(has_rows: bool) -> Relaxation:
    if has_rows:
        from hpcqp.relaxations.rows.convex import relax_convex_first

        return relax_convex_first
    from hpcqp.relaxations.triangle import relax_triangle

    return relax_triangle


def check_fits(problem: QP, options: Options) -> None:
    """Raises InputError if the problem is too large for the chosen relaxation."""
    if options.relaxation != "triangle":
        from hpcqp.relaxations.thesis import refuse_oversized

        refuse_oversized(problem, options)
