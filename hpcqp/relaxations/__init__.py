"""A node's problem in; a valid bound, a point and branching scores out."""

from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.relaxations.interface import Relaxation


def relaxation_for(options: Options, *, has_rows: bool = False) -> Relaxation:
    """Imports only what the chosen relaxation needs."""
    if has_rows:
        from hpcqp.relaxations.rows.node import relax_rows

        return relax_rows
    if options.relaxation == "triangle":
        from hpcqp.relaxations.triangle import relax_triangle

        return relax_triangle
    from hpcqp.relaxations.thesis import relax_thesis, sdp_solver

    sdp_solver(options)  # so that PICOS is loaded before any clock starts
    if options.relaxation == "bundle":
        from hpcqp.relaxations.thesis.bundle import relax_bundle

        return relax_bundle
    return relax_thesis


def check_fits(problem: QP, options: Options) -> None:
    """Raises InputError if the problem is too large for the chosen relaxation."""
    if options.relaxation != "triangle":
        from hpcqp.relaxations.thesis import refuse_oversized

        refuse_oversized(problem, options)
