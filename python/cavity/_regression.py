"""Generalised linear regression."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._categories import encode, is_categorical
from ._errors import InvalidArgument
from ._factor import Factor, Prior, arrangement, native
from ._likelihood import AnyLikelihood, JointBelief, Prediction, likelihood_source
from ._runs import Options, Summary, fields, settings
from ._tables import Columns


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegressionFit(Summary):
    """The posterior of the coefficients. An intercept comes last, as do an ordinal model's cut points.

    Under softmax each feature, and the intercept, has a coefficient for each class, side by side.
    """

    names: list[str]
    mean: Array
    variance: Array
    #: None for over 4,096 sparse features, or a loopy fit. Predictions then take the coefficients to be independent.
    covariance: Array | None
    #: A matrix whose product with its transpose is the covariance, where features far from zero make that matter.
    covariance_root: Array | None = None
    #: The probability that each is not zero.
    inclusion: Array
    #: At the observations: the predictions, and the log density of each given the others.
    fitted: Prediction
    leave_one_out: Array
    likelihood: AnyLikelihood
    has_intercept: bool
    #: The columns of the data frame that was fitted, if it was one.
    columns: list[str] | None
    #: The levels or classes of an ordinal or softmax likelihood.
    labels: tuple[Any, ...] = ()

    def _posterior(self) -> _core.RegressionPosterior:
        root = np.empty((0, 0)) if self.covariance_root is None else self.covariance_root
        noise = self.parameters.get("noise")
        size = (noise.mean**2 + noise.variance) ** 0.5 if noise else 0.0
        covariance = np.empty((0, 0)) if self.covariance is None else self.covariance
        source = likelihood_source(self.likelihood, self.labels)
        return _core.RegressionPosterior(self.mean, covariance, source, size, self.has_intercept, root, self.variance)

    def _features(self, features: Numbers, posterior: _core.RegressionPosterior) -> Array:
        held = _arrays.any_matrix("features", features, columns=posterior.feature_count() == 1)
        return _arrays.in_order("features", held, _arrays.column_labels(features), "the fit", self.columns)

    def predict(self, features: Numbers) -> Prediction:
        """At each row. A data frame's columns are matched by name."""
        posterior = self._posterior()
        return Prediction(**posterior.predict(self._features(features, posterior)), labels=self.labels)

    def predict_joint(self, features: Numbers) -> JointBelief:
        """The latent values at those rows, with their whole covariance."""
        posterior = self._posterior()
        return JointBelief(*posterior.predict_joint(_arrays.matrix("features", self._features(features, posterior))))

    def sample(self, count: int, seed: int = 0) -> Array:
        """One draw of the coefficients in each row."""
        if self.covariance is None:
            raise InvalidArgument(
                "this fit is loopy, or has too many sparse features, so it has no covariance or draws"
            )
        if self.covariance_root is None:
            return JointBelief(self.mean, self.covariance).sample(count, seed)
        size = len(self.mean)
        white = JointBelief(np.zeros(size), np.eye(size)).sample(count, seed)
        return np.asarray(self.mean + white @ self.covariance_root.T)

    def to_dict(self) -> Columns:
        return {"name": self.names, "mean": self.mean, "variance": self.variance, "inclusion": self.inclusion}


def regress(
    features: Numbers,
    observations: Numbers,
    likelihood: AnyLikelihood,
    prior: Prior = "gaussian",
    *,
    intercept: bool | Factor = True,
    weights: Numbers = None,
    up_to: Numbers = None,
    event: Numbers = None,
    groups: Numbers = None,
    integrate: bool = False,
    **options: Unpack[Options],
) -> RegressionFit:
    """Fits observations that depend on features @ coefficients through a likelihood.

    The numbers that the prior leaves out are learned. With `integrate`, or a likelihood whose noise is left out, they
    are integrated out. `intercept` may be its prior; by default that is a wide Gaussian. Each observation counts
    `weights` times. Sparse features stay sparse, and `groups` is as in `solve`.

    Ordinal and softmax observations may be any labels. A censored reading lies from its observation `up_to` a bound,
    or above it where `event` is 0.
    """
    by_row = {"weights": weights, "up_to": up_to, "event": event}
    _arrays.require_aligned({"features": features, "observations": observations, **by_row})
    _arrays.require_aligned({"the columns of features": _arrays.across(features), "prior": prior, "groups": groups})
    if not isinstance(intercept, Factor | bool | np.bool_):
        raise TypeError(f"intercept is {intercept!r}, but must be True, False or a factor")
    held = _arrays.any_matrix("features", features, columns=True)
    labels: tuple[Any, ...] = ()
    if is_categorical(likelihood):
        observations, labels = encode("observations", observations, likelihood)
    answer = _core.regress(
        held,
        _arrays.vector("observations", observations),
        likelihood_source(likelihood, labels),
        arrangement(prior, integrate, groups),
        native(intercept) if isinstance(intercept, Factor) else bool(intercept),
        *(_arrays.vector(name, values) for name, values in by_row.items()),
        _arrays.unknown_names(features, held.shape[1]),
        settings(options),
    )
    answer["fitted"] = Prediction(**answer["fitted"], labels=labels)
    return RegressionFit(
        likelihood=likelihood, columns=_arrays.column_labels(features), labels=labels, **fields(answer)
    )
