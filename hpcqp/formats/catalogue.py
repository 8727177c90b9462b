"""The formats' names, and what a file's name says."""

from pathlib import Path

FORMATS: tuple[str, ...] = ("in", "thesis", "qubo", "maxcut", "qplib", "lp", "mps", "npz", "h5")
FORMATS += ("mat", "matrix", "edges", "ising", "qbsolv", "dimod")
WRITTEN_SUFFIXES = {"h5": ".h5", "in": ".in", "thesis": ".txt", "lp": ".lp", "mps": ".mps"}
MATRIX_FLAG = "give --format matrix to minimise x'Qx over binary x"

_FORMAT_OF_SUFFIX = {
    ".in": "in",
    ".sparse": "qubo",
    ".qs": "qubo",
    ".mc": "maxcut",
    ".rudy": "maxcut",
    ".gset": "maxcut",
    ".qplib": "qplib",
    ".lp": "lp",
    ".mps": "mps",
    ".qps": "mps",
    ".npz": "npz",
    ".mat": "mat",
    ".npy": "matrix",
    ".mtx": "matrix",
    **dict.fromkeys((".edgelist", ".edges", ".el", ".wel"), "edges"),
    ".qh": "ising",
    ".ising": "ising",
    ".qubo": "qbsolv",
    **dict.fromkeys((".coo", ".bqm", ".json"), "dimod"),
    ".h5": "h5",
    ".hdf5": "h5",
}
PACKED_SUFFIXES = (".gz", ".xz", ".bz2", ".zip")
_MUTE_SUFFIXES = (*PACKED_SUFFIXES, ".txt", ".dat", ".csv", ".tsv")


def format_in_name(path: Path) -> str | None:
    return _FORMAT_OF_SUFFIX.get(telling_suffix(path))


def telling_suffix(path: Path) -> str:
    return _without_mute_suffixes(path).suffix.lower()


def instance_name(path: Path) -> str:
    """The file's name less known extensions only: g05_60.0 and g05_60.1 are two instances."""
    bare = _without_mute_suffixes(path)
    return bare.stem if format_in_name(path) else bare.name


def _without_mute_suffixes(path: Path) -> Path:
    while path.suffix.lower() in _MUTE_SUFFIXES:
        path = Path(path.stem)
    return path
