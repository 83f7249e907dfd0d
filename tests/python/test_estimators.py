import pickle
import tracemalloc
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.datasets import load_iris
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from cavity.estimators import Classifier, SparseRegressor


# The checks fit pure noise, on which learning a prior need not settle.
@pytest.mark.filterwarnings("ignore::cavity.ConvergenceWarning")
@pytest.mark.parametrize("estimator", [SparseRegressor(), Classifier()])
def test_scikit_learns_checks_pass(estimator):
    assert len(check_estimator(estimator)) > 40


def test_a_flat_prior_gives_least_squares_with_its_errors():
    random = np.random.default_rng(1)
    features = random.normal(size=(12, 2)) * [1, 100] + 5
    targets = features @ [2, 0.01] + 7 + random.normal(size=12)
    fitted = SparseRegressor("gaussian:variance=1e9").set_params(tolerance=1e-9).fit(features, targets)
    design = np.c_[features, np.ones(12)]
    coefficients, squares = np.linalg.lstsq(design, targets)[:2]
    mean, deviation = fitted.predict(features, return_std=True)
    assert_allclose(mean, design @ coefficients, rtol=1e-7)
    assert_allclose(deviation**2, squares / 9 * (1 + np.diag(design @ np.linalg.pinv(design))), rtol=1e-6)


def test_pipelines_under_cross_validation():
    random = np.random.default_rng(2)
    features = random.normal(size=(100, 150))
    targets = features[:, :5].sum(axis=1) + 3 + 0.1 * random.normal(size=100)
    assert cross_val_score(make_pipeline(StandardScaler(), SparseRegressor()), features, targets).min() > 0.99
    assert cross_val_score(make_pipeline(StandardScaler(), Classifier()), *load_iris(return_X_y=True)).mean() > 0.9


@pytest.mark.parametrize("estimator", [SparseRegressor("gaussian:variance=1", noise_variance=1), Classifier()])
def test_sparse_features_and_frames_give_the_answer_of_arrays(estimator: Any) -> None:
    features, targets = np.eye(3)[[0, 1, 2, 0, 1, 2]] * [1, 2, 3], np.array([0, 1, 1, 0, 1, 0])
    predict = getattr(estimator, "predict_proba", estimator.predict)
    score, expected = estimator.fit(features, targets).score(features, targets), predict(features)
    for held in sparse.csr_array(features), sparse.coo_matrix(features):
        assert estimator.fit(held, targets).score(held, targets) == score
        assert_allclose(predict(held), expected)
    frame = pd.DataFrame(features)
    estimator.fit(frame, targets)
    assert_allclose(predict(frame[[2, 0, 1]]), expected)
    with pytest.raises(ValueError, match="another order"):
        estimator.fit(frame, pd.Series(targets)[::-1])


def test_constant_data_leave_the_coefficients_uncertain() -> None:
    ridge = SparseRegressor("gaussian:variance=2", noise_variance=1, standardise=False)
    assert_allclose(ridge.fit([[-1], [0], [1]], [0.1] * 3).sigma_, [[1 / (2 + 1 / 2)]])
    assert_allclose(ridge.predict([[10]], return_std=True), [[0.1], [np.sqrt(40 + 1 + 1 / 3)]])
    assert_allclose(ridge.fit([[4], [4], [4]], [1, 2, 6]).sigma_, [[2]])
    assert SparseRegressor().fit([[-1], [0], [1]], [0.1] * 3).predict([[10]]) == 0.1


def test_a_wide_fit_forms_the_covariance_only_when_asked() -> None:
    random = np.random.default_rng(3)
    features, targets = random.normal(size=(5, 600)), random.normal(size=5)
    ridge = SparseRegressor("gaussian:variance=1", noise_variance=1, standardise=False, fit_intercept=False)
    assert ridge.fit(features[:, :2], targets).sigma_.shape == (2, 2)
    tracemalloc.start()
    ridge.fit(features, targets).predict(features)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 600**2 / 4
    expected = np.linalg.inv(features.T @ features + np.eye(600))
    assert_allclose(pickle.loads(pickle.dumps(ridge)).sigma_, expected, atol=1e-9)
    assert_allclose(ridge.solution_.covariance / np.outer(ridge.scale_, ridge.scale_), expected, atol=1e-9)
