"""Reading instances from files, one module a format. Importing this does not load numpy."""

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from hpcqp.formats.catalogue import FORMATS, format_in_name, instance_name
from hpcqp.formats.source import Source, opened_source
from hpcqp.support import notices
from hpcqp.support.errors import InputError

if TYPE_CHECKING:
    from hpcqp.model.problem import QP

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read(
    path: str | os.PathLike[str], *, format: str | None = None, sense: str | None = None
) -> "QP":
    """The problem in a file, plain or gzipped.

    `format` is one of in, thesis, qubo, maxcut, qplib, lp, mps, npz and h5; without it the
    file's name and content decide. `sense`, "min" or "max", replaces the file's own.
    A file that cannot be read raises InputError.
    """
    if format not in (None, *FORMATS):
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if sense not in (None, "min", "max"):
        raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
    from hpcqp.model.problem import relabelled

    path = Path(path)
    with notices.about(path):
        format, problem = _format_and_problem(path, format)
        if sense is None or sense == problem.sense:
            return problem
        if format != "in":  # the one format that is used in both senses
            notices.warn(f"sense {sense} is used as asked; the file's own is {problem.sense}")
        return relabelled(problem, sense=sense)


def _format_and_problem(path: Path, format: str | None) -> tuple[str, "QP"]:
    from hpcqp.model.problem import relabelled

    with opened_source(path) as source:
        is_hdf5 = source.start.startswith(_HDF5_SIGNATURE)
        if not is_hdf5 and (format or format_in_name(path)) != "h5":
            format, problem = _parse(source, format)
            return format, relabelled(problem, name=instance_name(path))
        if source.is_gzipped:
            raise InputError("a gzipped HDF5 file; unpack it with gunzip first")
    from hpcqp.store.instances import read_instance

    return "h5", read_instance(path)


def _parse(source: Source, format: str | None) -> tuple[str, "QP"]:
    from hpcqp.formats import detect
    from hpcqp.formats.table import read_table

    chosen = format or detect.worded_format(source)
    if chosen in ("qplib", "lp", "mps", "npz", "mat"):
        return chosen, import_module(f"{__name__}.{chosen}").read(source)
    table = read_table(source)
    chosen = chosen or detect.numeric_format(table, format_in_name(source.path))
    module = "spar" if chosen == "in" else chosen
    return chosen, import_module(f"{__name__}.{module}").read(table)
