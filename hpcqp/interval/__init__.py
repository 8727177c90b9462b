"""Interval branch-and-bound: the global optimum of a polynomial on a box, despite rounding."""

from hpcqp.interval.api import minimize_polynomial

__all__ = ["minimize_polynomial"]
