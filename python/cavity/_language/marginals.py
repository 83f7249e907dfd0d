"""The beliefs of an array, as the user gets them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InvalidArgument
from .._tables import Columns, Tabular
from .labels import Labels
from .statements import element_names


@dataclass(frozen=True, repr=False, eq=False)
class Marginals(Tabular):
    """The belief of each element of an array. One with labels comes as a pandas object, and a single one as a float.

    The mean of a condition is its probability, and that of a categorical is of its states' numbers. A Dirichlet's
    moments have a last axis for its states.
    """

    name: str
    _mean: Array
    _variance: Array
    _labels: Labels
    _probabilities: Array | None = None
    #: The names of the states, if they have any.
    states: tuple[Any, ...] | None = None
    _bounds: Callable[[float], Array] | None = None
    _intervals: dict[float, Array] = field(default_factory=dict)

    def _shown(self, values: Array) -> Any:
        labels = (*self._labels, self.states)[: values.ndim]
        if all(own is None for own in labels):
            return values if values.ndim else float(values)
        import pandas

        axes = [range(n) if own is None else own for own, n in zip(labels, values.shape, strict=True)]
        if values.ndim == 2:
            return pandas.DataFrame(values, *axes)
        return pandas.Series(
            values.ravel(), pandas.MultiIndex.from_product(axes) if axes[1:] else axes[0], name=self.name
        )

    @property
    def mean(self) -> Any:
        return self._shown(self._mean)

    @property
    def variance(self) -> Any:
        return self._shown(self._variance)

    @property
    def sd(self) -> Any:
        return self._shown(np.sqrt(self._variance))

    @property
    def probabilities(self) -> Any:
        """Of each state, along a last axis. None unless it is categorical."""
        return None if self._probabilities is None else self._shown(self._probabilities)

    def _interval(self, level: float) -> Array:
        if not 0 < level < 1:
            raise InvalidArgument(f"interval: level is {level}, but must be above 0 and below 1")
        if level not in self._intervals:
            if self._bounds is None:
                raise InvalidArgument(
                    f"{self.name} has no such interval: labels, counts and heavy-tailed predictions have none, and "
                    "after pickling only that of 95% is kept"
                )
            self._intervals[level] = self._bounds(level)
        return self._intervals[level]

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and the upper ends of the central one."""
        lower, upper = np.moveaxis(self._interval(level), -1, 0)
        return self._shown(np.asarray(lower)), self._shown(np.asarray(upper))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bounds": None, "_intervals": {0.95: self._interval(0.95)} if self._has_bounds else {}}

    @property
    def _has_bounds(self) -> bool:
        return self._bounds is not None or bool(self._intervals)

    def to_dict(self) -> Columns:
        """A row for each element, with a 95% interval. A categorical has the probability of each state instead."""
        by_state = self._probabilities is not None and (self._probabilities.shape[-1] != 2 or self.states is not None)
        mean = np.asarray(self._probabilities if by_state else self._mean)
        variance = mean * (1 - mean) if by_state else self._variance
        labels = (*self._labels, self.states)[: mean.ndim]
        axes = [n if own is None else list(map(str, own)) for own, n in zip(labels, mean.shape, strict=True)]
        bounds = self._interval(0.95) if self._has_bounds else np.full((*mean.shape, 2), np.nan)
        columns = {"mean": mean, "sd": np.sqrt(variance), "lower": bounds[..., 0], "upper": bounds[..., 1]}
        return {"name": element_names(self.name, axes)} | {key: np.ravel(own) for key, own in columns.items()}


def of_chances(name: str, chances: Array, labels: Labels, states: tuple[Any, ...] | None) -> Marginals:
    numbers = np.arange(chances.shape[-1])
    mean = np.asarray(chances @ numbers)
    return Marginals(name, mean, (chances * (numbers - mean[..., None]) ** 2).sum(-1), labels, chances, states)


def _central(draws: Array, level: float) -> Array:
    return np.moveaxis(np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=-1), 0, -1)


def of_draws(name: str, draws: Array, labels: Labels) -> Marginals:
    """They lie along a last axis."""
    if draws.dtype.kind == "b":
        return of_chances(name, np.stack([(~draws).mean(-1), draws.mean(-1)], -1), labels, None)
    if share := 1 - np.isfinite(draws).mean():
        raise InvalidArgument(f"{name} is not finite in {share:.2%} of the posterior's draws")
    return Marginals(
        name, np.asarray(draws.mean(-1)), np.asarray(draws.var(-1)), labels, _bounds=partial(_central, draws)
    )
