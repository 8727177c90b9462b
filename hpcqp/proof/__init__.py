"""The proof of a result, and its checker. Nothing here imports the solver.

Read `checker.py` first; docs/proof.md gives the mathematics.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hpcqp.proof.checker import Verdict, verify

__all__ = ["Verdict", "verify"]


def __getattr__(name: str) -> Any:
    # On first use, because the checker imports Result, which imports this package's record.
    if name not in __all__:
        raise AttributeError(f"module 'hpcqp.proof' has no attribute {name!r}")
    from hpcqp.proof import checker

    return getattr(checker, name)
