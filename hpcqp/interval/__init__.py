"""Interval branch-and-bound: the global optimum of a polynomial on a box, despite rounding."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hpcqp.interval.api import minimize_polynomial

__all__ = ["minimize_polynomial"]


def __getattr__(name: str) -> Any:
    # On first use, because `hpcqp --help` imports this package and must not wait for numpy.
    if name in __all__:
        from hpcqp.interval import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
