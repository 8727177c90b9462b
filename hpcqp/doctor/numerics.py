"""The BLAS libraries and the compiled kernels."""

from importlib import import_module

from threadpoolctl import threadpool_info, threadpool_limits

from hpcqp.doctor import Finding
from hpcqp.model.options import RELAXATIONS, Options

_REINSTALL = "reinstall with scripts/setup.sh, or `pip install --force-reinstall` the package named"
_CHOOSE_CACHE = "set NUMBA_CACHE_DIR to a folder that you can write and all nodes can read"
_OTHER_NUMBA = "if the disk is not full, this numba is too new for the cache; install an older one"


def check_blas() -> Finding:
    """With the same limit as in a search."""
    try:
        for module in ("numpy", "scipy.linalg", "cvxopt.lapack"):
            import_module(module)
    except ImportError as error:
        return Finding("problem", "BLAS", f"{module} does not load: {error}", _REINSTALL)
    with threadpool_limits(limits=1):
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    remedy = "set your BLAS library's own thread count to 1 in the job script"
    if not pools:
        return Finding("warning", "BLAS", "no library whose threads can be counted", remedy)
    for pool in pools:
        if pool["num_threads"] != 1:
            text = f"{pool['filepath']} keeps {pool['num_threads']} threads a rank"
            return Finding("problem", "BLAS", text, remedy)
    names = sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools})
    return Finding("ok", "BLAS", f"one thread a rank in {', '.join(names)}")


def check_kernels() -> Finding:
    """Compiles those of every relaxation, for rows and for graphs, so that no job has to."""
    try:
        from hpcqp.relaxations import relaxation_for
        from hpcqp.search.loading import load_rows, load_sparse
        from hpcqp.support import kernel_cache, kernels

        import_module("hpcqp.search.state")
        for relaxation in RELAXATIONS:
            relaxation_for(Options(relaxation=relaxation))
        load_rows(Options())
        load_sparse()
    except ImportError as error:
        return Finding("problem", "Kernels", f"a library does not load: {error}", _REINSTALL)
    folders = kernels.cached_in()
    if None in folders:
        text = "compiled, but they cannot be cached, so every rank of every run compiles them"
        remedy = _OTHER_NUMBA if kernel_cache.writable_folder() else _CHOOSE_CACHE
        return Finding("problem", "Kernels", text, remedy)
    text = f"compiled and cached in {', '.join(sorted(map(str, folders)))}"
    if kernel_cache.temporary_folder() in folders:
        return Finding("warning", "Kernels", f"{text}, which other nodes do not see", _CHOOSE_CACHE)
    return Finding("ok", "Kernels", text)
