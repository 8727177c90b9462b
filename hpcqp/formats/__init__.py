"""Reading instances from files, one module a format. Importing this does not load numpy."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from hpcqp.formats.catalogue import FORMATS, format_in_name, instance_name
from hpcqp.formats.source import opened_source
from hpcqp.support import notices
from hpcqp.support.errors import InputError

if TYPE_CHECKING:
    from hpcqp.model.problem import QP

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read(
    path: str | os.PathLike[str], *, format: str | None = None, sense: str | None = None
) -> "QP":
    """The problem in a file, plain or compressed: a BoxQP unless it has rows.

    `format` is one of in, thesis, qubo, maxcut, qplib, lp, mps, npz, h5, mat, matrix, edges,
    ising, qbsolv and dimod; without it the file's name and content decide. `sense`, "min" or
    "max", replaces the file's own. A file that cannot be read raises InputError.
    """
    if format not in (None, *FORMATS):
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if sense not in (None, "min", "max"):
        raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
    from hpcqp.model.problem import relabelled

    path = Path(path)
    with notices.about(path):
        format, problem = format_and_problem(path, format)
        if sense is None or sense == problem.sense:
            return problem
        if format != "in":  # the one format that is used in both senses
            notices.warn(f"sense {sense} is used as asked; the file's own is {problem.sense}")
        return relabelled(problem, sense=sense)


def format_and_problem(path: Path, format: str | None) -> tuple[str, "QP"]:
    with opened_source(path) as source:
        is_hdf5 = source.start.startswith(_HDF5_SIGNATURE)
        if not is_hdf5 and (format or format_in_name(path)) != "h5":
            from hpcqp.formats.parsing import parse
            from hpcqp.model.problem import relabelled

            format, problem = parse(source, format)
            return format, relabelled(problem, name=instance_name(path))
        if packing := source.packing:
            raise InputError(f"a compressed HDF5 file; unpack it with {packing.command} first")
    from hpcqp.store.instances import read_instance

    return "h5", read_instance(path)
