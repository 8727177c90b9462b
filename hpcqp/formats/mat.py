"""MATLAB files with the arguments of quadprog. Minimise x'Hx/2 + f'x + cons."""

import math
import warnings
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from hpcqp.formats.catalogue import MATRIX_FLAG
from hpcqp.formats.mat_layout import check_layout
from hpcqp.formats.rows import as_box_if_it_is_one
from hpcqp.formats.source import Source
from hpcqp.model.problem import QP
from hpcqp.model.rows import MOST_ROW_ENTRIES
from hpcqp.model.validation import MOST_VARIABLES
from hpcqp.support.errors import InputError

# quadprog's names, as arguments and as the fields of its `problem` structure.
_ARGUMENTS = {
    **{"H": "Q", "f": "c", "cons": "constant"},
    **{"A": "A_ub", "b": "b_ub", "Aineq": "A_ub", "bineq": "b_ub", "Aeq": "A_eq", "beq": "b_eq"},
    **{"LB": "lower", "UB": "upper", "lb": "lower", "ub": "upper"},
}
_DEFAULTS: dict[str, Any] = {"c": 0, "lower": None, "upper": None}
_NO_PART_OF_THE_PROBLEM = ("x0", "options", "solver")
_EXPECTED = "it needs quadprog's H and f, and may hold A, b, Aeq, beq, LB, UB and a constant cons"


def read(source: Source) -> QP:
    arrays = variables(source)
    if len(arrays) == 1:
        (only,) = arrays.values()
        if only.dtype.names and only.shape == (1, 1):
            arrays = {name: only[name].item() for name in only.dtype.names}
        elif len(set(only.shape)) == 1:
            raise InputError(f"one matrix alone; {_EXPECTED}, or else {MATRIX_FLAG}")
    arguments: dict[str, Any] = {}
    for name in (name for name in arrays if name not in _NO_PART_OF_THE_PROBLEM):
        if name not in _ARGUMENTS:  # it might be a part of the problem
            raise InputError(f"the file holds an unknown variable {name!r}; {_EXPECTED}")
        if math.prod(arrays[name].shape):  # MATLAB's [] is "none"
            if _ARGUMENTS[name] in arguments:
                raise InputError(f"{name} is given twice, under both of its names")
            arguments[_ARGUMENTS[name]] = numbers(name, arrays[name])
    if not {"H", "f"} <= arrays.keys() or not {"Q", "c"} & arguments.keys():
        raise InputError(f"the file has no objective; {_EXPECTED}")
    if "Q" not in arguments:
        arguments["Q"] = scipy.sparse.csr_array((math.prod(arguments["c"].shape),) * 2)
    try:
        problem = QP(**_DEFAULTS | arguments)
    except InputError as error:
        used = [f"{ours} is {name}" for name, ours in _ARGUMENTS.items() if name in arrays]
        meant = [text for text in used if text.split()[0] in str(error).replace("[", " ").split()]
        raise InputError(f"{error} (here {', '.join(meant)})" if meant else error) from None
    return as_box_if_it_is_one(problem)


def variables(source: Source) -> dict[str, Any]:
    """The file's variables, once their headers have shown that they are safe to load."""
    try:
        check_layout(source.bytes().read())
        with warnings.catch_warnings():
            warnings.simplefilter("error", scipy.io.matlab.MatReadWarning)
            for name, shape, kind in scipy.io.whosmat(source.bytes()):
                _check_shape(name, shape, kind == "sparse")
            loaded = scipy.io.loadmat(source.bytes())
    except InputError:
        raise
    except Exception as error:  # scipy's reader raises a dozen kinds on damaged files
        cause = " ".join(str(error).split())
        raise InputError(f"not a MATLAB file, or damaged: {cause}") from None
    found = {name: value for name, value in loaded.items() if not name.startswith("__")}
    for name, value in found.items():
        if not hasattr(value, "shape"):
            raise InputError(f"the variable {name!r} is damaged")
    return found


def numbers(name: str, value: Any) -> Any:
    _check_shape(name, value.shape, scipy.sparse.issparse(value))
    if value.dtype.kind not in "biuf":
        raise InputError(f"{name} does not hold real numbers")
    if scipy.sparse.issparse(value):
        try:
            value = value.tocsc()
            value.check_format(full_check=True)
        except ValueError as error:
            raise InputError(f"{name} is damaged: {error}") from None
        return value if len(set(value.shape)) == 1 else value.toarray()
    if np.isnan(value).any():
        raise InputError(f"{name} holds NaN")
    return np.asarray(value)


def _check_shape(name: str, shape: tuple[int, ...], is_sparse: bool) -> None:
    stays_sparse = is_sparse and len(set(shape)) == 1 and shape[0] <= MOST_VARIABLES
    if math.prod(shape) > MOST_ROW_ENTRIES and not stays_sparse:
        raise InputError(f"{name}, of shape {shape}, is over the size limit")
