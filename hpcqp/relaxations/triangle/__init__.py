"""The default bound: the semidefinite relaxation with triangle inequalities, in low-rank form."""

from hpcqp.relaxations.triangle.solver import relax_triangle

__all__ = ["relax_triangle"]
