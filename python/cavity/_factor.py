"""The base of the factors, and those that are made from functions or from other factors."""

import json
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar, TypeAlias

import numpy as np

from . import _core
from ._arrays import Array, Numbers, any_matrix, group_numbers, is_sparse, numbers
from ._errors import InvalidArgument

_TAKE_SPARSE = "gaussian-likelihood", "complex-likelihood", "linear-predictor"


def spelt(value: Any) -> Any:
    if isinstance(value, list):
        return [spelt(item) for item in value]
    if isinstance(value, complex):
        return f"{value.real!r}{value.imag:+}i" if value.imag else value.real
    return value if math.isfinite(value) else str(value)


@dataclass(frozen=True)
class Factor:
    """A term of a model's density. It is checked when it is first used."""

    _type: ClassVar[str | None] = None

    def __init_subclass__(cls, type: str | None = None) -> None:
        cls._type = type or cls._type

    def tilted(self, mean: float, variance: float) -> tuple[float, float, float] | None:
        """For a scalar factor: the mean, the variance and the log normaliser of it times N(mean, variance)."""
        return self._native().tilted(mean, variance)

    def _spelling(self) -> dict[str, Any]:
        """As a graph file has it."""
        if self._type is None:
            raise InvalidArgument(f"{type(self).__name__} is not a built-in factor")
        spelling: dict[str, Any] = {"type": self._type}
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, str):
                spelling[field.name] = value
            elif field.name == "matrix" and self._type in _TAKE_SPARSE and is_sparse(value):
                entries = value.tocoo()
                spelling["matrix"] = {
                    "shape": list(entries.shape),
                    "rows": entries.row.tolist(),
                    "columns": entries.col.tolist(),
                    "values": spelt((entries.data * 1.0).tolist()),
                }
            elif value is not None:
                array = numbers(field.name, value)
                array = array.astype(complex if array.dtype.kind == "c" else float)
                spelling[field.name] = spelt((array.reshape(-1) if self._type == "table" else array).tolist())
        return spelling

    def _native(self) -> _core.Factor:
        spelling = self._spelling()
        try:
            return _core.parse_factor(json.dumps(spelling))
        except InvalidArgument as error:
            if str(error).endswith("is missing"):
                raise InvalidArgument(f"{type(self).__name__}: {error}, and nothing is learned here") from None
            raise


@dataclass(frozen=True)
class LogDensity(Factor):
    """Any factor on one real variable, given by its logarithm and integrated by adaptive quadrature.

    It is zero outside the bounds. `landmarks` are places where it has a narrow peak. The function gets x and then
    the `arguments`, for which parameters can stand: their key is "arguments".
    """

    log_density: Callable[..., float]
    lower: float = -math.inf
    upper: float = math.inf
    landmarks: Sequence[float] = ()
    arguments: Sequence[float] = ()

    def _native(self) -> _core.Factor:
        return _core.log_density(self.log_density, self.lower, self.upper, list(self.landmarks), list(self.arguments))


@dataclass(frozen=True)
class ClosedForm(Factor):
    """A factor on one real variable, given by its tilted moments. That is much faster than LogDensity.

    `moments(mean, variance)` returns the mean, the variance and the log normaliser of the factor times that
    Gaussian. A prior also needs the mean and the variance to `start` from. `arguments` follow those two, as in
    LogDensity.
    """

    moments: Callable[..., tuple[float, float, float] | None]
    start: tuple[float, float] | None = None
    arguments: Sequence[float] = ()

    def _native(self) -> _core.Factor:
        return _core.closed_form(self.moments, self.start, list(self.arguments))


@dataclass(frozen=True)
class Projection(Factor):
    """A factor on variables of these families, given by its tilted beliefs.

    The function gets each cavity as a Message, and then any `arguments`. It returns a Message for each variable,
    with the moments of the factor times the cavities, and the logarithm of that integral with the cavities normalised.
    A flat cavity counts as 1. It returns None if that does not normalise. If it asks an improper cavity for its
    moments, the factor waits.
    """

    tilted_beliefs: Callable[..., tuple[Sequence[_core.Message], float] | None]
    families: Sequence[str]
    arguments: Sequence[float] = ()

    def _native(self) -> _core.Factor:
        if isinstance(self.families, str):
            raise InvalidArgument(f"Projection: families is {self.families!r}, but must list one for each variable")
        return _core.projection(self.tilted_beliefs, list(self.families), list(self.arguments))


def _on_columns(function: Callable[..., Any], points: Array) -> Array:
    with np.errstate(all="ignore"):
        values = numbers("the function's value", function(*points.T))
    return np.asfortranarray(np.atleast_2d(values).T, float)


@dataclass(frozen=True)
class Function(Factor):
    """The last variable is a smooth function of the others. Any may be a vector, whose elements then count in turn.

    It is a formula such as "exp(x1 / 2) + x2", which runs in C++ and can be saved. Or it is code, which gets an array
    of values for each argument, and returns one for each of its `outputs`. The factor is zero where it is not finite.
    """

    formula: str | Callable[..., Any]
    outputs: int = 1

    def _native(self) -> _core.Factor:
        if isinstance(self.formula, str):
            return _core.parse_factor(json.dumps({"type": "function", "formula": self.formula}))
        return _core.function(partial(_on_columns, self.formula), self.outputs)


@dataclass(frozen=True)
class Powered(Factor):
    """Power EP: the same model, but each update takes only this fraction of the factor."""

    factor: Factor
    power: float = 0.5

    def _native(self) -> _core.Factor:
        return _core.powered(native(self.factor), self.power)


@dataclass(frozen=True)
class Weighted(Factor):
    """A factor that counts this many times."""

    factor: Factor
    weight: float

    def _native(self) -> _core.Factor:
        return _core.weighted(native(self.factor), self.weight)


#: One factor for all the unknowns, one for each, a short form such as "laplace:scale=1", or a JSON file.
Prior: TypeAlias = Factor | Sequence[Factor] | str | os.PathLike[str]


def native(factor: Factor) -> _core.Factor:
    if not isinstance(factor, Factor):
        raise TypeError(f"{factor!r} is not a factor")
    return factor._native()


def prior_source(prior: Prior) -> str | list[_core.Factor]:
    if isinstance(prior, str | os.PathLike):
        return os.fspath(prior)
    if isinstance(prior, Factor):
        return json.dumps(prior._spelling()) if prior._type else [native(prior)]
    if isinstance(prior, type) or not hasattr(prior, "__len__"):
        raise TypeError(f"prior is {prior!r}, but must be a factor, a list of them, or text")
    if len(prior) > 0 and all(isinstance(factor, Factor) and factor._type for factor in prior):
        return json.dumps([factor._spelling() for factor in prior])
    return [native(factor) for factor in prior]


def arrangement(
    prior: Prior, integrate: bool = False, groups: Numbers = None, transform: Numbers = None, flat: int = 0
) -> dict[str, Any]:
    """A preset's priors, and where they lie."""
    if not isinstance(integrate, bool | np.bool_):
        raise TypeError(f"integrate is {integrate!r}, but must be True or False")
    return {
        "prior": prior_source(prior),
        "integrate": integrate,
        "groups": None if groups is None else group_numbers(groups),
        "transform": None if transform is None else any_matrix("transform", transform),
        "flat": flat,
    }
