"""The problem as the user states it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcqp.arrays import Flags, Floats
from hpcqp.errors import InputError

# Keeps every product of a coefficient and two bounds, and its square, far from overflow.
LARGEST_MAGNITUDE = 1e40


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BoxQP:
    """Minimise or maximise x'Qx/2 + c'x + constant over lower <= x <= upper.

    Q is stored symmetrised. Variables marked in `binary` take the values 0 and 1 only.
    """

    Q: Floats
    c: Floats
    lower: Floats
    upper: Floats
    constant: float
    sense: str
    binary: Flags
    variable_names: tuple[str, ...] | None
    name: str

    def __init__(
        self,
        Q: Any,
        c: ArrayLike,
        lower: ArrayLike = 0,
        upper: ArrayLike = 1,
        constant: float = 0,
        sense: str = "min",
        *,
        binary: ArrayLike = False,
        variable_names: Sequence[str] | None = None,
        name: str = "problem",
    ) -> None:
        matrix = _numbers("Q", Q)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(f"Q must be a square matrix, not of shape {matrix.shape}")
        if sense not in ("min", "max"):
            raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
        n = len(matrix)
        fields = {
            "Q": (matrix + matrix.T) / 2 + 0.0,
            "c": _vector("c", c, n),
            "lower": _vector("lower", lower, n),
            "upper": _vector("upper", upper, n),
            "constant": float(_numbers("constant", constant)),
            "sense": sense,
            "binary": _vector("binary", binary, n) != 0,
            "variable_names": None if variable_names is None else tuple(variable_names),
            "name": name,
        }
        for key, value in fields.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            object.__setattr__(self, key, value)
        if (self.lower > self.upper).any():
            raise InputError("a lower bound is above its upper bound")

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.c)

    @cached_property
    def hash(self) -> str:
        """SHA-256 of the data and the sense. Names are no part of a problem's identity."""
        digest = hashlib.sha256(f"boxqp {self.n} {self.sense}\n".encode())
        for part in (self.Q, self.c, self.lower, self.upper, self.constant, self.binary):
            digest.update(np.asarray(part, dtype="<f8").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"BoxQP(name={self.name!r}, n={self.n}, sense={self.sense!r})"


def _numbers(label: str, values: Any) -> Floats:
    try:
        array = np.array(values, dtype=float) + 0.0  # -0.0 would change the hash
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} is not an array of numbers: {error}") from None
    if not (np.abs(array) <= LARGEST_MAGNITUDE).all():
        raise InputError(f"{label} must be finite and at most {LARGEST_MAGNITUDE:g} in size")
    return array


def _vector(label: str, values: ArrayLike, n: int) -> Floats:
    array = _numbers(label, values)
    if np.shape(array) not in ((), (n,)):
        raise InputError(f"{label} must have {n} entries, not shape {array.shape}")
    return np.broadcast_to(array, n).copy()
