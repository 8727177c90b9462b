"""How a check fails, and the checks that an untrusted array passes before any use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Rejection(Exception):
    """The result does not prove what it states. The message is the cause."""


def require(condition: Any, cause: str) -> None:
    """Conditions state what must hold, so that a comparison with NaN fails them."""
    if not condition:
        raise Rejection(cause)


def whole_numbers(name: str, values: Any, dimensions: int) -> NDArray[Any]:
    array = _array(name, values, dimensions)
    fits = array.dtype.kind in "iu" and np.can_cast(array.dtype, np.int64)
    require(fits, f"{name} must hold integers that fit int64, not {array.dtype}")
    return array


def finite_numbers(name: str, values: Any, dimensions: int) -> NDArray[Any]:
    array = _array(name, values, dimensions)
    fits = array.dtype.kind in "fiu" and array.dtype.itemsize <= 8
    require(fits, f"{name} must hold numbers that fit float64, not {array.dtype}")
    require(np.isfinite(array).all(), f"NaN or infinity in {name}")
    return array


def _array(name: str, values: Any, dimensions: int) -> NDArray[Any]:
    require(isinstance(values, np.ndarray), f"{name} is not an array")
    if not values.size:  # an empty array has no meaningful type or shape
        return np.zeros((0,) * dimensions, np.int8)
    require(values.ndim == dimensions, f"{name} must be {dimensions}-D, not {values.shape}")
    return np.asarray(values)
