"""Gaussian processes under any likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack, overload

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._likelihood import AnyLikelihood, JointBelief, Prediction, likelihood_source
from ._runs import Options, Summary, fields, settings
from ._tables import Columns


def rbf_kernel(rows: Numbers, columns: Numbers, variance: float, length_scale: float) -> Array:
    """variance exp(-|a - b|**2 / (2 length_scale**2)), between each row of one matrix and each of the other."""
    first, second = _arrays.matrix("rows", rows, columns=True), _arrays.matrix("columns", columns, columns=True)
    second = _arrays.in_order("columns", second, _arrays.column_labels(columns), "rows", _arrays.column_labels(rows))
    return _core.rbf_kernel(first, second, variance, length_scale)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GaussianProcessFit(Summary):
    """The posterior of the latent function."""

    #: At the observations: the predictions, and the log density of each given the others.
    fitted: Prediction
    leave_one_out: Array
    #: A row for each observation: its site's precision, and precision times mean.
    sites: Array
    kernel: Array
    prior_mean: float
    likelihood: AnyLikelihood
    #: The index of the kernel or the observations, if they came from pandas.
    _labels: Any = None

    @cached_property
    def _posterior(self) -> _core.GaussianProcessPosterior:
        return _core.GaussianProcessPosterior(
            self.kernel, self.prior_mean, self.sites, likelihood_source(self.likelihood)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_posterior"}

    def _cross(self, cross: Numbers) -> Array:
        _arrays.require_aligned({"the fit": self._labels, "the columns of cross": _arrays.across(cross)})
        return _arrays.matrix("cross", cross)

    def predict(self, cross: Numbers, variances: Numbers) -> Prediction:
        """`cross` is the kernel between new inputs and the training ones, and `variances` each new input's own."""
        _arrays.require_aligned({"cross": cross, "variances": variances})
        held = self._cross(cross)
        own = _arrays.vector("variances", variances)
        return Prediction(**self._posterior.predict(held, np.repeat(own, len(held)) if own.size == 1 else own))

    def predict_joint(self, cross: Numbers, kernel: Numbers) -> JointBelief:
        """The latent values with their whole covariance. `kernel` is among the new inputs."""
        _arrays.require_aligned({"cross": cross, "kernel": kernel, "the columns of kernel": _arrays.across(kernel)})
        return JointBelief(*self._posterior.predict_joint(self._cross(cross), _arrays.matrix("kernel", kernel)))

    def kernel_gradient(self) -> Array:
        """G, such that the log evidence's derivative by t is the sum of G * dK/dt."""
        return self._posterior.kernel_gradient()

    def to_dict(self) -> Columns:
        return {**self.fitted.to_dict(), "leave_one_out": self.leave_one_out}


@dataclass(frozen=True, eq=False)
class Rbf:
    """`rbf_kernel` on these features. What is left out is integrated out, as "sd(kernel)" and "length_scale"."""

    features: Numbers
    variance: float | None = None
    length_scale: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RbfFit(Summary):
    """The posterior of the latent function, mixed over the kernel's numbers and the noise."""

    #: At the observations: the predictions, and the log density of each given the others.
    fitted: Prediction
    leave_one_out: Array
    features: Array
    #: The columns of the data frame that was fitted, if it was one.
    columns: list[str] | None
    prior_mean: float
    likelihood: AnyLikelihood
    #: For each point of the integral: its weight, variance, length scale, noise and sites.
    _components: list[tuple[float, float, float, float, Array]]

    def predict(self, features: Numbers) -> Prediction:
        """At each row. It costs a factorisation for each point of the integral, so ask for all the rows at once."""
        held = _arrays.matrix("features", features, columns=self.features.shape[1] == 1)
        held = _arrays.in_order("features", held, _arrays.column_labels(features), "the fit", self.columns)
        source = likelihood_source(self.likelihood)
        return Prediction(**_core.predict_rbf(self.features, self.prior_mean, source, self._components, held))

    def to_dict(self) -> Columns:
        return {**self.fitted.to_dict(), "leave_one_out": self.leave_one_out}


def _fit_rbf(
    kernel: Rbf, observations: Numbers, likelihood: AnyLikelihood, mean: float, weights: Numbers, options: Options
) -> RbfFit:
    _arrays.require_aligned({"features": kernel.features, "observations": observations, "weights": weights})
    features = _arrays.matrix("features", kernel.features, columns=True).copy(order="F")
    answer = _core.rbf_process(
        features,
        kernel.variance,
        kernel.length_scale,
        _arrays.vector("observations", observations),
        likelihood_source(likelihood),
        mean,
        _arrays.vector("weights", weights),
        settings(options),
    )
    answer["fitted"] = Prediction(**answer["fitted"])
    columns = _arrays.column_labels(kernel.features)
    return RbfFit(features=features, columns=columns, prior_mean=mean, likelihood=likelihood, **fields(answer, depth=2))


@overload
def gp(
    kernel: Rbf,
    observations: Numbers,
    likelihood: AnyLikelihood,
    *,
    mean: float = ...,
    weights: Numbers = ...,
    **options: Unpack[Options],
) -> RbfFit: ...
@overload
def gp(
    kernel: Numbers,
    observations: Numbers,
    likelihood: AnyLikelihood,
    *,
    mean: float = ...,
    weights: Numbers = ...,
    **options: Unpack[Options],
) -> GaussianProcessFit: ...
def gp(
    kernel: Numbers,
    observations: Numbers,
    likelihood: AnyLikelihood,
    *,
    mean: float = 0.0,
    weights: Numbers = None,
    **options: Unpack[Options],
) -> GaussianProcessFit | RbfFit:
    """Fits a Gaussian process from its kernel matrix, which may be singular, or from an `Rbf` on features."""
    if isinstance(kernel, Rbf):
        return _fit_rbf(kernel, observations, likelihood, mean, weights, options)
    across = _arrays.across(kernel)
    _arrays.require_aligned(
        {"kernel": kernel, "the columns of kernel": across, "observations": observations, "weights": weights}
    )
    held = _arrays.numbers("kernel", kernel)
    if held.ndim != 2 or held.shape[0] != held.shape[1]:
        raise InvalidArgument(
            f"kernel has the shape {held.shape}, but must be square; rbf_kernel makes one from features"
        )
    # A copy by rows is one by columns of the transpose, which is the same matrix and much quicker to make.
    held = _arrays.matrix("kernel", held.T if held.flags.c_contiguous else held).copy(order="F")
    answer = _core.gaussian_process(
        held,
        _arrays.vector("observations", observations),
        likelihood_source(likelihood),
        mean,
        _arrays.vector("weights", weights),
        settings(options),
    )
    posterior = answer.pop("posterior")
    answer["fitted"] = Prediction(**answer["fitted"])
    labels = _arrays.row_labels(kernel if hasattr(kernel, "iloc") else observations)
    fit = GaussianProcessFit(kernel=held, prior_mean=mean, likelihood=likelihood, _labels=labels, **fields(answer))
    vars(fit)["_posterior"] = posterior
    return fit
