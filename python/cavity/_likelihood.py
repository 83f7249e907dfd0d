"""How observations depend on a latent value, and what is predicted of both."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from . import _arrays, _core
from ._arrays import Array, Numbers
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


#: A function of your own takes an observation, and gives a scalar factor.
AnyLikelihood: TypeAlias = Likelihood | str | Callable[[float], Factor]


def likelihood_source(likelihood: AnyLikelihood) -> str | Callable[[float], _core.Factor]:
    if isinstance(likelihood, Likelihood):
        return likelihood.short_form
    return likelihood if isinstance(likelihood, str) else lambda y: native(likelihood(y))


@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Tabular):
    """The moments of the latent value and of the observation. For labels, `observation_mean` is P(1).

    Under a likelihood of your own the observation's are empty.
    """

    mean: Array
    variance: Array
    observation_mean: Array
    observation_variance: Array

    def to_dict(self) -> Columns:
        return {key: values for key, values in vars(self).items() if len(values) > 0}


@dataclass(frozen=True, eq=False)
class JointBelief:
    """A Gaussian over several values."""

    mean: Array
    covariance: Array

    def sample(self, count: int, seed: int = 0) -> Array:
        """One draw in each row. A seed gives the same draws on every platform."""
        return _core.sample(self.mean, self.covariance, count, seed).T
