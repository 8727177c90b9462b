"""Proven global optima of nonconvex box-constrained quadratic programs.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hpcqp.api import solve
    from hpcqp.errors import InputError
    from hpcqp.formats import read
    from hpcqp.interval import minimize_polynomial
    from hpcqp.picos_models import from_picos, to_picos
    from hpcqp.problem import BoxQP
    from hpcqp.proof import verify
    from hpcqp.result import Progress, Result

__version__ = "0.1.0"
__all__ = [
    "BoxQP",
    "InputError",
    "Progress",
    "Result",
    "from_picos",
    "minimize_polynomial",
    "read",
    "solve",
    "to_picos",
    "verify",
]

# Imported on first use, so that `hpcqp --help` and the checker never wait for numba.
_HOMES = {
    "BoxQP": "hpcqp.problem",
    "InputError": "hpcqp.errors",
    "Progress": "hpcqp.result",
    "Result": "hpcqp.result",
    "from_picos": "hpcqp.picos_models",
    "minimize_polynomial": "hpcqp.interval",
    "read": "hpcqp.formats",
    "solve": "hpcqp.api",
    "to_picos": "hpcqp.picos_models",
    "verify": "hpcqp.proof",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcqp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
