"""What cvxopt solves: the thesis's diag, tridiag, block, full and dynamic, and bundle."""

from hpcqp.relaxations.thesis.limits import refuse_oversized
from hpcqp.relaxations.thesis.node import relax_thesis, sdp_solver

__all__ = ["refuse_oversized", "relax_thesis", "sdp_solver"]
