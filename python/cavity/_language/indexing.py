"""Indexing by position, by label and by categorical variables, and the joining of arrays."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from .assembly import Assembly
from .conversions import as_categorical, as_event, as_picked, as_sums, with_one_selector
from .labels import Labels
from .operations import of_states
from .tallies import tallied
from .values import (
    AnyValue,
    Event,
    Handles,
    Picked,
    Powers,
    Range,
    Refusal,
    Sums,
    flattened,
    is_constant,
    mapped,
    positions_of,
    taken,
    together,
)


def _is_mask(key: Any) -> bool:
    return isinstance(key, np.ndarray) and key.dtype.kind == "b"


def _is_array(key: Any) -> bool:
    return not (key is None or key is Ellipsis or isinstance(key, slice))


def _with_axes(keys: Sequence[Any], rank: int) -> list[tuple[Any, int]]:
    """Each key with the first axis that it takes. The ellipsis and the axes left over become whole slices."""
    widths = [0 if key is None or key is Ellipsis else key.ndim if _is_mask(key) else 1 for key in keys]
    if sum(widths) > rank:
        raise Refusal(f"it has {rank} axes, but {sum(widths)} are indexed")
    spelt, axis, spare = [], 0, rank - sum(widths)
    for key, width in [*zip(keys, widths, strict=True), (Ellipsis, 0)]:
        if key is Ellipsis:
            spelt += [(slice(None), axis + k) for k in range(spare)]
            axis, spare = axis + spare, 0
        else:
            spelt.append((key, axis))
            axis += width
    return spelt


def _places(key: Array, labels: Any, length: int) -> Array:
    if labels is not None:
        places: Array = labels.get_indexer(key.ravel()).reshape(key.shape)
        if (places < 0).any():
            raise Refusal(f"{key[places < 0].tolist()[0]!r} is not among its labels, which begin {list(labels[:5])}")
        return places
    if key.dtype.kind not in "iu":
        raise Refusal(f"the index holds {key.dtype}, but must hold integers; declare the array with index= for labels")
    if (is_beyond := (key < -length) | (key >= length)).any():
        raise Refusal(f"the index {key[is_beyond].flat[0]} is beyond an axis of length {length}")
    return key


def index(assembly: Assembly, value: AnyValue, labels: Labels, *keys: Any) -> AnyValue:
    plain, picks = list[Any](), dict[int, Picked]()
    for key, axis in _with_axes(keys, len(value.shape)):
        if _is_array(key) and not is_constant(key):
            picks[len(plain)] = _as_index(assembly, key, labels[axis], value.shape[axis])
        elif _is_array(key) and not _is_mask(key):
            key = _places(key, labels[axis], value.shape[axis])
        plain.append(key)
    positions = positions_of(value)
    if not picks:
        return taken(value, positions[tuple(plain)])
    joint = dict(zip(picks, with_one_selector(assembly, together(*picks.values())), strict=True))
    some = next(iter(joint.values()))
    chosen = [
        positions[tuple(joint[k].options[..., state] if k in joint else key for k, key in enumerate(plain))]
        for state in range(some.states)
    ]
    # The same keys, on an array that counts along one picked axis, tell which selector reaches each element.
    axes = [axis for k, (_, axis) in enumerate(_with_axes(keys, positions.ndim)) if k in joint]
    shape = [some.selector.size if axis in axes else length for axis, length in enumerate(value.shape)]
    counter = np.broadcast_to(
        some.selector.reshape([-1 if axis == axes[0] else 1 for axis in range(len(shape))]), shape
    )
    selector = counter[tuple(positions_of(some) if k in joint else key for k, key in enumerate(plain))]
    return pick(assembly, np.asarray(selector), taken(value, np.stack(chosen, -1)))


def _as_index(assembly: Assembly, key: AnyValue, labels: Any, length: int) -> Picked:
    """The positions that its states stand for."""
    key = tallied(assembly, key)
    if isinstance(key, Sums | Powers) or (isinstance(key, Picked) and not is_constant(key.options)):
        raise Refusal("an index that is unknown must be categorical, or a condition")
    picked = as_picked(assembly, key)
    if isinstance(key, Handles) and key.names is not None and labels is not None:
        return replace(picked, options=_places(np.array(key.names), labels, length)[picked.options])
    if not isinstance(key, Picked) and (states := 2 if isinstance(key, Event | Range) else picked.states) != length:
        raise Refusal(f"the index has {states} states, but its axis has the length {length}")
    if (picked.options != picked.options.astype(int)).any():
        raise Refusal("an index must be a whole number")
    return replace(picked, options=_places(picked.options.astype(int), None, length))


def pick(assembly: Assembly, selector: Array, options: AnyValue) -> Picked:
    """Options that are themselves picked by one variable make one pick of both."""
    if not isinstance(options, Picked) or (options.selector != options.selector[..., :1]).any():
        return Picked(selector, as_sums(assembly, options) if isinstance(options, Picked) else options)
    places = positions_of(options.options)
    outer = Picked(selector, places[..., 0])
    inner = Picked(options.selector[..., 0], places[..., 0, :] - places[..., 0, :1])
    outer, inner = with_one_selector(assembly, [outer, inner])
    return Picked(outer.selector, taken(options.options, outer.options + inner.options))


def labels_after(labels: Labels, keys: Sequence[Any], rank: int) -> Labels:
    """Slices keep their labels. NumPy puts the axes of the other keys where they stand if together, or else first."""
    spelt = _with_axes(keys, len(labels))
    kept = [
        None if key is None or labels[axis] is None else labels[axis][key] for key, axis in spelt if not _is_array(key)
    ]
    arrays = [k for k, (key, _) in enumerate(spelt) if _is_array(key)]
    at = arrays[0] if arrays and arrays[-1] - arrays[0] < len(arrays) else 0
    return (*kept[:at], *[None] * (rank - len(kept)), *kept[at:])


def rearranged(assembly: Assembly, change: Callable[..., Array], *values: AnyValue) -> AnyValue:
    """What a function that only moves elements, such as np.stack, makes of these arrays."""
    whole = values[0] if len(values) == 1 else _end_to_end(assembly, [flattened(own) for own in values])
    return taken(whole, moved_positions(change, values))


def moved_positions(change: Callable[..., Array], values: Sequence[AnyValue]) -> Array:
    """Among the elements of all the arrays, end to end."""
    firsts = np.cumsum([0, *(np.prod(own.shape, dtype=int) for own in values)])
    return change(*(np.asarray(positions_of(own) + first) for own, first in zip(values, firsts, strict=False)))


def _end_to_end(assembly: Assembly, values: list[AnyValue]) -> AnyValue:
    unknown = [own for own in values if not is_constant(own)]
    if not unknown:
        return np.concatenate(values)
    if all(isinstance(own, Handles | Event | Range) for own in unknown):
        first = next((own for own in unknown if isinstance(own, Handles)), Handles(np.zeros(0), "categorical", 2))
        parts = [own if isinstance(own, Handles) else as_categorical(assembly, own, first.states) for own in values]
        if any((own.family, own.states) != (first.family, first.states) for own in parts):
            raise Refusal("the arrays are not all of one family, with the same states")
        return replace(first, ids=np.concatenate([own.ids for own in parts]))
    sums = [as_sums(assembly, own) for own in values]
    width = max(own.ids.shape[1] for own in sums)
    widened = [mapped(own, lambda rows: _padded(rows, width)) for own in sums]
    return Sums(*(np.concatenate([getattr(own, key) for own in widened]) for key in ("offset", "ids", "weights")))


def _padded(rows: Array, width: int) -> Array:
    return rows if rows.ndim == 1 else np.pad(rows, [(0, 0), (0, width - rows.shape[1])])


def where(assembly: Assembly, condition: AnyValue, then: AnyValue, otherwise: AnyValue) -> AnyValue:
    condition, then, otherwise = together(condition, then, otherwise)
    if is_constant(condition):
        is_true: Array = np.asarray(condition, bool)
        return rearranged(assembly, lambda a, b: is_true * a + ~is_true * b, then, otherwise)
    event = as_event(assembly, condition)
    if not (is_constant(then) and is_constant(otherwise)) and (
        picked := of_states(assembly, np.where, event, then, otherwise)
    ):
        return picked
    options = rearranged(assembly, lambda a, b: np.where(event.marks, a[..., None], b[..., None]), then, otherwise)
    return pick(assembly, event.ids, options)
