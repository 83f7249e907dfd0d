"""The user's own arrays, and the labels of axes."""

import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array
from .._errors import InvalidArgument

#: A pandas index or None for each axis.
Labels: TypeAlias = tuple[Any, ...]


def is_pandas(given: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, pandas.Series | pandas.DataFrame)


def as_array(given: Any) -> Array:
    """A copy, in which what is missing is NaN."""
    if np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        array = np.array(given.toarray() if hasattr(given, "toarray") else given)
    except ValueError as cause:
        raise InvalidArgument(f"an array must have rows of equal length: {cause}") from None
    if array.dtype.kind == "O" and array.size:
        held = given.to_numpy(object, na_value=np.nan) if is_pandas(given) else array
        if all(isinstance(own, int | float | np.number | np.bool_ | None) for own in held.flat):
            return np.array([np.nan if own is None else own for own in held.flat]).reshape(held.shape)
    return array


def is_default(index: Any) -> bool:
    """Whether it only counts the rows."""
    return bool(np.array_equal(index, np.arange(len(index))))


def in_order(text: str, given: Any, labels: Labels) -> Array:
    """as_array(), but the last axes of pandas' data are put in the order of the labels."""
    for axis, own in zip(range(given.ndim if is_pandas(given) else 0)[::-1], labels[::-1], strict=False):
        if own is None or own.equals(held := given.axes[axis]):
            continue
        has_all = held.is_unique and own.isin(held).all()
        if has_all == is_default(held):
            fault = "could be taken by its row numbers or by" if has_all else "does not have just once each of"
            raise InvalidArgument(
                f"{text}: {getattr(given, 'name', None) or 'a pandas object'} {fault} the labels {list(own[:4])}…; "
                "to_numpy() takes it by position, and loc[labels] by label"
            )
        given = given.reindex(own, axis=axis) if has_all else given
    return as_array(given)


def _is_lagged(early: Any, late: Any) -> bool:
    """Whether they are two runs of one sequence, as the labels of x[:-1] and x[1:] are."""
    lag = early.get_indexer(late[:1])[0]
    return bool(
        lag > 0 and early[lag:].equals(late[: len(early) - lag]) and not late[len(early) - lag :].isin(early).any()
    )


def merged_labels(text: str, all_labels: Sequence[Labels]) -> Labels:
    """Of arrays that broadcast. The first has its way."""
    merged: list[Any] = [None] * max(map(len, all_labels), default=0)
    for labels in all_labels:
        for axis, own in enumerate(labels, len(merged) - len(labels)):
            held = merged[axis]
            if held is None or (own is not None and len(held) == 1):
                merged[axis] = own
            elif not (
                own is None or len(own) == 1 or own.equals(held) or _is_lagged(own, held) or _is_lagged(held, own)
            ):
                raise InvalidArgument(
                    f"{text}: the labels {list(held[:4])}… and {list(own[:4])}… differ, or are in another order; "
                    "index both by the same labels"
                )
    return tuple(merged)


def fitting(labels: Labels, shape: tuple[int, ...]) -> Labels:
    """Without the labels of an axis that was broadcast, or has another length now."""
    if len(labels) != len(shape):
        return (None,) * len(shape)
    return tuple(own if own is not None and len(own) == n else None for own, n in zip(labels, shape, strict=True))
