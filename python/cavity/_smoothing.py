"""State spaces under any likelihood."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._likelihood import AnyLikelihood, JointBelief, Prediction, likelihood_source
from ._runs import Options, Summary, fields, settings
from ._tables import Columns


@dataclass(frozen=True, eq=False)
class StateSpace:
    """state[t + 1] = transition @ state[t] + noise, of which observation @ state[t] is observed.

    Without a `start` the first state is diffuse. `unknown` names variances to integrate out, each with the elements
    of the state whose independent noise it is. Its parameter is a standard deviation, "sd(name)".
    """

    transition: Numbers
    process_noise: Numbers
    observation: Numbers
    start: JointBelief | None = None
    unknown: Mapping[str, Sequence[int]] | None = None

    @classmethod
    def local_level(cls, variance: float | None = None) -> "StateSpace":
        """A random walk. A variance that is left out is integrated out."""
        return cls._diagonal([[1]], {"level": variance})

    @classmethod
    def local_trend(cls, level_variance: float | None = None, slope_variance: float | None = None) -> "StateSpace":
        """A level whose slope is a random walk too."""
        return cls._diagonal([[1, 1], [0, 1]], {"level": level_variance, "slope": slope_variance})

    @classmethod
    def _diagonal(cls, transition: Numbers, variances: Mapping[str, float | None]) -> "StateSpace":
        size = len(variances)
        known = [0 if variance is None else variance for variance in variances.values()]
        noise = [[known[i] if i == j else 0 for j in range(size)] for i in range(size)]
        unknown = {name: [k] for k, name in enumerate(variances) if variances[name] is None}
        space = cls(transition, noise, [[1] + [0] * (size - 1)])
        return replace(space, unknown=unknown) if unknown else space


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Smoothing(Summary):
    """The states at each step, given all the observations."""

    mean: Array
    covariance: Array
    #: For each column of the observations, over all steps.
    signals: list[Prediction]

    def to_dict(self) -> Columns:
        if len(self.signals) == 1:
            return self.signals[0].to_dict()
        return {
            f"{key}{k + 1}": values for k, signal in enumerate(self.signals) for key, values in signal.to_dict().items()
        }


def _require_aligned(space: StateSpace, observations: Numbers) -> None:
    squares = {"transition": space.transition, "process_noise": space.process_noise}
    states = {"the columns of observation": _arrays.across(space.observation)}
    if space.start:
        squares["start's covariance"], states["start's mean"] = space.start.covariance, space.start.mean
    columns = {f"the columns of {name}": _arrays.across(square) for name, square in squares.items()}
    _arrays.require_aligned(squares | columns | states)
    if np.ndim(space.observation) == 2:
        signals = _arrays.across(observations)
        _arrays.require_aligned({"observation": space.observation, "the columns of observations": signals})


def _check_steps(observations: Numbers) -> None:
    """Rows count as equal steps, so an index of dates, periods or durations can only be checked against that."""
    index = _arrays.row_labels(observations)
    if not hasattr(index, "asi8") or len(index) < 2:
        return
    steps = np.diff(index.asi8)
    if index.hasnans or steps.min() < 0:
        raise InvalidArgument("observations must be in the order of their times; call sort_index(), and fill any NaT")
    is_regular = index.dtype.kind in "mM" and index.freq is not None
    if not is_regular and steps.max() > 1.5 * steps.min():
        warnings.warn(
            f"observations has a longer gap before {index[steps.argmax() + 1]} than elsewhere, but each row counts as "
            "one step; add rows of NaN, as asfreq() does",
            stacklevel=3,
        )


def smooth(
    space: StateSpace, observations: Numbers, likelihood: AnyLikelihood, **options: Unpack[Options]
) -> Smoothing:
    """Smooths observations with a row for each step. NaN is a missing one, and rows of it at the end give forecasts."""

    def square(name: str, values: Numbers) -> Array:
        return _arrays.matrix(name, np.atleast_2d(_arrays.numbers(name, values)))

    _require_aligned(space, observations)
    _check_steps(observations)
    start = space.start and (
        _arrays.vector("start's mean", space.start.mean),
        square("start's covariance", space.start.covariance),
    )
    answer = _core.smooth(
        square("transition", space.transition),
        square("process_noise", space.process_noise),
        square("observation", space.observation),
        start,
        [(name, list(elements)) for name, elements in (space.unknown or {}).items()],
        _arrays.matrix("observations", observations, columns=True),
        likelihood_source(likelihood),
        settings(options),
    )
    answer["covariance"] = np.array(answer["covariance"])
    answer["signals"] = [Prediction(**signal) for signal in answer["signals"]]
    return Smoothing(**fields(answer))
