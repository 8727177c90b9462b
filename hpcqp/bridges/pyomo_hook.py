"""Registering the solver with Pyomo, without importing Pyomo for anyone who does not use it.

Pyomo has no entry point for solvers. So this watches for Pyomo to load its own, and
hpcqp-pyomo.pth does the same in a program that has not imported hpcqp.
"""

import sys
from contextlib import suppress
from importlib import import_module

_PYOMOS_SOLVERS = "pyomo.solvers.plugins"


class _Watcher:
    """A finder that finds nothing."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == _PYOMOS_SOLVERS:
            with suppress(ImportError):  # a Pyomo too old for hpcqp must still load
                import_module("hpcqp.bridges.pyomo_solver")


def register_with_pyomo() -> None:
    if _PYOMOS_SOLVERS in sys.modules:
        _Watcher().find_spec(_PYOMOS_SOLVERS)
    else:
        sys.meta_path.insert(0, _Watcher())
