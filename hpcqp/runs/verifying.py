"""Bringing a result file to the checker, which opens none."""

from pathlib import Path

import numpy as np

from hpcqp.model.problem import QP
from hpcqp.proof.checker import Verdict, check
from hpcqp.store.files import opened
from hpcqp.store.results import REPEATED_LABELS, read_result
from hpcqp.support.errors import InputError


def check_file(path: Path, instance: QP | None) -> Verdict:
    is_result = False
    try:
        with opened(path, "result") as file:
            is_result = True  # from here on, damage is a rejection
            labels = {name: file.attrs.get(name) for name in REPEATED_LABELS}
            # Reading symmetrises Q, which could round a change away before the hash sees it.
            Q = file["problem/Q"][()]
            if not np.array_equal(Q, Q.T, equal_nan=True):
                raise InputError("the stored Q is not symmetric: a coefficient was changed")
        result = read_result(path)
    except (InputError, MemoryError) as error:
        if not is_result:
            raise
        return Verdict(valid=False, cause=str(error).removeprefix(f"{path}: "))
    return check(result, instance, labels)
