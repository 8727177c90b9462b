"""Random instances in the style of the public spar library."""

import hashlib

import numpy as np

from hpcqp.model.problem import BoxQP
from hpcqp.model.validation import check_dense_size
from hpcqp.support.errors import InputError

_LARGEST_ENTRY = 50


def random_instance(size: int, density_percent: float, seed: int) -> BoxQP:
    """Maximise over [0,1]^n, with whole entries of Q and c in [-50, 50].

    Each entry of c and of Q's upper triangle is nonzero with the given probability.
    """
    check_dense_size(size, "a generated instance")
    if not 0 <= density_percent <= 100:
        raise InputError(f"density must be from 0 to 100 percent, not {density_percent}")
    if seed < 0:
        raise InputError(f"seed must be 0 or more, not {seed}")
    name = f"rand{size:03d}-{density_percent:03g}-{seed}"

    # A hash's stream, because numpy does not promise the same numbers in its next version.
    stream = hashlib.shake_128(name.encode()).digest(8 * size * (size + 1))
    presence, choice = np.frombuffer(stream, "<u4").reshape(2, size + 1, size)
    entries = (choice % (2 * _LARGEST_ENTRY)).astype(np.int8) - _LARGEST_ENTRY
    entries += entries >= 0
    entries *= presence < density_percent / 100 * 2**32
    c, square = entries[0], entries[1:]
    return BoxQP(np.triu(square) + np.triu(square, 1).T, c, sense="max", name=name)
