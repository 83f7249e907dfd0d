"""From the labels of an ordinal or softmax response to the numbers that the library takes."""

from typing import Any

import numpy as np

from . import _core
from ._arrays import Array
from ._errors import InvalidArgument
from ._likelihood import AnyLikelihood, likelihood_source, word_for


def is_categorical(likelihood: AnyLikelihood) -> bool:
    return _core.categories_of(likelihood_source(likelihood)) is not None


def _cells(name: str, response: Any) -> list[Any]:
    held: Any = np.ma.asarray(response, dtype=object)
    if held.size not in (1, *held.shape):
        raise InvalidArgument(f"{name} has the shape {held.shape}, but must hold one label for each row")
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in held.reshape(-1).tolist()]
    for row, cell in enumerate(cells):
        if cell is None or (not isinstance(cell, str) and str(cell) in ("nan", "<NA>", "NaT")):
            raise InvalidArgument(f"{name}[{row}] is missing, but must be a label")
    return cells


def _in_order(name: str, response: Any, found: list[Any], is_ordinal: bool) -> list[Any]:
    kind: Any = getattr(response, "dtype", None)
    if hasattr(kind, "categories") and (kind.ordered or not is_ordinal):
        return sorted(found, key=kind.categories.get_loc)
    if all(isinstance(label, int | float) for label in found):
        return sorted(found)
    if is_ordinal:
        raise InvalidArgument(
            f"{name} has the labels {found[:10]}, which have no order; make it an ordered pandas categorical, or "
            "list them from the lowest, as Likelihood.ordinal(levels=[...])"
        )
    return sorted(found, key=str)


def encode(name: str, response: Any, likelihood: AnyLikelihood) -> tuple[Array, tuple[Any, ...]]:
    """Each row's place among the labels, and those: as the likelihood lists them, or else the ones that occur."""
    is_ordinal, listed = _core.categories_of(likelihood_source(likelihood)) or (False, [])
    if getattr(response, "ndim", 1) == 2 and hasattr(response, "iloc") and response.shape[1] == 1:
        response = response.iloc[:, 0]
    cells = _cells(name, response)
    found = list(dict.fromkeys(cells))
    if listed:
        spelt = {word: label for label in found for word in (str(label), word_for(label))}
        spelt |= {f"{label}.0": label for label in found if isinstance(label, int)}
        labels = [spelt.get(word, word) for word in listed]
    else:
        labels = _in_order(name, response, found, is_ordinal)
    places = {label: place for place, label in enumerate(labels)}
    for label in found:
        if label not in places:
            raise InvalidArgument(f"{name}[{cells.index(label)}] is {label!r}, which is not among {listed}")
    return np.array([places[cell] for cell in cells], float), tuple(labels)
