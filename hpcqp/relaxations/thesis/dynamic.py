"""Section 6.2: start from the diagonal relaxation, and add the products that X violates."""

import math

import numpy as np

from hpcqp.relaxations.interface import WarmStart
from hpcqp.relaxations.thesis.products import pattern_of, product_values
from hpcqp.relaxations.thesis.solution import Solution
from hpcqp.support.arrays import Flags, Integers

_ADDED_A_VARIABLE = 4  # in one round
_BINDING = 0.02  # a product worth less than this binds, or nearly; the values lie in [0, 4]


class WorkingSet:
    """The products in the SDP now, out of those that are `allowed`."""

    def __init__(
        self, allowed: Flags, variables: Integers, warm: WarmStart | None, most: int
    ) -> None:
        self._allowed, self._most, self._k = allowed, most, len(variables)
        # Names that outlive the node: +-(1 + the problem's variable), for 1 + w and 1 - w.
        self._names = np.concatenate([variables + 1, -variables - 1])
        self._squares = pattern_of("diag", self._k)
        self._permanent = self._squares.copy()
        self.pattern = self._squares.copy()
        if warm is not None:
            self._inherit(warm["products"])

    def renew(self, solution: Solution, final: bool) -> bool:
        """Swap slack products for the most violated ones; false if there are none to add.

        Unless the solution is `final`, only violations that more accuracy cannot undo count.
        """
        values = product_values(solution.moments)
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
        binding = self.pattern & ~self._squares & (product_values(solution.moments) <= _BINDING)
        return {"products": self._names[np.argwhere(binding)].astype(np.int16)}

    def _inherit(self, products: Integers) -> None:
        """A product that names a variable now fixed is left out."""
        position = {name: factor for factor, name in enumerate(self._names.tolist())}
        for first, second in products.tolist():
            if first in position and second in position:
                self.pattern[position[first], position[second]] = True
