"""Section 6.2: start from the diagonal relaxation, and add the products that X violates."""

import math

import numpy as np

from hpcqp.relaxations.interface import Subproblem, WarmStart
from hpcqp.relaxations.thesis.products import pattern_of, product_values
from hpcqp.relaxations.thesis.sdp import Sdp
from hpcqp.relaxations.thesis.solution import Solution
from hpcqp.support.arrays import Integers

_ADDED_A_VARIABLE = 4  # in one round
_BINDING = 0.02  # a product worth less than this binds, or nearly; the values lie in [0, 4]


class WorkingSet:
    """The products in the SDP now, out of those in the pattern of `sdp`."""

    def __init__(self, sdp: Sdp, sub: Subproblem, warm: WarmStart | None, most: int) -> None:
        self._allowed, self._further = sdp.pattern, sdp.further
        self._most, self._k = most, len(sub.variables)
        numbers = np.zeros(0, int) if sub.rows is None else sub.rows.inequality_numbers
        # Names that outlive the node: +-(1 + the problem's variable) for 1 + w and 1 - w, 0 for
        # the constant, and the numbers after those of the variables for the inequalities.
        further = np.append(0, len(sub.sides) + 1 + numbers)
        names = np.concatenate([sub.variables + 1, -sub.variables - 1, further])
        self._names = names[: len(sdp.pattern)]
        self._diagonal = pattern_of("diag", self._k, len(numbers))
        self._permanent = self._diagonal.copy()
        self.pattern = self._diagonal.copy()
        if warm is not None:
            self._inherit(warm["products"])

    def renew(self, solution: Solution, final: bool) -> bool:
        """Swap slack products for the most violated ones; false if there are none to add.

        Unless the solution is `final`, only violations that more accuracy cannot undo count.
        """
        values = product_values(solution.moments, self._further)
        least = 1e-5 if final else 3 * math.sqrt(solution.error)
        # Those that nearly bind come too: else each round finds a few more of them violated.
        wanted = np.flatnonzero(self._allowed & ~self.pattern & (values < _BINDING))
        dropped = self.pattern & ~self._permanent & (values > _BINDING)
        room = min(_ADDED_A_VARIABLE * self._k, self._most - self.pattern.sum() + dropped.sum())
        if not (values.flat[wanted] < -least).any() or room <= 0:
            return False
        self.pattern = self.pattern & ~dropped
        self._permanent |= dropped  # one that comes back stays, so the rounds must end
        self.pattern.flat[wanted[np.argsort(values.flat[wanted], kind="stable")[:room]]] = True
        return True

    def bequest(self, solution: Solution) -> WarmStart:
        """The binding products, for the node's children."""
        binding = (
            self.pattern
            & ~self._diagonal
            & (product_values(solution.moments, self._further) <= _BINDING)
        )
        return {"products": self._names[np.argwhere(binding)].astype(np.int32)}

    def _inherit(self, products: Integers) -> None:
        """A product that names a variable now fixed, or an inequality now idle, is left out."""
        position = {name: factor for factor, name in enumerate(self._names.tolist())}
        for first, second in products.tolist():
            if first in position and second in position:
                self.pattern[position[first], position[second]] = True
