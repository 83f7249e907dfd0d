import gc
import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import cavity
import cavity.plot

READINGS = [1.2, -0.4, 2.9, 0.3]


def bell(x, centre, deviation):
    return -0.5 * ((x - centre) / deviation) ** 2 - math.log(deviation * math.sqrt(2 * math.pi))


def bell_moments(mean, variance, centre, deviation):
    return cavity.GaussianPrior(centre, deviation**2).tilted(mean, variance)


def decay(x):
    return -x


def readings_of(make, key, **how):
    graph = cavity.Graph()
    level = graph.add_variable("level")
    graph.add_factor(cavity.GaussianPrior(0, 4), level)
    noise = graph.add_parameter("noise", 1, lower=0, prior=cavity.LogDensity(decay))
    for reading in READINGS:
        graph.bind(graph.add_factor(make(reading), level), key, noise, **how)
    return graph


def mass(upper=30, power=0):
    def density(noise):
        return noise**power * math.exp(-noise) * stats.multivariate_normal.pdf(READINGS, cov=4 + noise**2 * np.eye(4))

    return integrate.quad(density, 0.05, upper)[0]


@pytest.mark.parametrize(
    ("make", "key", "how"),
    [
        (lambda y: cavity.GaussianPrior(y, 1), "variance", {"exponent": 2}),
        (lambda y: cavity.LogDensity(bell, arguments=[y, 1]), "arguments", {"component": 1}),
        (lambda y: cavity.ClosedForm(bell_moments, arguments=[y, 1]), "arguments", {"component": 1}),
    ],
)
def test_a_noise_of_any_factor_agrees_with_quadrature_also_after_pickling(make, key, how):
    result = cavity.infer(pickle.loads(pickle.dumps(readings_of(make, key, **how))))
    noise = pickle.loads(pickle.dumps(result)).parameters["noise"]
    assert result.log_evidence == pytest.approx(math.log(mass()), abs=2e-3)
    assert noise.mean == pytest.approx(mass(power=1) / mass(), rel=2e-3)
    for probability in 0.025, 0.5, 0.9:
        assert mass(noise.quantile(probability)) / mass() == pytest.approx(probability, abs=2e-3)
    assert np.trapezoid(noise.densities, noise.values) == pytest.approx(1, abs=0.01)
    assert "parameters, with 95% intervals" in repr(result)


def test_a_result_outlives_the_graph_whose_functions_it_runs_again():
    graph = readings_of(
        lambda y: cavity.ClosedForm(lambda *given: bell_moments(*given), arguments=[y, 1]), "arguments", component=1
    )
    result = cavity.infer(graph)
    del graph
    gc.collect()
    assert result.sum(["level"], [2]).variance == pytest.approx(4 * result.belief("level").variance, rel=1e-3)


def test_draws_reach_arviz_and_the_plots_show_the_intervals():
    result = cavity.infer(readings_of(lambda y: cavity.GaussianPrior(y, 1), "variance", exponent=2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    summary = arviz.summary(result.to_arviz())
    assert summary["mean"]["noise"] == pytest.approx(result.parameters["noise"].mean, abs=0.04)
    assert summary["sd"]["level"] == pytest.approx(result.belief("level").variance ** 0.5, rel=0.05)

    lines = cavity.plot.forest(result, level=0.9).collections[0].get_segments()
    assert [tuple(line[:, 0]) for line in lines] == [result.interval("level", 0.9), result.interval("noise", 0.9)]
    assert cavity.plot.density(result, "noise").lines[0].get_ydata().max() == result.parameters["noise"].densities.max()


@pytest.mark.parametrize("solver", [cavity.solve, cavity.vamp])
def test_sparse_recovery_integrates_its_three_numbers_out(solver):
    random = np.random.default_rng(1)
    matrix = random.normal(size=(60, 40))
    truth = np.where(np.arange(40) < 6, 3 + random.normal(size=40), 0)
    found = solver(matrix, matrix @ truth + 0.5 * random.normal(size=60), integrate=True)
    # The support is beyond doubt, so the density's posterior is a Beta.
    assert found.parameters["density"].mean == pytest.approx(7 / 42, abs=0.01)
    assert found.parameters["noise_variance"].lower < 0.25 < found.parameters["noise_variance"].upper
    assert found.noise_variance == found.parameters["noise_variance"].mean
    assert np.abs(found.mean - truth).max() < 0.3


def test_the_presets_predict_with_an_unknown_noise_also_after_pickling():
    random = np.random.default_rng(2)
    x = np.linspace(0, 6, 30)
    y = np.sin(x) + 0.2 * random.normal(size=30)
    weights = 1 + np.arange(30) % 2
    for fit in cavity.regress(x, y, "gaussian", weights=weights), cavity.gp(cavity.Rbf(x, variance=1), y, "gaussian"):
        noise, prediction = fit.parameters["noise"], pickle.loads(pickle.dumps(fit)).predict(x)
        assert prediction.mean == pytest.approx(fit.fitted.mean, abs=1e-6)
        assert prediction.observation_variance - prediction.variance == pytest.approx(
            noise.mean**2 + noise.variance, rel=2e-3
        )
    smoothed = cavity.smooth(cavity.StateSpace.local_trend(0), y, cavity.Likelihood.gaussian())
    assert list(smoothed.parameters) == ["noise", "sd(slope)"]
    assert smoothed.parameters["noise"].lower < 0.2 < smoothed.parameters["noise"].upper
