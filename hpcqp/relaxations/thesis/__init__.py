"""The thesis's relaxations, solved by cvxopt: diag, tridiag, block, full and dynamic."""

from hpcqp.relaxations.thesis.node import relax_thesis

__all__ = ["relax_thesis"]
