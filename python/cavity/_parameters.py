"""Parameters that were integrated out, and draws for ArviZ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import InvalidArgument


@dataclass(frozen=True, repr=False, eq=False)
class ParameterBelief:
    """The posterior of a parameter that was integrated out."""

    name: str
    mean: float
    variance: float
    median: float
    #: A central 95% interval.
    lower: float
    upper: float
    #: Its density at rising values, and the probability below each.
    values: Array
    densities: Array
    cumulative: Array

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return float(self.variance**0.5)

    def quantile(self, probability: float) -> float:
        """The value with this probability below it. Tails beyond 0.0002 are not resolved."""
        if not 0 <= probability <= 1:
            raise InvalidArgument(f"quantile: probability is {probability}, but must be from 0 to 1")
        return float(np.interp(probability, self.cumulative, self.values))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The central one."""
        if not 0 < level < 1:
            raise InvalidArgument(f"interval: level is {level}, but must be above 0 and below 1")
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def _row(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", "mean", "variance", "median", "lower", "upper")}

    def __repr__(self) -> str:
        numbers = ", ".join(f"{key}={value:.6g}" for key, value in self._row().items() if key != "name")
        return f"ParameterBelief({self.name!r}, {numbers})"


def require_draws(count: int, seed: int) -> None:
    if count < 0 or seed < 0:
        raise InvalidArgument(f"draw: count is {count} and seed is {seed}, but neither may be negative")


def as_arviz(draws: Mapping[str, Array], chains: int, labels: Mapping[str, Sequence[str]]) -> Any:
    """Each array has a row for each draw. `labels` name the columns of some."""
    import arviz
    import xarray

    arrays = {}
    for name, values in draws.items():
        # A tree's paths are parted by slashes.
        plain = name.replace("/", "\N{DIVISION SLASH}")
        axes = ["chain", "draw", f"{plain}_dim"][: values.ndim + 1]
        shaped = values.reshape(chains, -1, *values.shape[1:])
        coordinates: dict[str, Any] = {axis: np.arange(size) for axis, size in zip(axes, shaped.shape, strict=True)}
        if name in labels:
            coordinates[axes[-1]] = list(labels[name])
        arrays[plain] = xarray.DataArray(shaped, coordinates, axes)
    posterior = xarray.Dataset(arrays, attrs={"inference_library": "cavity"})
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(posterior=posterior)
    return xarray.DataTree.from_dict({"posterior": posterior})
