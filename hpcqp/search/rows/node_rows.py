"""The rows on one box, in the node's coordinates v = (1, w)."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import qr

from hpcqp.relaxations.certificate import ROUNDOFF
from hpcqp.relaxations.interface import Rows
from hpcqp.search.box import Box
from hpcqp.search.double_double import interpolate, residuals
from hpcqp.search.objective import Objective
from hpcqp.support.arrays import Flags, Floats

if TYPE_CHECKING:
    from hpcqp.search.rows.linear_programs import Polyhedron

_DEPENDENT = 1e-7  # leaving a row out of a relaxation costs little, and keeping such a one much
_LEAST_REACH = 1e3  # times its noise; a row that varies less on the box says nothing
_LEAST_LEFT = 0.02  # of the first item that does not fit in a budget
_LEAST_TIGHTENING = 1.2  # a binary variable's step, over the most by which its row can fail
_MOST_ENTRIES = 10**6  # of the inequalities in a relaxation
_SIZES = 1e-45, 1e45  # of the entries of a row that the checker will multiply out


class NodeRows:
    """b - Ax = Bv, for the rows that are not met throughout the box."""

    def __init__(self, objective: Objective, box: Box) -> None:
        domain, self.variables = objective.domain, np.flatnonzero(box.widths)
        self._objective, self._box = objective, box
        centre, half = objective.centre_of(box), objective.half_widths(box)
        A, b = domain.A[domain.binding], domain.b[domain.binding]
        B = np.column_stack([residuals(A, b, centre), -(A * half)[:, self.variables]])
        # Decimal data are off by this much, and what they mean as feasible must not be cut off.
        noise = 4 * ROUNDOFF * (np.abs(b) + np.abs(A) @ (np.abs(centre[0]) + half))
        reach, is_equality = np.abs(B[:, 1:]).sum(axis=1), domain.is_equality[domain.binding]
        binds = np.where(is_equality, np.abs(B[:, 0]), -B[:, 0]) + reach > 0
        self.numbers, self.is_equality = domain.binding[binds], is_equality[binds]
        self.B, self._noise, self._reach = B[binds], noise[binds], reach[binds]
        self._discrete, self._row_count = domain.discrete, len(domain.b)
        self._table = np.column_stack([A, b])[binds]
        # A big M on a fixed binary variable makes noise, but the rest of its row still counts.
        own_noise = 4 * ROUNDOFF * np.abs(A) @ ((np.abs(centre[0]) + half) * ~domain.discrete)
        own_noise += 4 * ROUNDOFF * np.abs(B[:, 0])
        self._is_telling = self._reach > np.maximum(_LEAST_REACH * own_noise[binds], self._noise)

    def combined(self, weights: Floats) -> tuple[Floats, Floats]:
        """For each row of weights the sum of rows, and how far its values can be off."""
        return weights @ self.B, np.abs(weights) @ self._errors(sum(self.B.shape)) + 1e-300

    def signed(self) -> tuple[np.ndarray, Floats, Floats, Floats]:
        """Each row as inequalities: their places here, signs, coefficients and errors."""
        places = np.append(np.arange(len(self.B)), np.flatnonzero(self.is_equality))
        signs = np.where(np.arange(len(places)) < len(self.B), 1.0, -1.0)
        return places, signs, self.B[places] * signs[:, None], self._errors(self.B.shape[1])[places]

    def indivisible_equality(self) -> int | None:
        """One in whole numbers and binary variables whose steps all miss its side."""
        is_plain = (self._table == np.rint(self._table)).all(axis=1) & (self._noise < 1e-3)
        is_plain &= self.is_equality & ~self._table[:, :-1][:, ~self._discrete].any(axis=1)
        for r in np.flatnonzero(is_plain):
            step = np.gcd.reduce((2 * self.B[r, 1:]).astype(np.int64), initial=0)
            if step and int(self.B[r, 0] + self._reach[r]) % step:
                return int(self.numbers[r])
        return None

    def loosened(self) -> Floats:
        """Inequalities that every feasible v meets, however their sums are rounded."""
        _, _, B, errors = self.signed()
        B[:, 0] += 8 * errors
        return B

    @cached_property
    def polyhedron(self) -> "Polyhedron":
        """In w. Its weights are for all the rows here."""
        return self._polyhedron_of(self.B)

    @cached_property
    def polyhedron_for_points(self) -> "Polyhedron":
        """Beside a big M, a binary variable is nearly 0 whatever the rest of its row does."""
        B, is_tightened = self._tightened
        return self._polyhedron_of(B) if is_tightened.any() else self.polyhedron

    @cached_property
    def for_relaxation(self) -> Rows:
        """Independent equalities, among them opposite inequalities, and distinct inequalities."""
        sizes = np.abs(self.B)
        fits = ((sizes == 0) | ((sizes > _SIZES[0]) & (sizes < _SIZES[1]))).all(axis=1)
        usable = np.flatnonzero(self._is_telling & fits)
        inequalities = {self._table[r].tobytes(): r for r in usable if not self.is_equality[r]}
        paired = [
            r for r in inequalities.values() if (0.0 - self._table[r]).tobytes() in inequalities
        ]
        equal = np.append(usable[self.is_equality[usable]], paired).astype(int)
        unequal = np.setdiff1d(list(inequalities.values()), paired).astype(int)
        if len(equal):
            normals = self.B[equal, 1:] / self._reach[equal, None]
            triangle, order = qr(
                normals.T / np.linalg.norm(normals, axis=1), mode="r", pivoting=True
            )
            equal = np.sort(equal[order[: (np.abs(triangle.diagonal()) > _DEPENDENT).sum()]])
        if len(unequal) > (most := _MOST_ENTRIES // self.B.shape[1]):  # keep the tightest
            unequal = np.sort(unequal[np.argsort(self.B[unequal, 0] / self._reach[unequal])[:most]])
        counted = {r: row for r in unequal if (row := self._count_row(r)) is not None}
        B, is_tightened = (part[unequal] for part in self._tightened)
        numbers = np.append(
            self.numbers[unequal] + 2 * self._row_count * is_tightened,
            self.numbers[list(counted)] + self._row_count,
        )
        return Rows(self.B[equal], self.numbers[equal], np.vstack([B, *counted.values()]), numbers)

    def _polyhedron_of(self, B: Floats) -> "Polyhedron":
        from hpcqp.search.rows.linear_programs import Polyhedron

        B, ones = B * self._is_telling[:, None], np.ones(len(self.variables))
        return Polyhedron(-B[:, 1:], B[:, 0], self.is_equality, -ones, ones)

    @cached_property
    def _tightened(self) -> tuple[Floats, Flags]:
        """B with no inequality's big M larger than it must be; and which rows have changed."""
        B, is_discrete = self.B.copy(), self._discrete[self.variables]
        steps = 2 * np.abs(B[:, 1:][:, is_discrete]).max(axis=1, initial=0)
        changes = ~self.is_equality & (steps > _LEAST_TIGHTENING * (self._reach - B[:, 0]))
        if changes.any():
            objective, box = self._objective, self._box
            A, b = self._table[changes, :-1], self._table[changes, -1]
            both = np.hstack([np.maximum(A, 0), np.minimum(A, 0)])
            ends = np.hstack(
                [interpolate(objective.lower, objective.upper, end) for end in (box.high, box.low)]
            )
            worst = -residuals(both, b, ends)
            is_sure = worst > _LEAST_REACH * ROUNDOFF * (np.abs(b) + np.abs(both) @ np.abs(ends[0]))
            is_sure &= worst > _SIZES[0]
            changes[changes], worst = is_sure, worst[is_sure]
            most = np.where(is_discrete, worst[:, None] / 2, np.inf)
            B[changes, 1:] = np.clip(B[changes, 1:], -most, most)
            B[changes, 0] = np.abs(B[changes, 1:]).sum(axis=1) - worst
        return B, changes

    def _errors(self, terms: int) -> Floats:
        return self._noise + (terms + 8) * ROUNDOFF * (self._reach + np.abs(self.B[:, 0])) + 1e-300

    def _count_row(self, r: int) -> Floats | None:
        """How many binary variables fit in a budget, if the budget alone does not imply that."""
        slack, steps = self.B[r, 0], self.B[r, 1:]
        sizes = np.sort(2 * np.abs(steps[steps != 0]))
        if not self._discrete[self.variables[steps != 0]].all():
            return None
        left = slack + self._reach[r] - np.append(0, sizes.cumsum())
        most, error = int((left[1:] >= 0).sum()), 8 * len(steps) * self._noise[r]
        is_whole = (self._table[r] == np.rint(self._table[r])).all() and error < 0.1
        if (np.abs(left[1:]) <= error).any() and not is_whole:  # the checker might count otherwise
            return None
        if most == len(sizes) or left[most] < _LEAST_LEFT * sizes[most]:
            return None
        return np.append(2.0 * most - len(sizes), np.sign(steps))
