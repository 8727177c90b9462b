"""Writing a problem to a file, without losing what is there."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from hpcqp.model.problem import QP, corrections_of, refuse_rows
from hpcqp.model.validation import check_dense_size
from hpcqp.store.instances import read_instance, write_instance
from hpcqp.support import notices
from hpcqp.support.atomic import write_atomically
from hpcqp.support.errors import InputError

_WRITERS = {"in": "spar", "thesis": "thesis", "lp": "lp_writer", "mps": "mps_writer"}


def save(problem: QP, path: Path, format: str, *, overwrite: bool = False) -> None:
    """Write the file. One that holds something else is replaced only with `overwrite`."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists and is not a regular file")
    if format in ("in", "thesis"):
        refuse_rows(problem, f"the format {format}", "write h5, lp or mps")
        check_dense_size(problem.n, f"the format {format}; write h5, lp or mps")
    must_match = path.exists() and not overwrite
    with notices.about(path):
        if format == "h5":
            if not must_match:
                write_instance(path, problem)
            elif difference := _difference(path, problem):
                raise _taken(path, difference)
        else:
            _warn_of_rounding(problem, format)
            content = import_module(f"hpcqp.formats.{_WRITERS[format]}").write(problem).encode()
            if not must_match:
                write_atomically(path, content)
            elif path.stat().st_size != len(content) or path.read_bytes() != content:
                raise _taken(path, "holds something else")


def _warn_of_rounding(problem: QP, format: str) -> None:
    extra = corrections_of(problem)
    if extra and format == "lp":  # which holds them as further terms, all but the leftover
        extra = replace(extra, Q=None, c=0 * extra.c, constant=extra.leftover)
    if extra and extra.are_material:
        notices.warn(
            "the file is not exactly the problem: this format rounds coefficients by up to "
            f"{extra.largest:.3g}; h5 keeps them exact"
        )


def _difference(path: Path, problem: QP) -> str | None:
    try:
        stored = read_instance(path)
    except InputError:
        return "is not a readable instance"
    if stored.hash != problem.hash:
        return f"holds a different problem (n = {stored.n}, {stored.sense})"
    if problem.variable_names not in (None, stored.variable_names):
        return "has other variable names"
    return None


def _taken(path: Path, difference: str) -> InputError:
    return InputError(f"{path} exists and {difference}; give --force to replace it, or use -o")
