"""A search's history, which is thinned so that it does not grow with the tree."""

import math

from hpcqp.model.result import Progress

_UNTHINNED_ROWS = 2000
_ROWS_A_DOUBLING = 100  # of the nodes


class History(list[Progress]):
    _thin_at = _UNTHINNED_ROWS

    def record(self, row: Progress) -> None:
        if len(self) >= self._thin_at:
            marks = [
                (int(_ROWS_A_DOUBLING * math.log2(1 + old.nodes)), old.objective) for old in self
            ]
            self[:] = [old for k, old in enumerate(self) if not k or marks[k] != marks[k - 1]]
            self._thin_at = len(self) + _UNTHINNED_ROWS // 2
        self.append(row)
