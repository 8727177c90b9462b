"""Binary quadratic models as dimod saves them: COO text, JSON, and its own binary files."""

import json
import struct
from typing import Any

import numpy as np

from hpcqp.formats import lists
from hpcqp.formats.entries import energy_problem
from hpcqp.formats.marks import BQM_START, is_json, vartypes
from hpcqp.formats.records import after_titles, records
from hpcqp.formats.source import Source
from hpcqp.formats.sums import Sum
from hpcqp.model import labels, validation
from hpcqp.model.problem import QP
from hpcqp.support.errors import InputError

_HEADER = struct.Struct("<8s2xI")  # the mark, a version, and the length of the JSON that follows
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, RuntimeError, OverflowError)


def read(source: Source) -> QP:
    if source.start.startswith(BQM_START):
        return _binary(source)
    return _json(source) if is_json(source) or source.suffix == ".json" else _coo(source)


def _coo(source: Source) -> QP:
    """dimod's own reader passes over the lines that it does not match, such as `0 1 1e-3`."""
    if len(stated := vartypes(source)) != 1:
        raise InputError(
            "the format is ambiguous: a COO file needs one line `# vartype=BINARY` or `SPIN`; "
            "or give --format qbsolv for binary variables, or --format ising for spins"
        )
    entries = lists.labelled(after_titles(records(source)))
    return energy_problem(entries, has_spins="SPIN" in stated)


def _json(source: Source) -> QP:
    try:
        saved = json.loads("".join(block for _, block in source.blocks()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"damaged JSON: {error}") from None
    if not isinstance(saved, dict) or saved.get("type") != "BinaryQuadraticModel":
        raise InputError(
            "JSON, but not of a dimod BinaryQuadraticModel's to_serializable(); export the model "
            "so, or as an LP file"
        )
    try:
        if saved["use_bytes"] or saved["version"]["bqm_schema"][:2] not in ("2.", "3."):
            raise InputError("a version of dimod's JSON that hpcqp does not read; use to_file()")
        quadratic = [saved[f"quadratic_{key}"] for key in ("head", "tail", "biases")]
        names = labels.names_of(map(_as_label, saved["variable_labels"]))
        parts = saved["linear_biases"], quadratic, saved["offset"]
        return _problem(*parts, saved["variable_type"], names)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"not a whole dimod model: {error!r}") from None


def _binary(source: Source) -> QP:
    try:
        import dimod
    except ImportError:
        raise InputError("a binary dimod file, which needs `pip install dimod`") from None
    try:
        _check_indices(content := source.bytes().read())
        bqm = dimod.BinaryQuadraticModel.from_file(content)
        linear, quadratic, offset = bqm.to_numpy_vectors(list(bqm.variables))
    except InputError:
        raise
    except (*_DAMAGE, struct.error) as error:
        raise InputError(f"a damaged dimod file: {error}") from None
    return _problem(linear, quadratic, offset, bqm.vartype.name, labels.names_of(bqm.variables))


def _check_indices(content: bytes) -> None:
    """dimod trusts them, and would write outside its arrays or ask for any amount of memory."""
    start = _HEADER.size + _HEADER.unpack_from(content)[1]
    header = json.loads(content[_HEADER.size : start])
    (n, m), bias = header["shape"], np.dtype(header["dtype"])
    validation.check_size(n)
    start += bias.itemsize
    linear = np.frombuffer(content, f"{np.dtype(header['ntype']).str},{bias.str}", n, start)
    start += linear.nbytes
    pairs = np.frombuffer(content, f"{np.dtype(header['itype']).str},{bias.str}", 2 * m, start)
    owners = np.repeat(
        np.arange(n), np.diff(linear["f0"].astype(np.int64).clip(-1, 2 * m), append=2 * m)
    )
    others = pairs["f0"].astype(np.int64)
    if len(owners) != 2 * m or ((others < 0) | (others >= n) | (others == owners)).any():
        raise ValueError("an index is out of range")
    # Every product is stored with both of its variables, in order.
    there, back = owners * n + others, others * n + owners
    order = back.argsort()
    if (there != back[order]).any() or (pairs["f1"] != pairs["f1"][order]).any():
        raise ValueError("its two copies of a product differ")


def _problem(linear: Any, quadratic: Any, offset: Any, vartype: str, names: tuple[str, ...]) -> QP:
    validation.check_size(n := len(names))
    heads, tails = (np.array(side) for side in quadratic[:2])
    if len(linear) != n or not heads.shape == tails.shape == (len(quadratic[2]),):
        raise InputError("the model's lists differ in length")
    if not np.isin([heads, tails], np.arange(n)).all() or (heads == tails).any():
        raise InputError("a product's index is out of range")
    function = Sum()
    for what, values, *indices in (
        ("linear_biases", linear, range(n)),
        ("quadratic_biases", quadratic[2], heads, tails),
    ):
        validation.finite(what, validation.vector(what, values, len(values)))
        function.extend_exactly(np.array(values, getattr(values, "dtype", object)), *indices)
    validation.scalar("offset", offset)
    function.add_exactly(offset if isinstance(offset, int) else float(offset))
    if vartype not in ("SPIN", "BINARY"):
        raise InputError(f"the variables must be SPIN or BINARY, not {vartype!r:.40}")
    is_binary = vartype == "BINARY"
    return function.problem(n, lower=is_binary - 1, binary=is_binary, variable_names=names)


def _as_label(saved: Any) -> Any:
    return tuple(map(_as_label, saved)) if isinstance(saved, list) else saved
