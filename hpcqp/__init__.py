"""Proven global optima of nonconvex quadratic programs.

The names in `__all__` and `DimodSampler` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcqp.bridges.pyomo_hook import register_with_pyomo as _register_with_pyomo

if TYPE_CHECKING:
    from hpcqp.api import load, solve, verify, write
    from hpcqp.bridges.dimod_sampler import DimodSampler as DimodSampler
    from hpcqp.bridges.picos_models import from_picos, to_picos
    from hpcqp.formats import read
    from hpcqp.interval import minimize_polynomial
    from hpcqp.interval.result import IntervalResult
    from hpcqp.model.discrete import ising, maxcut, qubo
    from hpcqp.model.problem import QP, BoxQP
    from hpcqp.model.result import Progress
    from hpcqp.proof.checker import Verdict
    from hpcqp.store.results import Result
    from hpcqp.support.errors import HpcqpError, InputError

__version__ = "0.1.0"
__all__ = [
    "QP",
    "BoxQP",
    "HpcqpError",
    "InputError",
    "IntervalResult",
    "Progress",
    "Result",
    "Verdict",
    "from_picos",
    "ising",
    "load",
    "maxcut",
    "minimize_polynomial",
    "qubo",
    "read",
    "solve",
    "to_picos",
    "verify",
    "write",
]

# Imported on first use, so that `hpcqp --help` and the checker never wait for numba.
_HOMES = {
    "QP": "hpcqp.model.problem",
    "BoxQP": "hpcqp.model.problem",
    "DimodSampler": "hpcqp.bridges.dimod_sampler",  # not in __all__, as dimod is optional
    "HpcqpError": "hpcqp.support.errors",
    "InputError": "hpcqp.support.errors",
    "IntervalResult": "hpcqp.interval.result",
    "Progress": "hpcqp.model.result",
    "Result": "hpcqp.store.results",
    "Verdict": "hpcqp.proof.checker",
    "from_picos": "hpcqp.bridges.picos_models",
    "ising": "hpcqp.model.discrete",
    "load": "hpcqp.api",
    "maxcut": "hpcqp.model.discrete",
    "minimize_polynomial": "hpcqp.interval",
    "qubo": "hpcqp.model.discrete",
    "read": "hpcqp.formats",
    "solve": "hpcqp.api",
    "to_picos": "hpcqp.bridges.picos_models",
    "verify": "hpcqp.api",
    "write": "hpcqp.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hpcqp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register_with_pyomo()
