"""What an expression stands for in one graph. A constant is a plain array.

The arrays of a value begin with its shape, and may have further axes of their own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeAlias

import numpy as np

from .._arrays import Array
from .._factor import Factor


class Refusal(Exception):
    """What cannot be expressed. Whoever knows the user's name for it turns this into an InvalidArgument."""


@dataclass(frozen=True, eq=False)
class Arrays:
    """The first field has just the value's shape."""

    @property
    def shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = getattr(self, fields(self)[0].name).shape
        return shape

    def mapped(self, change: Callable[[Array], Array]) -> Self:
        held = {key.name: getattr(self, key.name) for key in fields(self)}
        return replace(self, **{key: mapped(own, change) for key, own in held.items() if isinstance(own, Value)})


#: A NumPy scalar counts as an array.
Value = np.ndarray | np.generic | Arrays
AnyValue: TypeAlias = Any


@dataclass(frozen=True, eq=False)
class Sums(Arrays):
    """offset + the sum of weights × Gaussian variables, over a last axis. An id of no weight means nothing."""

    offset: Array
    ids: Array
    weights: Array

    @classmethod
    def of(cls, ids: Array) -> "Sums":
        return cls(np.zeros(ids.shape), ids[..., None], np.ones((*ids.shape, 1)))

    @classmethod
    def constant(cls, values: Array) -> "Sums":
        return cls(values, np.zeros((*values.shape, 0), int), np.zeros((*values.shape, 0)))

    @property
    def terms(self) -> Array:
        """How many variables each of a vector of tidy sums has."""
        is_full = self.ids.size == 0 or self.ids[:, -1].min() >= 0
        return np.broadcast_to(self.ids.shape[1], self.shape) if is_full else (self.ids >= 0).sum(1)

    def times(self, numbers: Array | float) -> "Sums":
        return Sums(self.offset * numbers, self.ids, self.weights * np.asarray(numbers)[..., None])

    def plus(self, other: "Sums") -> "Sums":
        joined = (np.concatenate([getattr(self, key), getattr(other, key)], -1) for key in ("ids", "weights"))
        return Sums(self.offset + other.offset, *joined)

    def is_same(self, other: "Sums") -> bool:
        return all(np.array_equal(getattr(self, key), getattr(other, key)) for key in ("offset", "ids", "weights"))

    def tidied(self) -> "Sums":
        """Of a vector. Each row has each variable once, and then ids of -1 with weights of zero."""
        ids, weights = self.ids, self.weights
        if not (ids[:, 1:] > ids[:, :-1]).all():
            order = np.argsort(ids, axis=1, kind="stable")
            ids, weights = np.take_along_axis(ids, order, 1), np.take_along_axis(weights, order, 1)
            for k in np.flatnonzero((ids[:, 1:] == ids[:, :-1]).any(0)):
                moved = weights[:, k] * (ids[:, k] == ids[:, k + 1])
                weights[:, k + 1] += moved
                weights[:, k] -= moved
        if weights.all():
            return Sums(self.offset, ids, weights)
        order = np.argsort(weights == 0, axis=1, kind="stable")[:, : np.count_nonzero(weights, 1).max(initial=0)]
        weights = np.take_along_axis(weights, order, 1)
        return Sums(self.offset, np.where(weights == 0, -1, np.take_along_axis(ids, order, 1)), weights)


@dataclass(frozen=True, eq=False)
class Handles(Arrays):
    """Variables of any family but the Gaussian."""

    ids: Array
    family: str
    states: int = 1
    names: tuple[Any, ...] | None = None


@dataclass(eq=False)
class Source:
    """The unknowns of a statement whose prior is fixed. Their use decides if they are variables or parameters."""

    name: str
    family: str
    is_positive: bool
    ids: Array
    is_parameter: bool
    #: Variables that stand for the powers of a parameter, by exponent.
    copies: dict[float, Array] = field(default_factory=dict)
    multiplied: int = 0


@dataclass(frozen=True, eq=False)
class Powers(Arrays):
    """multiplier × unknown ** exponent, for the unknowns at these positions of a source."""

    positions: Array
    multiplier: Array
    source: Source
    exponent: float = 1.0

    @property
    def ids(self) -> Array:
        ids: Array = self.source.ids[self.positions]
        return ids

    @property
    def is_plain(self) -> bool:
        return self.exponent == 1 and bool((self.multiplier == 1).all())


@dataclass(frozen=True, eq=False)
class Picked(Arrays):
    """The option, along a last axis, that a categorical variable picks."""

    selector: Array
    options: AnyValue

    @property
    def states(self) -> int:
        return int(self.options.shape[-1])

    def option(self, state: int) -> AnyValue:
        return mapped(self.options, lambda array: array[(slice(None),) * len(self.shape) + (state,)])


@dataclass(frozen=True, eq=False)
class Range(Arrays):
    """Whether sums lie between bounds. Bounds that are the same make an equality."""

    lower: Array
    upper: Array
    sums: Sums


@dataclass(frozen=True, eq=False)
class Event(Arrays):
    """Whether categorical variables are in one of the states that are marked along a last axis."""

    ids: Array
    marks: Array


@dataclass(frozen=True, eq=False)
class Between(Arrays):
    """Readings that are only known to lie between bounds."""

    lower: Array
    upper: Array


@dataclass(frozen=True)
class Prior:
    """A row of `keys` for each element, which `make` turns into a factor."""

    make: Callable[..., Factor]
    keys: dict[str, Array]
    start: Array
    lower: Array | float = -np.inf
    upper: Array | float = np.inf
    family: str = "gaussian"
    #: Whether the factor is symmetric about zero, and only its upper half is meant.
    is_halved: bool = False


def is_constant(value: AnyValue) -> bool:
    return not isinstance(value, Arrays)


def is_discrete(value: AnyValue) -> bool:
    return isinstance(value, Picked | Event | Range) or (isinstance(value, Handles) and value.family == "categorical")


def mapped(value: AnyValue, change: Callable[[Array], Array]) -> AnyValue:
    return value.mapped(change) if isinstance(value, Arrays) else np.asarray(change(np.asarray(value)))


def positions_of(value: AnyValue) -> Array:
    return np.arange(np.prod(value.shape, dtype=int)).reshape(value.shape)


def reshaped(value: AnyValue, shape: tuple[int, ...]) -> AnyValue:
    rank = len(value.shape)
    return mapped(value, lambda array: array.reshape(shape + array.shape[rank:]))


def flattened(value: AnyValue) -> AnyValue:
    return reshaped(value, (int(np.prod(value.shape)),))


def taken(value: AnyValue, positions: Array) -> AnyValue:
    """The elements at these positions, which count row by row."""
    return mapped(flattened(value), lambda array: array[positions])


def rows_of(value: AnyValue, is_kept: Array) -> AnyValue:
    return value if is_kept.all() else mapped(value, lambda array: array[is_kept])


def broadcast(value: AnyValue, shape: tuple[int, ...]) -> AnyValue:
    rank = len(value.shape)
    return value if value.shape == shape else mapped(value, lambda own: np.broadcast_to(own, shape + own.shape[rank:]))


def common_shape(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has {shape}" for name, shape in shapes.items() if shape)
        raise Refusal(f"the shapes do not broadcast: {listed}") from None


def together(*values: AnyValue) -> list[AnyValue]:
    shape = common_shape({f"operand {k + 1}": value.shape for k, value in enumerate(values)})
    return [broadcast(value, shape) for value in values]


def has_repeats(ids: Array) -> Array:
    """For each row."""
    ordered = np.sort(ids, axis=1)
    repeats: Array = (ordered[:, 1:] == ordered[:, :-1]).any(1)
    return repeats


def reals(what: str, values: AnyValue, need: str = "finite", test: Callable[[Array], Any] = np.isfinite) -> Array:
    """Constants as floats, each of which passes the test."""
    if not is_constant(values):
        raise Refusal(f"{what} is unknown, but must be numbers")
    if values.dtype.kind not in "biuf":
        raise Refusal(f"{what} holds {values.dtype} such as {values.flat[:1].tolist()}, but must hold real numbers")
    numbers: Array = np.asarray(values, float)
    if not (passes := np.asarray(test(numbers))).all():
        first = int(passes.argmin())
        place = f" at position {first}" if passes.any() else ""
        hint = "; leave out the rows that are missing" if np.isnan(numbers.flat[first]) else ""
        raise Refusal(f"{what} is {numbers.flat[first]:g}{place}, but must be {need}{hint}")
    return numbers


def positives(what: str, values: AnyValue) -> Array:
    return reals(what, values, "positive and finite", lambda x: (x > 0) & np.isfinite(x))


def counts(what: str, values: AnyValue, most: Array | float = 2.0**53) -> Array:
    need = "a whole number from 0" + (" to its trials" if np.ndim(most) else f" to {most:g}" if most < 2**53 else "")
    return reals(what, values, need, lambda x: (x >= 0) & (x <= most) & (x == np.floor(x))).astype(int)
