"""How observations depend on a latent value, and what is predicted of both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._factor import Factor, native
from ._tables import Columns, Tabular


@dataclass(frozen=True)
class Likelihood:
    """A built-in likelihood. Its short form, such as "probit" or "student-t:scale=1,dof=4", serves as well."""

    short_form: str

    @classmethod
    def probit(cls) -> "Likelihood":
        """Labels 1, and 0 or -1, through the normal distribution function."""
        return cls("probit")

    @classmethod
    def logistic(cls) -> "Likelihood":
        """The same through the logistic function."""
        return cls("logistic")

    @classmethod
    def poisson(cls) -> "Likelihood":
        """Counts at the rate exp(z)."""
        return cls("poisson")

    @classmethod
    def gaussian(cls, noise_variance: float | None = None) -> "Likelihood":
        """z + noise. Without a variance, its standard deviation is integrated out as the parameter "noise"."""
        return cls("gaussian" if noise_variance is None else f"gaussian:noise_variance={float(noise_variance)}")

    @classmethod
    def student_t(cls, scale: float | None, dof: float) -> "Likelihood":
        """z + heavy-tailed noise. A scale of None is integrated out as the parameter "noise"."""
        return cls("student-t:" + ("" if scale is None else f"scale={float(scale)},") + f"dof={float(dof)}")

    @classmethod
    def one_bit(cls, noise_variance: float = 0.0) -> "Likelihood":
        """The sign of z + noise."""
        return cls(f"one-bit:noise_variance={float(noise_variance)}")

    @classmethod
    def quantised(cls, thresholds: Numbers, noise_variance: float = 0.0) -> "Likelihood":
        """How many of the rising thresholds z + noise is above."""
        listed = "/".join(map(str, _arrays.vector("thresholds", thresholds).tolist()))
        return cls(f"quantised:thresholds={listed},noise_variance={float(noise_variance)}")

    @classmethod
    def censored(
        cls, lower: float | None = None, upper: float | None = None, noise_variance: float | None = None
    ) -> "Likelihood":
        """z + noise, but a reading at or beyond a limit says only that. A noise left out is integrated out."""
        given = {"lower": lower, "upper": upper, "noise_variance": noise_variance}
        return cls("censored:" + ",".join(f"{key}={float(value)}" for key, value in given.items() if value is not None))

    @classmethod
    def ordinal(cls, link: str = "probit", levels: Sequence[Any] | None = None) -> "Likelihood":
        """Levels between unknown cut points. By default they are the sorted numbers, or an ordered categorical's."""
        return cls(f"ordinal:link={link}" + ("" if levels is None else f",levels={_listed(levels)}"))

    @classmethod
    def softmax(cls, classes: Sequence[Any] | None = None) -> "Likelihood":
        """Classes with a score each. By default they are the sorted labels, or a categorical's."""
        return cls("softmax" if classes is None else f"softmax:classes={_listed(classes)}")


def _listed(labels: Sequence[Any]) -> str:
    if isinstance(labels, str | int):
        raise TypeError(f"the labels are {labels!r}, but must be a list")
    words = [str(label) for label in labels]
    for word in words:
        if set(word) & set('/,"') or word != word.strip():
            raise InvalidArgument(f"the label {word!r} cannot be listed; make the response a pandas categorical")
    return "/".join(words)


#: A function of your own takes an observation, and gives a scalar factor.
AnyLikelihood: TypeAlias = Likelihood | str | Callable[[float], Factor]


def likelihood_source(likelihood: AnyLikelihood, labels: Sequence[Any] = ()) -> Any:
    """As the library takes it: a short form, that with its labels, or a function."""
    source = likelihood.short_form if isinstance(likelihood, Likelihood) else likelihood
    if not isinstance(source, str):
        return lambda y: native(source(y))
    return (source, [word_for(label) for label in labels]) if labels else source


def word_for(label: Any) -> str:
    """A whole number is one label, whether it is an integer or a float."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Tabular):
    """The moments of the latent value and of the observation. For labels, `observation_mean` is P(1).

    Under a likelihood of your own the observation's are empty, and under softmax all four.
    """

    mean: Array
    variance: Array
    observation_mean: Array
    observation_variance: Array
    #: Under an ordinal or softmax likelihood: a row for each input, and a column for each of the labels.
    probabilities: Array | None = field(default=None, kw_only=True)
    labels: tuple[Any, ...] = field(default=(), kw_only=True)

    def to_dict(self) -> Columns:
        columns = {key: values for key, values in vars(self).items() if np.ndim(values) == 1 and key != "labels"}
        if self.probabilities is not None:
            columns |= {f"p[{word_for(label)}]": p for label, p in zip(self.labels, self.probabilities.T, strict=True)}
        return {key: values for key, values in columns.items() if len(values) > 0}


@dataclass(frozen=True, eq=False)
class JointBelief:
    """A Gaussian over several values."""

    mean: Array
    covariance: Array

    def sample(self, count: int, seed: int = 0) -> Array:
        """One draw in each row. A seed gives the same draws on every platform."""
        return _core.sample(self.mean, self.covariance, count, seed).T
