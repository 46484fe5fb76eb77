"""Matches the labels of frames and series to the names of the parameters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .columns import column_names, is_frame, is_pandas, row_labels

Labels: TypeAlias = tuple[Any, ...] | None
_Array: TypeAlias = NDArray[np.float64]

# What pandas, pyarrow and polars call the column of this number, if it was given no name.
_UNNAMED = (int, str, "column_{}".format)


def labels_of(given: object) -> Labels:
    """The row labels of a series or a data frame, unless they are just positions."""
    labels = row_labels(given)
    return None if labels is None or labels == tuple(range(len(labels))) else labels


def _are_positions(labels: tuple[Any, ...]) -> bool:
    return any(labels == tuple(map(form, range(len(labels)))) for form in _UNNAMED)


def column_labels(given: object) -> Labels:
    """The column names of a data frame, unless they are just positions."""
    names = column_names(given)
    return None if names is None or _are_positions(names) else names


def as_spelled(label: Any, names: tuple[Any, ...]) -> Any:
    """The one name that differs from a label only in spaces, which formulas add. Else the label."""
    if label in names or not isinstance(label, str):
        return label
    alike = [name for name in names if str(name).replace(" ", "") == label.replace(" ", "")]
    return alike[0] if len(alike) == 1 else label


def permutation(labels: tuple[Any, ...], names: tuple[Any, ...]) -> list[int] | None:
    """Where each name is among the labels. None unless they pair off."""
    places = {as_spelled(label, names): j for j, label in enumerate(labels)}
    if len(places) == len(labels) == len(names) and places.keys() == set(names):
        return [places[name] for name in names]
    return None


def order_by_name(labels: Labels, names: Labels, name: str, whose: str = "the columns") -> Any:
    """An index that puts labelled entries in the order of `names`."""
    if labels is None or names is None or labels == names:
        return slice(None)
    if (order := permutation(labels, names)) is not None:
        return order
    if _are_positions(labels) or _are_positions(names):
        return slice(None)
    raise ValueError(
        f"{name} has the labels {list(labels)}, but {whose} are {list(names)}; "
        "give both the same names, each once, or use an array, which goes by position"
    )


def in_one_order(matrix: _Array, given: Any, name: str) -> tuple[_Array, Labels]:
    """A square matrix with its columns in the order of its rows, and the labels of either."""
    if type(given) is np.ndarray or not is_frame(given):
        return matrix, None
    rows = labels_of(given)
    order = order_by_name(column_names(given), rows, name, "those of its rows")
    return matrix[:, order], rows or column_labels(given)


def common_names(each: Iterable[Labels]) -> Labels:
    """The first names. Mere positions give way to names that are not a reordering of them."""
    named = [labels for labels in each if labels is not None]
    if not named or not _are_positions(named[0]):
        return named[0] if named else None
    others = (x for x in named if set(x) != set(named[0]) and not _are_positions(x))
    return next(others, named[0])


def _lists_labelled(given: object) -> bool:
    if not isinstance(given, Sequence):
        return False
    examples = dict(zip(map(type, given), given, strict=True)).values()
    return any(is_frame(entry) or is_pandas(entry) for entry in examples)


def matrices_by_name(
    stack: _Array,
    given: Any,
    name: str,
    names: Labels = None,
) -> tuple[_Array, Labels]:
    """The square matrices of a list, all in one order: that of `names`, if there are any."""
    if not _lists_labelled(given):
        return stack, names
    each = [labels_of(entry) or column_names(entry) for entry in given]
    names, ordered = common_names([names, *each]), np.empty_like(stack)
    for i, entry in enumerate(given):
        matrix, _ = in_one_order(stack[i], entry, f"{name}[{i}]")
        order = order_by_name(each[i], names, f"{name}[{i}]")
        ordered[i] = matrix[order][:, order]
    return ordered, names


def rows_by_name(rows: _Array, given: Any) -> tuple[_Array, Labels]:
    """The rows of a list of series in one order, if all have the same labels."""
    if not _lists_labelled(given) or (names := row_labels(given[0])) is None:
        return rows, None
    orders = [permutation(row_labels(entry) or (), names) for entry in given]
    if None in orders:
        return rows, None
    return np.take_along_axis(rows, np.array(orders), axis=1), names
