"""The thesis's relaxations, solved by cvxopt: diag, tridiag, block, full and dynamic."""

from hpcqp.relaxations.thesis.limits import refuse_oversized
from hpcqp.relaxations.thesis.node import relax_thesis, sdp_solver

__all__ = ["refuse_oversized", "relax_thesis", "sdp_solver"]
