"""How much memory the open nodes may take before the search goes depth-first."""

import math
from typing import NamedTuple

from hpcqp.support.memory import MEGABYTE, used_bytes

# Without a limit on time or nodes the search is to finish, and best-first gains it next to nothing.
USUAL_BYTES, USUAL_BYTES_A_RANK = 32 * MEGABYTE, MEGABYTE
_DIVING_SHARE, _SHEDDING_SHARE = 0.8, 0.9  # of the limit
_LOOKS_APART = 8  # nodes


class Advice(NamedTuple):
    dives: bool
    sheds: bool = False


class Room:
    """`limit` is on the whole process. Freed memory is used again, though it stays resident."""

    def __init__(self, usual: float) -> None:
        self.limit, self._allowed = math.inf, usual
        self._calls = self._used_at_shedding = 0

    def advice(self, open_bytes: float) -> Advice:
        self._calls, sheds = self._calls + 1, False
        if self._calls % _LOOKS_APART == 0 and self.limit < math.inf:
            used, _ = used_bytes()
            if used > _DIVING_SHARE * self.limit:
                self._allowed = min(self._allowed, open_bytes)
            if sheds := used > max(_SHEDDING_SHARE * self.limit, 1.02 * self._used_at_shedding):
                self._allowed, self._used_at_shedding = self._allowed / 2, used
        return Advice(open_bytes > self._allowed, sheds)
