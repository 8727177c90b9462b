"""A node's problem in; a valid bound, a point and branching scores out."""

from hpcqp.options import Options
from hpcqp.relaxations.interface import Relaxation


def relaxation_for(options: Options) -> Relaxation:
    """Imports only what the chosen relaxation needs."""
    if options.relaxation == "triangle":
        from hpcqp.relaxations.triangle import relax_triangle

        return relax_triangle
    from hpcqp.relaxations.thesis import relax_thesis

    return relax_thesis
