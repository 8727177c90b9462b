"""Importing and compiling what only some problems need. No instance's clock is charged for it."""

from importlib import import_module

from hpcqp.model.options import Options
from hpcqp.relaxations import relaxation_for
from hpcqp.support import own_time
from hpcqp.support.kernels import compile_kernels
from hpcqp.support.messages import announce_compilation


def load_rows(options: Options) -> None:
    with own_time.uncharged():
        relaxation_for(options, has_rows=True)
    _load("stiff_nodes", "rows.derivation", "rows.nodes")


def load_annealing() -> None:
    _load("annealing.annealer")


def load_sparse() -> None:
    _load("sparse.evaluation", "sparse.kernel")


def _load(*modules: str) -> None:
    with own_time.uncharged():
        for module in modules:
            import_module(f"{__package__}.{module}")
        compile_kernels(announce_compilation)
