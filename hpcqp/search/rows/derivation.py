"""The root box: the problem's bounds, with those that its rows imply in the place of wide ones."""

import math
from fractions import Fraction

import numpy as np

from hpcqp.model.problem import QP, stacked_rows
from hpcqp.model.proof_record import Combination
from hpcqp.model.validation import LARGEST_MAGNITUDE, variable_label
from hpcqp.relaxations.certificate import ROUNDOFF
from hpcqp.search.exact import whole_null_vector
from hpcqp.search.frame import Frame
from hpcqp.search.rows.linear_programs import Polyhedron
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

LOWER, UPPER = 0, 1
_WIDE = 1e3  # nodes narrow the other intervals well enough
_MOST_OPTIONAL_PROGRAMS = 400
_PADDINGS = (1e-6, 1e-3, 1.0)  # shares of a width, tried until a bound can be proved
_MOST_EXACT_ROWS = 60

End = tuple[int, int]  # a variable, and LOWER or UPPER


def derived_frame(problem: QP) -> Frame:
    work = _Derivation(problem)
    work.use_singleton_rows()
    work.use_single_rows()
    return work.use_linear_programs()


class _Derivation:
    def __init__(self, problem: QP) -> None:
        self._problem, (self._A, self._b) = problem, stacked_rows(problem)
        self._is_equality = np.arange(len(self._b)) >= len(problem.b_ub)
        self._own = np.array([problem.lower, problem.upper])
        self._ends, self._reasons = self._own.copy(), dict[End, Combination]()
        # Every row as an inequality: its number and its sign.
        self._halves = [(r, 1.0) for r in range(len(self._b))]
        self._halves += [(r, -1.0) for r in np.flatnonzero(self._is_equality).tolist()]

    def use_singleton_rows(self) -> None:
        for r, sign in self._halves:
            if len(used := np.flatnonzero(self._A[r])) == 1:
                self._adopt_exactly(int(used[0]), r, sign, Fraction(sign * self._b[r]))

    def use_single_rows(self) -> None:
        """For wide ends that one row bounds by the problem's own bounds, as in a simplex."""
        for r, sign in self._halves:
            used = np.flatnonzero(self._A[r])
            a = sign * self._A[r, used]
            near, is_wide = self._own[(a < 0).astype(int), used], self._wide()[used]
            if np.isfinite(near).all() and is_wide.any():
                terms = [Fraction(x) * Fraction(y) for x, y in zip(a, near, strict=True)]
                room = Fraction(sign * self._b[r]) - sum(terms)
                for at in np.flatnonzero(is_wide):
                    self._adopt_exactly(int(used[at]), r, sign, room + terms[at])

    def use_linear_programs(self) -> Frame:
        is_infinite = np.isinf(self._ends)
        is_wide = self._wide() & self._A.any(axis=0)
        wanted = is_infinite | (is_wide & (2 * is_wide.sum() <= _MOST_OPTIONAL_PROGRAMS))
        if not wanted.any():
            return self._frame()
        polyhedron = Polyhedron(self._A, self._b, self._is_equality, *self._own)
        violation, ray = polyhedron.least_violation() or (0.0, None)
        if violation > 0:  # a looser set's bounds hold too, and a box is all that emptiness needs
            polyhedron.loosen(2 * violation)
        proposals: dict[End, tuple[float, Floats]] = {}
        for side, j in np.argwhere(wanted).tolist():
            optimum = polyhedron.minimise(np.eye(1, self._problem.n, j)[0] * (1 - 2 * side))
            if optimum is not None and optimum.weights.any():
                proposals[j, side] = optimum.x[j], optimum.weights
            elif is_infinite[side, j]:
                if ray is not None and (refutation := self._refutation(ray.weights)):
                    stand_in = np.clip(0.0, *self._own)
                    return Frame(stand_in, stand_in, refutation=refutation)
                raise self._refusal((j, side), is_unbounded=polyhedron.is_unbounded)
        self._adopt_with_padding(proposals)
        return self._frame()

    def _wide(self) -> np.ndarray:
        return self._ends[UPPER] - self._ends[LOWER] > _WIDE

    def _adopt_exactly(self, j: int, r: int, sign: float, room: Fraction) -> None:
        """Row r says that its term in x_j is at most `room`."""
        a = sign * self._A[r, j]
        side, exact = int(a > 0), room / Fraction(a)
        if self._problem.binary[j] or abs(exact) > LARGEST_MAGNITUDE / 2:
            return
        end, outward = float(exact), math.copysign(math.inf, a)
        if (end < exact) if side else (end > exact):
            end = math.nextafter(end, outward)
        end = float(np.clip(end, *self._ends[:, j]))  # where ends would cross, a node finds out
        if end != self._ends[side, j]:
            self._ends[side, j] = end + 0.0
            self._reasons[j, side] = Combination(np.array([r]), np.array([sign]))

    def _adopt_with_padding(self, proposals: dict[End, tuple[float, Floats]]) -> None:
        before, found = self._ends.copy(), self._ends.copy()
        for (j, side), (value, _) in proposals.items():
            found[side, j] = value
        sizes = np.abs(found[UPPER] - found[LOWER]) + 1e-6 * (np.abs(found).max(axis=0) + 1e-3)
        attempts = dict.fromkeys(proposals, 0)
        while True:
            ends = before.copy()
            for (j, side), attempt in attempts.items():
                padded = found[side, j] + (2 * side - 1) * _PADDINGS[attempt] * sizes[j]
                ends[side, j] = np.clip(padded, *before[:, j])
            ends.sort(axis=0)
            changed = [(j, side) for j, side in attempts if ends[side, j] != before[side, j]]
            failed = [end for end in changed if not self._follows(end, proposals[end][1], ends)]
            if not failed:
                break
            for j, side in failed:
                attempts[j, side] += 1
                if attempts[j, side] == len(_PADDINGS):
                    if np.isinf(before[side, j]):
                        raise self._refusal((j, side), is_unbounded=False)
                    del attempts[j, side]
        self._ends = ends
        for end in changed:
            rows = np.flatnonzero(weights := proposals[end][1])
            self._reasons[end] = Combination(rows, weights[rows])

    def _follows(self, end: End, weights: Floats, ends: Floats) -> bool:
        """The checker's test of a derived bound, with room for rounding."""
        (j, side), used = end, np.flatnonzero(weights)
        weights, A, b = weights[used], self._A[used], self._b[used]
        precision = 4 * (len(used) + A.shape[1] + 4) * ROUNDOFF
        normal, errors = weights @ A, precision * np.abs(weights) @ np.abs(A)
        nearest = (normal < 0).astype(int)
        nearest[j] = side
        corner = np.take_along_axis(ends, nearest[None], 0)[0]
        leans = corner != np.take_along_axis(self._own, nearest[None], 0)[0]
        leans[j] = False
        error = errors @ np.abs(ends).max(axis=0) + precision * np.abs(weights) @ np.abs(b)
        return bool(
            2 * (np.abs(normal) @ leans + errors.sum()) < (2 * side - 1) * normal[j]
            and normal @ corner - 2 * error >= weights @ b
            and abs(ends[side, j]) <= LARGEST_MAGNITUDE
        )

    def _refutation(self, weights: Floats) -> Combination | None:
        """Without a box to bound the errors, the weights must cancel exactly."""
        rows = np.flatnonzero(weights)
        A, is_open = self._A[rows], np.isinf(self._own).any(axis=0)
        cancels = np.abs(weights[rows] @ A) <= 1e-7 * np.abs(weights[rows]) @ np.abs(A)
        if not 0 < len(rows) <= _MOST_EXACT_ROWS:
            return None
        whole = whole_null_vector(A[:, is_open & cancels].T, weights[rows])
        if whole is None or any(
            w < 0 and not self._is_equality[r] for w, r in zip(whole, rows, strict=True)
        ):
            return None
        exact = np.array(whole, object) @ np.vectorize(Fraction)(
            np.column_stack([A, self._b[rows]])
        )
        corner = [self._own[int(a < 0), j] if a else 0.0 for j, a in enumerate(exact[:-1])]
        bits = max(abs(w).bit_length() for w in whole)
        if (
            np.isinf(corner).any()
            or bits > 900
            or exact[:-1] @ [Fraction(x) for x in corner] <= exact[-1]
        ):
            return None
        # A long weight is the sum of several doubles.
        parts = [
            (r, math.copysign(math.ldexp(abs(w) >> shift & (2**52 - 1), shift - bits), w))
            for r, w in zip(rows, whole, strict=True)
            for shift in range(0, bits, 52)
        ]
        return Combination(*(np.array(column) for column in zip(*parts, strict=True)))

    def _refusal(self, end: End, *, is_unbounded: bool) -> InputError:
        (j, side), problem = end, self._problem
        variable, word = variable_label(problem.variable_names, j), ("lower", "upper")[side]
        if is_unbounded:
            cause = f"the feasible set is unbounded: {variable} has no {word} bound"
        else:
            cause = f"no {word} bound on {variable} can be proved from the rows"
        return InputError(f"{problem.name}: {cause}; give it a finite one")

    def _frame(self) -> Frame:
        return Frame(
            self._ends[LOWER],
            self._ends[UPPER],
            tuple(self._reasons[end] for end in sorted(self._reasons)),
        )
