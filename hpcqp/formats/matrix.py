"""A bare square matrix in any container. Minimise x'Qx over binary x."""

from typing import Any

import numpy as np

from hpcqp.formats import marks, matrix_market, matrix_text, npz
from hpcqp.formats.packings import ZIP_START
from hpcqp.formats.source import Source
from hpcqp.formats.sums import Sum
from hpcqp.model import validation
from hpcqp.model.discrete import qubo
from hpcqp.model.problem import QP
from hpcqp.support.errors import InputError


def read(source: Source) -> QP:
    if source.start.startswith(marks.NPY_START):
        return qubo(npz.lone_array(source))
    if source.start.startswith(ZIP_START):
        arrays = npz.arrays(source)
        return _sparse(arrays, source) if npz.is_sparse(arrays) else qubo(_only(arrays))
    if source.start.startswith(marks.MAT_START) or source.suffix == ".mat":
        from hpcqp.formats import mat  # scipy is slow to import

        return qubo(mat.numbers("the matrix", _only(mat.variables(source))))
    if banner := marks.matrix_market_banner(source):
        return matrix_market.read(source, *banner)
    return matrix_text.read(source)


def _only(arrays: dict[str, Any]) -> Any:
    if len(arrays) != 1:  # another might be a part of the problem
        raise InputError(f"expected one matrix, not {', '.join(arrays) or 'none'}")
    return next(iter(arrays.values()))


def _sparse(arrays: dict[str, Any], source: Source) -> QP:
    import scipy.sparse

    shape = arrays["shape"].tolist()
    if arrays["shape"].dtype.kind not in "iu" or np.shape(shape) != (2,) or shape[0] != shape[1]:
        raise InputError(f"the matrix must be square, not of shape {shape}")
    validation.check_size(n := shape[0])
    if arrays["data"].dtype.kind not in "biuf" or arrays["data"].itemsize > 8:
        raise InputError("the matrix does not hold integers or doubles")
    try:
        matrix = scipy.sparse.load_npz(source.bytes())
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        matrix = matrix.tocoo()
    except (ValueError, TypeError, LookupError, NotImplementedError, AttributeError) as error:
        raise InputError(f"not a matrix of scipy.sparse, or damaged: {error}") from None
    validation.finite("the matrix's data", matrix.data.astype(float))
    function = Sum()  # repeated entries stay apart, as scipy would round their sum
    function.extend_exactly(matrix.data, matrix.row, matrix.col)
    return function.problem(n, binary=True)
