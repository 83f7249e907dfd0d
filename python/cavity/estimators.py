"""Estimators for scikit-learn. They need the `sklearn` extra."""

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.sparsefuncs import mean_variance_axis
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _arrays
from ._arrays import Array, Numbers
from ._categories import is_categorical
from ._errors import ConvergenceWarning, InvalidArgument, ReliabilityWarning
from ._factor import Prior, arrangement
from ._factors import GaussianPrior
from ._linear import Solution, _solve
from ._regression import regress
from ._runs import Options

__all__ = ["Classifier", "SparseRegressor"]


class _Standardising(BaseEstimator):  # type: ignore[misc]
    fit_intercept: bool
    standardise: bool
    _columns: list[str] | None = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _validated(self, features: Numbers, targets: Numbers, **checks: Any) -> tuple[Array, Array]:
        _arrays.require_aligned({"X": features, "y": targets})
        self._columns = _arrays.column_labels(features)
        features, targets = validate_data(self, features, targets, dtype=np.float64, accept_sparse="csr", **checks)
        # Centring would fill a sparse matrix in, which only a small one can bear.
        rows, columns = features.shape
        return (features if columns > 512 or rows * columns > 2**22 else _arrays.numbers("X", features)), targets

    def _fit_sparse_units(self, features: Any) -> Any:
        """Scales the columns, and leaves their centres to the intercept."""
        centre, variance = mean_variance_axis(features, axis=0)
        spread = np.sqrt(variance if self.fit_intercept else variance + centre**2)
        varies = spread > 1e-7 * np.abs(centre)
        self.offset_ = np.zeros(features.shape[1])
        self.scale_ = np.where(varies & self.standardise, spread, 1.0)
        return features @ sparse.diags(varies / self.scale_)

    def _fit_units(self, features: Any) -> Any:
        if sparse.issparse(features):
            return self._fit_sparse_units(features)
        self.offset_ = features.mean(axis=0) if self.fit_intercept else np.zeros(features.shape[1])
        spread = np.sqrt(np.mean((features - self.offset_) ** 2, axis=0))
        varies = spread > 1e-13 * np.abs(self.offset_)
        self.scale_ = np.where(varies & self.standardise, spread, 1.0)
        return np.where(varies, (features - self.offset_) / self.scale_, 0.0)

    def _in_units(self, features: Numbers) -> Any:
        check_is_fitted(self)
        held = validate_data(self, features, dtype=np.float64, accept_sparse="csr", reset=False)
        if sparse.issparse(held) and not self.offset_.any():
            return sparse.csr_array(held @ sparse.diags(1 / self.scale_))
        held = _arrays.numbers("X", held)
        # scikit-learn checks the names of the columns only if they are text.
        held = _arrays.in_order("X", held, _arrays.column_labels(features), "the fit", self._columns)
        return np.asarray((held - self.offset_) / self.scale_)


def _without_mean(centred: Array) -> Array:
    """Centred rows, turned so that the one direction which centring emptied can be dropped."""
    return np.asarray(centred[1:] - centred[0] / (1 + np.sqrt(len(centred))))


def _solve_with_flat(
    matrix: Any, targets: Array, noise: float | None, prior: Prior, flat: int, options: Options, covariance: bool
) -> Solution:
    return _solve(matrix, targets, (noise, None), arrangement(prior, flat=flat), False, covariance, options)[0]


class SparseRegressor(RegressorMixin, _Standardising):  # type: ignore[misc]
    """Bayesian linear regression, by default under a spike-and-slab prior that is learned with the noise.

    With `standardise` the prior is on the coefficients of features of unit spread. After `fit` it has `coef_`,
    `intercept_`, `sigma_` (the coefficients' covariance), `inclusion_`, `noise_variance_`, and the whole `solution_`.
    With over 500 features and fewer rows, or sparse ones, `sigma_` and `solution_` are worked out when first needed.
    Over 4,096 sparse features have no `sigma_`, and predictions take the coefficients to be independent.
    """

    _variances: Array | None = None

    def __init__(
        self,
        prior: Prior = "spike-slab",
        *,
        noise_variance: float | None = None,
        fit_intercept: bool = True,
        standardise: bool = True,
        max_sweeps: int = 500,
        tolerance: float = 1e-4,
    ) -> None:
        self.prior = prior
        self.noise_variance = noise_variance
        self.fit_intercept = fit_intercept
        self.standardise = standardise
        self.max_sweeps = max_sweeps
        self.tolerance = tolerance

    def fit(self, X: Numbers, y: Numbers) -> Self:
        """Finds the posterior of the coefficients."""
        X, y = self._validated(X, y, y_numeric=True, ensure_min_samples=2)
        y = y.astype(float)
        # About the first target, so that a constant one leaves exact zeros.
        level = float(y[0] + np.mean(y - y[0])) if self.fit_intercept else 0.0
        matrix, targets = self._fit_units(X), y - level
        # Beside sparse features the intercept is one more unknown, which has no prior.
        flat = int(self.fit_intercept and sparse.issparse(matrix))
        is_constant = abs(matrix).max() == 0
        if flat:
            matrix = sparse.hstack([matrix, np.ones((len(y), 1))])
        elif self.fit_intercept:
            matrix, targets = _without_mean(matrix), _without_mean(targets)
        self.noise_variance_ = self.noise_variance or float(np.mean(targets**2))
        noise = self.noise_variance_ if is_constant else self.noise_variance
        options: Options = {"max_sweeps": self.max_sweeps, "tolerance": self.tolerance}
        solver = partial(_solve_with_flat, matrix, targets, noise, self.prior, flat, options)
        size = X.shape[1]
        is_wide = size > max(500, len(y)) or sparse.issparse(matrix)
        self._solver: Callable[..., Solution] | None = None
        for stale in "solution_", "sigma_":
            self.__dict__.pop(stale, None)
        self.coef_, self.inclusion_ = np.zeros((2, size))
        self._variances = None
        try:
            solution = solver(covariance=not is_wide)
        except InvalidArgument:
            # Constant data give nothing to learn a scale from, and nothing to explain.
            if not is_constant and targets.any():
                raise
        else:
            if not np.isfinite(solution.mean).all():
                raise ArithmeticError(solution.reason)
            if sparse.issparse(matrix) and size > 4096:
                self.solution_, self._variances = solution, solution.variance
            elif is_wide:
                self._solver = solver
            else:
                self.solution_ = solution
            self.inclusion_ = solution.inclusion
            self.coef_ = solution.mean[:size] / self.scale_
            self.noise_variance_ = solution.noise_variance or self.noise_variance_
            level += solution.mean[size:].sum()
        self.intercept_ = level - float(self.offset_ @ self.coef_)
        self._noise_share = 1 + (self.fit_intercept - flat) / len(y)
        if not is_wide:
            self.__dict__.update(solution_=self.solution_, sigma_=self.sigma_)
        return self

    @cached_property
    def solution_(self) -> Solution | None:
        """The covariance of wide data costs far more than the run, so `fit` leaves it to a second one."""
        check_is_fitted(self)
        with warnings.catch_warnings():
            for repeated in ConvergenceWarning, ReliabilityWarning:
                warnings.simplefilter("ignore", repeated)
            return self._solver(covariance=True) if self._solver else None

    @cached_property
    def sigma_(self) -> Array:
        """The covariance of the coefficients."""
        size = len(self.coef_)
        if self.solution_ is None:
            return np.zeros((size, size))
        if self.solution_.covariance is None:
            raise AttributeError("over 4,096 sparse features have no sigma_; solution_.variance has their variances")
        return np.asarray(self.solution_.covariance[:size, :size] / np.outer(self.scale_, self.scale_))

    def predict(self, X: Numbers, return_std: bool = False) -> Any:
        """The predictive mean and, if asked, the standard deviation of a new observation."""
        units = self._in_units(X)
        mean = units @ (self.scale_ * self.coef_) + (self.offset_ @ self.coef_ + self.intercept_)
        if not return_std:
            return mean
        size = len(self.coef_)
        if self._variances is not None:
            variance = units**2 @ self._variances[:size] + self._variances[size:].sum()
        else:
            variance = (units * (units @ (self.sigma_ * np.outer(self.scale_, self.scale_)))).sum(axis=1)
            covariance = None if self.solution_ is None else self.solution_.covariance
            if covariance is not None and len(covariance) > size:
                variance += 2 * units @ covariance[:size, size] + covariance[size, size]
        return mean, np.sqrt(variance + self._noise_share * self.noise_variance_)


class Classifier(ClassifierMixin, _Standardising):  # type: ignore[misc]
    """Bayesian probit or logistic regression under any prior. More than two classes are each set against the rest.

    The likelihoods "softmax" and "ordinal" fit all classes at once. An ordinal `intercept_` is minus the cut points.
    With `standardise` the prior is on the coefficients of features of unit spread. After `fit` it has `classes_`,
    `coef_`, `intercept_`, `inclusion_`, and the whole `fits_`.
    """

    def __init__(
        self,
        prior: Prior = "gaussian:variance=1",
        *,
        likelihood: str = "probit",
        fit_intercept: bool = True,
        standardise: bool = True,
        max_sweeps: int = 500,
        tolerance: float = 1e-4,
    ) -> None:
        self.prior = prior
        self.likelihood = likelihood
        self.fit_intercept = fit_intercept
        self.standardise = standardise
        self.max_sweeps = max_sweeps
        self.tolerance = tolerance

    def fit(self, X: Numbers, y: Numbers) -> Self:
        """Finds the posterior of the coefficients."""
        X, y = self._validated(X, y)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise ValueError("y holds only one class, but a classifier needs two")
        features = self._fit_units(X)
        intercept = GaussianPrior(variance=100) if self.fit_intercept else False
        is_joint = is_categorical(self.likelihood)
        responses = [y] if is_joint else [y == label for label in self.classes_[int(len(self.classes_) == 2) :]]
        self.fits_ = [
            regress(
                features,
                response,
                self.likelihood,
                self.prior,
                intercept=intercept,
                max_sweeps=self.max_sweeps,
                tolerance=self.tolerance,
            )
            for response in responses
        ]
        # A row for each score, in the order of the classes.
        size, first = X.shape[1], self.fits_[0]
        means, inclusions = np.array([(fit.mean, fit.inclusion) for fit in self.fits_]).swapaxes(0, 1)
        is_ordinal = first.names[-1].startswith("cut[")
        if is_joint and not is_ordinal:
            means, inclusions = (held.reshape(-1, len(self.classes_)).T[self._places()] for held in (means, inclusions))
        self.coef_, self.inclusion_ = means[:, :size] / self.scale_, inclusions[:, :size]
        levels = -means[0, size:] if is_ordinal else means[:, -1] * self.fit_intercept
        self.intercept_ = levels - self.coef_ @ self.offset_
        return self

    def _places(self) -> list[int]:
        """Of the classes among a joint fit's labels."""
        return [self.fits_[0].labels.index(label) for label in self.classes_]

    def predict_proba(self, X: Numbers) -> Array:
        """The probability of each class, averaged over the posterior."""
        features = self._in_units(X)
        predictions = [fit.predict(features) for fit in self.fits_]
        if predictions[0].probabilities is not None:
            return predictions[0].probabilities[:, self._places()]
        chances = np.column_stack([prediction.observation_mean for prediction in predictions])
        if len(self.fits_) == 1:
            return np.column_stack([1 - chances, chances])
        chances += np.finfo(float).tiny
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def predict(self, X: Numbers) -> Array:
        """The likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])
