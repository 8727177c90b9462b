"""Reading instances from files, one module a format."""

import os
from pathlib import Path

import numpy as np

from hpcqp.problem import BoxQP
from hpcqp.store.instances import read_instance


def read(
    path: str | os.PathLike[str], *, format: str | None = None, sense: str | None = None
) -> BoxQP:
    """The problem in a file."""
    path = Path(path)
    if format == "h5" or path.suffix == ".h5":
        return read_instance(path)
    numbers = np.array(path.read_text().split(), float)
    n = int(numbers[0])
    Q, c = numbers[n + 1 :].reshape(n, n), numbers[1 : n + 1]
    return BoxQP(Q, c, sense=sense or "max", name=path.stem)
