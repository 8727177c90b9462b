"""The problem as the user states it."""

import copy
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hpcqp.model import corrections, labels, matrices, rows, validation
from hpcqp.model.corrections import Corrections, Terms
from hpcqp.model.matrices import MOST_DENSE_VARIABLES, Matrix
from hpcqp.support.arrays import Flags, Floats
from hpcqp.support.errors import InputError


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QP:
    """Minimise or maximise x'Qx/2 + c'x + constant subject to linear constraints.

    They are A_ub x <= b_ub, A_eq x = b_eq and lower <= x <= upper. A bound may be infinite, or
    None, where the rows bound the variable. The other arguments are those of `BoxQP`.
    """

    Q: Matrix  # an array for up to 5,000 variables, and a scipy.sparse.csr_array for more
    c: Floats
    lower: Floats
    upper: Floats
    constant: float
    sense: str
    binary: Flags
    variable_names: tuple[str, ...] | None
    name: str
    A_ub: Floats
    b_ub: Floats
    A_eq: Floats
    b_eq: Floats

    def __init__(
        self,
        Q: Any,
        c: ArrayLike,
        lower: ArrayLike | None = 0,
        upper: ArrayLike | None = 1,
        constant: float = 0,
        sense: str = "min",
        *,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        binary: ArrayLike = False,
        variable_names: Sequence[str] | None = None,
        name: str = "problem",
    ) -> None:
        if not isinstance(sense, str) or sense not in ("min", "max"):
            raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
        vectors = {"c": c, "lower": lower, "upper": upper, "binary": binary}
        Q, vectors, order = labels.aligned(Q, vectors, (A_ub, A_eq), variable_names)
        matrix, given = validation.square_matrix(Q)
        n, variable_names = matrix.shape[0], order if variable_names is None else variable_names
        names = None if variable_names is None else validation.names(variable_names, n)
        flags = validation.flags(vectors["binary"], n)
        data: dict[str, Any] = {}
        data["A_ub"], data["b_ub"] = rows.checked("ub", A_ub, b_ub, n, order or names)
        data["A_eq"], data["b_eq"] = rows.checked("eq", A_eq, b_eq, n, order or names)
        data["lower"], data["upper"] = validation.box(
            vectors["lower"], vectors["upper"], flags, names, len(data["b_ub"]) + len(data["b_eq"])
        )
        data["c"] = validation.finite("c", validation.vector("c", vectors["c"], n))
        data["constant"] = validation.scalar("constant", constant)
        doubles = matrix, data["c"], data["constant"]
        self._Q: Matrix
        self._corrections: Corrections | None
        self.__setstate__(
            data
            | {
                "sense": str(sense),
                "binary": flags,
                "variable_names": names,
                "name": validation.text("name", name),
                "_Q": matrices.held(validation.symmetrised(matrix)),
                "_corrections": corrections.of_arguments((given, vectors["c"], constant), doubles)
                or None,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and deep copies make arrays writable again, so they pass through here too.
        for key, value in state.items():
            is_sparse = matrices.is_sparse(value)
            for array in (value.data, value.indices, value.indptr) if is_sparse else (value,):
                if isinstance(array, np.ndarray):
                    array.setflags(write=False)
            object.__setattr__(self, key, value)
        if isinstance(state.get("_Q"), np.ndarray):
            object.__setattr__(self, "Q", self._Q)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "Q"}

    if not TYPE_CHECKING:  # or every misspelt attribute would pass

        def __getattr__(self, name: str) -> Matrix:
            """A sparse problem's dense Q is made only for whoever asks for it."""
            if name != "Q":
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            is_small = self.n <= MOST_DENSE_VARIABLES
            self.__setstate__({"Q": matrices.dense(self._Q) if is_small else self._Q})
            return self.Q

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.c)

    @cached_property
    def hash(self) -> str:
        """SHA-256 of the data and the sense. Names are no part of a problem's identity."""
        heading = f"boxqp {self.n} {self.sense}\n"
        parts = [_hashed(self._Q), [self.c, self.lower, self.upper, self.constant, self.binary]]
        if row_count(self):
            heading = f"qp {self.n} {len(self.b_ub)} {len(self.b_eq)} {self.sense}\n"
            parts += [[self.A_ub, self.b_ub, self.A_eq, self.b_eq]]
        if (extra := self._corrections) and extra.are_material:
            parts += [() if extra.Q is None else _hashed(extra.Q), [extra.c, extra.constant]]
        digest = hashlib.sha256(heading.encode())
        for part in chain(*parts):
            digest.update(np.asarray(part, dtype="<f8").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"QP(name={self.name!r}, n={self.n}, rows={row_count(self)}, sense={self.sense!r})"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BoxQP(QP):
    """Minimise or maximise x'Qx/2 + c'x + constant over lower <= x <= upper: a QP without rows.

    Q may be a list, an array or a scipy.sparse matrix, and is stored as (Q + Q')/2. A single
    number for `c`, `lower`, `upper` or `binary` stands for every variable. Variables marked
    True in `binary` take the values 0 and 1 only. pandas objects are aligned by their
    labels, which become the variables' names.
    """

    # Empty arrays. They are no fields here, or dataclasses.replace would pass them in.
    A_ub: ClassVar[Floats]  # type: ignore[misc]
    b_ub: ClassVar[Floats]  # type: ignore[misc]
    A_eq: ClassVar[Floats]  # type: ignore[misc]
    b_eq: ClassVar[Floats]  # type: ignore[misc]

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
        super().__init__(
            Q,
            c,
            lower,
            upper,
            constant,
            sense,
            binary=binary,
            variable_names=variable_names,
            name=name,
        )

    def __repr__(self) -> str:
        return f"BoxQP(name={self.name!r}, n={self.n}, sense={self.sense!r})"


Problem = TypeVar("Problem", bound=QP)


def matrix_of(problem: QP) -> Matrix:
    """Q as it is held, which for a large sparse problem is not dense."""
    return problem._Q


def row_count(problem: QP) -> int:
    return len(problem.b_ub) + len(problem.b_eq)


def stacked_rows(problem: QP) -> tuple[Floats, Floats]:
    """A and b with the inequalities first, which is how a proof numbers the rows."""
    return np.vstack([problem.A_ub, problem.A_eq]), np.append(problem.b_ub, problem.b_eq)


def simplest(problem: QP) -> QP:
    """The problem as a BoxQP if it has no rows, which is what readers return."""
    return problem if row_count(problem) else _changed(BoxQP.__new__(BoxQP), vars(problem))


def refuse_rows(problem: QP, who: str, way_out: str = "use `hpcqp solve`") -> None:
    if count := row_count(problem):
        raise InputError(
            f"{problem.name} has {count} linear constraint{'s' * (count > 1)}, and {who} takes "
            f"bounds only; {way_out}"
        )


def relabelled(problem: Problem, *, name: str | None = None, sense: str | None = None) -> Problem:
    """Under another name or sense. Unlike dataclasses.replace, it keeps the corrections."""
    name = problem.name if name is None else validation.text("name", name)
    return _changed(copy.copy(problem), {"name": name, "sense": sense or problem.sense})


def corrections_of(problem: QP) -> Corrections | None:
    """None if the problem's doubles are exactly the objective that was given."""
    return problem._corrections


def dense_corrections_of(problem: QP) -> Corrections:
    """For the code that works on a dense Q. They may be zero."""
    extra = problem._corrections or Corrections(None, np.zeros(problem.n), 0.0)
    return extra if extra.Q is None else replace(extra, Q=matrices.dense(extra.Q))


def with_corrections(problem: Problem, extra: Corrections | None) -> Problem:
    return _changed(copy.copy(problem), {"_corrections": extra or None})


def with_scaled_matrix(problem: Problem, power_of_two: float) -> Problem:
    """Unlike a user's Q, the product may pass the limit on a coefficient's size."""
    return _changed(copy.copy(problem), {"_Q": problem._Q * power_of_two})


def summed_from(problem: Problem, *terms: Terms, leftover: float = 0.0) -> Problem:
    """The problem whose objective is exactly these terms, given its rounded coefficients.

    `leftover` bounds the sum of what the terms' own values lack.
    """
    extra = corrections.of_terms(problem._Q, problem.c, problem.constant, list(terms))
    return with_corrections(problem, replace(extra, leftover=extra.leftover + 4 * leftover))


def _hashed(matrix: Matrix) -> Iterable[Any]:
    if matrix.shape[0] <= MOST_DENSE_VARIABLES:
        return matrices.row_blocks(matrix)
    return matrix.indptr, matrix.indices, matrix.data


def _changed(target: Problem, state: dict[str, Any]) -> Problem:
    target.__setstate__(state)
    vars(target).pop("hash", None)
    return target
