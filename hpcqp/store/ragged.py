"""Many small arrays as two datasets, because HDF5 is slow with a dataset for each."""

from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

_BATCH = 256  # arrays copied at a time, so that memory never holds them all twice


def put_ragged(parent: h5py.Group, name: str, arrays: Sequence[NDArray[Any]]) -> h5py.Group:
    """`values` holds the arrays end to end, and `shapes` a row for each. All have one ndim."""
    group = parent.create_group(name)
    shapes = np.array([array.shape for array in arrays], np.int64, ndmin=2)[: len(arrays)]
    dtype = np.result_type(*{array.dtype for array in arrays} or {np.dtype(float)})
    group["shapes"], edges = shapes, _edges(shapes)
    values = group.create_dataset("values", (edges[-1],), dtype)
    for first in range(0, len(arrays), _BATCH):
        batch = np.concatenate([array.ravel() for array in arrays[first : first + _BATCH]])
        values[edges[first] : edges[first] + len(batch)] = batch
    return group


def get_ragged(group: h5py.Group) -> list[NDArray[Any]]:
    shapes, values = group["shapes"][()], group["values"]
    edges, arrays = _edges(shapes), []
    for first in range(0, len(shapes), _BATCH):
        last, offset = min(first + _BATCH, len(shapes)), edges[first]
        batch = values[offset : edges[last]]
        # Copies, or one open node would keep its whole batch alive.
        arrays += [
            batch[edges[i] - offset : edges[i + 1] - offset].reshape(shapes[i]).copy()
            for i in range(first, last)
        ]
    return arrays


def _edges(shapes: NDArray[np.int64]) -> list[int]:
    return [0, *shapes.prod(axis=1).cumsum().tolist()]
