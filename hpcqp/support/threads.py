"""One BLAS thread a rank: the matrices are small, and the other cores belong to other ranks."""

import os

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def use_one_blas_thread() -> None:
    """Call before numpy is imported, so that the libraries never start their threads."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
