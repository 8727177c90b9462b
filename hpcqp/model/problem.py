"""The problem as the user states it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcqp.model import labels, validation
from hpcqp.model.validation import LARGEST_MAGNITUDE
from hpcqp.support.arrays import Flags, Floats
from hpcqp.support.errors import InputError

__all__ = ["LARGEST_MAGNITUDE", "BoxQP"]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BoxQP:
    """Minimise or maximise x'Qx/2 + c'x + constant over lower <= x <= upper.

    Q may be a list, an array or a scipy.sparse matrix, and is stored as (Q + Q')/2. A single
    number for `c`, `lower`, `upper` or `binary` stands for every variable. Variables marked
    True in `binary` take the values 0 and 1 only. pandas objects are aligned by their
    labels, which become the variables' names.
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
        if not isinstance(sense, str) or sense not in ("min", "max"):
            raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
        vectors = {"c": c, "lower": lower, "upper": upper, "binary": binary}
        Q, vectors, variable_names = labels.aligned(Q, vectors, variable_names)
        c, lower, upper, binary = vectors.values()
        matrix = validation.square_matrix(Q)
        n = len(matrix)
        names = None if variable_names is None else validation.names(variable_names, n)
        flags = validation.flags(binary, n)
        lower, upper = validation.box(lower, upper, flags, names)
        self.__setstate__(
            {
                "c": validation.finite("c", validation.vector("c", c, n)),
                "lower": lower,
                "upper": upper,
                "constant": validation.scalar("constant", constant),
                "sense": str(sense),
                "binary": flags,
                "variable_names": names,
                "name": validation.text("name", name),
                "Q": validation.symmetrised(matrix),
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and deep copies make arrays writable again, so they pass through here too.
        for key, value in state.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            object.__setattr__(self, key, value)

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
