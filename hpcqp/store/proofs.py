"""The `proof` group of a result file. A large proof is read only where it is used."""

from pathlib import Path
from typing import Any, Self

import h5py

from hpcqp.model.proof_record import ARRAYS, NO_PROOF, REQUIRED_ARRAYS, Proof
from hpcqp.store.files import opened, put_array
from hpcqp.store.spool import FileBytes
from hpcqp.support.errors import InputError

_READ_AT_ONCE = 2**20  # bytes
_STREAMED = ("diagonals", "cuts", "multipliers", "products", "product_weights", "cycle_edges")


def put_proof(file: h5py.File, proof: Proof) -> None:
    """All but `bulk_of` it."""
    for name in ARRAYS:
        array = getattr(proof, name)
        if name != "blocks" and (array.size or name in REQUIRED_ARRAYS):
            put_array(file, f"proof/{name}", array)


def bulk_of(proof: Proof | None) -> tuple[str, Any]:
    return "proof/blocks", (proof or NO_PROOF).blocks


def read_proof(path: Path) -> Proof | None:
    with opened(path, "result") as file:
        return get_proof(file, path)


def get_proof(file: h5py.File, path: Path) -> Proof | None:
    if "proof" not in file:
        return None
    group = file["proof"]
    if sum(group[name].nbytes for name in _names(group)) > _READ_AT_ONCE:
        return StoredProof.of(file, path)
    return Proof(**{name: group[name][()] for name in _names(group)})


def streamed_proof(file: h5py.File) -> Proof | None:
    """For the checker, and only while the file is open."""
    if "proof" not in file:
        return None
    arrays = {name: file["proof"][name] for name in _names(file["proof"])}
    stays = {name for name in (*_STREAMED, "blocks") if name in arrays and arrays[name].ndim}
    return Proof(**{name: each if name in stays else each[()] for name, each in arrays.items()})


class StoredProof(Proof):
    """Reads each array from its result file when it is first asked for."""

    _path: Path
    _identity: tuple[Any, ...]

    @classmethod
    def of(cls, file: h5py.File, path: Path) -> Self:
        proof = cls.__new__(cls)
        vars(proof).update(_path=path.absolute(), _identity=_identity(file))
        return proof

    def __getattr__(self, name: str) -> Any:
        if name not in ARRAYS:
            raise AttributeError(name)
        with opened(self._path, "result") as file:
            if _identity(file) != self._identity:
                raise InputError("the file was replaced before its proof was read")
            if name not in _names(file["proof"]):
                return getattr(NO_PROOF, name)
            dataset = file["proof"][name]
            if name == "blocks" and (start := dataset.id.get_offset()) is not None:
                return FileBytes([(self._path, start, dataset.nbytes)])
            return vars(self).setdefault(name, dataset[()])


def _names(group: h5py.Group) -> list[str]:
    return [name for name in ARRAYS if name in REQUIRED_ARRAYS or name in group]


def _identity(file: h5py.File) -> tuple[Any, ...]:
    return tuple(file.attrs[key] for key in ("search_id", "nodes", "seconds"))
