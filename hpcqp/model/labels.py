"""Labelled data: pandas objects are aligned by their labels, which become the variables' names.

pandas is never imported here. Whoever passes one of its objects has imported it.
"""

import sys
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hpcqp.support.errors import InputError


def is_pandas(value: Any, kind: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def names_of(labels: Iterable[Hashable]) -> tuple[str, ...]:
    """A name for each label. If two would read alike, as 1 and "1" do, strings get quotes."""
    plain = [_plain(label) for label in labels]
    names = tuple(map(str, plain))
    return names if len(set(names)) == len(set(plain)) else tuple(map(repr, plain))


def square_by_label(what: str, matrix: Any) -> tuple[Any, tuple[str, ...] | None]:
    """A DataFrame's values with the columns in the order of the rows, and any names it has."""
    if not is_pandas(matrix, "DataFrame") or matrix.shape[0] != matrix.shape[1]:
        return matrix, None
    axes = [names_of(axis) for axis in (matrix.index, matrix.columns) if not _is_default(axis)]
    if len(axes) == 2:
        columns = _positions(axes[0], axes[1], f"the columns of {what}", "its rows")
        return _values(matrix)[:, columns], axes[0]
    if axes and set(axes[0]) == set(numbers := _numbers(len(matrix))):  # reordered on one side
        rows, columns = (
            _positions(numbers, names_of(axis), what) for axis in (matrix.index, matrix.columns)
        )
        return _values(matrix)[np.ix_(rows, columns)], None
    return _values(matrix), axes[0] if axes else None


def aligned(
    Q: Any, vectors: Mapping[str, Any], matrices: Iterable[Any], variable_names: Any
) -> tuple[Any, dict[str, Any], tuple[str, ...] | None]:
    """Q and the vectors in the order of the first that has labels, and that order.

    The columns of `matrices` count as labels too.
    """
    is_frame = is_pandas(Q, "DataFrame")
    Q, order = square_by_label("Q", Q)
    labelled = [labels for values in vectors.values() if (labels := _labels(values))]
    columns = [
        A.columns if is_pandas(A, "DataFrame") else A.index for A in matrices if _has_axes(A)
    ]
    labelled += [names_of(axis) for axis in columns if not _is_default(axis)]
    if order is None and labelled:
        numbers = _numbers(len(labelled[0]))
        given = tuple(map(str, variable_names)) if isinstance(variable_names, Collection) else ()
        if set(labelled[0]) == set(given):
            order = given
        elif is_frame and set(labelled[0]) == set(numbers):  # pandas's own labels of Q
            order = numbers
        else:
            order = labelled[0]
    if order is None:
        return Q, dict(vectors), None
    return Q, {what: in_order_of(order, what, values) for what, values in vectors.items()}, order


def rows_by_label(
    left: str, A: Any, right: str, b: Any, order: Sequence[str] | None
) -> tuple[Any, Any]:
    """A with its columns in the variables' order, and b in the order of A's rows."""
    if not is_pandas(A, "DataFrame"):
        return A if order is None else in_order_of(order, left, A), b
    if _labels(b) or not _is_default(A.index):
        b = in_order_of(names_of(A.index), right, b)
    if order is None or (_is_default(A.columns) and set(names_of(A.columns)) != set(order)):
        return _values(A), b
    return _values(A)[:, _positions(order, names_of(A.columns), f"the columns of {left}")], b


def in_order_of(order: Sequence[str], what: str, values: Any) -> Any:
    """A Series with its entries in this order. Anything without labels is taken by position."""
    if is_pandas(values, "DataFrame") and 1 in values.shape:
        values = _as_series(values)
    if not is_pandas(values, "Series"):
        return values
    labels = names_of(values.index)
    if _is_default(values.index) and set(labels) != set(order):
        return values.to_numpy()
    return values.to_numpy()[_positions(order, labels, f"the labels of {what}")]


def _labels(values: Any) -> tuple[str, ...] | None:
    if is_pandas(values, "DataFrame") and 1 in values.shape:
        values = _as_series(values)
    if is_pandas(values, "Series") and not _is_default(values.index):
        return names_of(values.index)
    return None


def _has_axes(value: Any) -> bool:
    return is_pandas(value, "DataFrame") or is_pandas(value, "Series")


def _values(frame: Any) -> Any:
    """A common type for columns of several would round large integers."""
    return frame.to_numpy(object if len(set(frame.dtypes)) > 1 else None)


def _as_series(frame: Any) -> Any:
    return frame.iloc[:, 0] if frame.shape[1] == 1 else frame.iloc[0]


def _positions(
    order: Sequence[str], labels: Sequence[str], what: str, others: str = "the variables"
) -> list[int]:
    for listed, whose in ((labels, what), (order, others)):
        for label, count in Counter(listed).most_common(1):
            if count > 1:
                raise InputError(f"{label!r} occurs {count} times among {whose}")
    place, wanted = {label: i for i, label in enumerate(labels)}, set(order)
    faults = [f"{label!r} is missing" for label in order if label not in place][:1]
    faults += [f"{label!r} is unknown" for label in labels if label not in wanted][:1]
    if faults:
        raise InputError(f"{what} do not match {others}: {' and '.join(faults)}")
    return [place[label] for label in order]


def _is_default(axis: Any) -> bool:
    """Whether it only counts from 0, as pandas does for data that came without labels."""
    return names_of(axis) == _numbers(len(axis))


def _numbers(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def _plain(label: Any) -> Any:
    """Without numpy's types, which would show in a tuple's text."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    return label.item() if isinstance(label, np.number | np.str_) else label
