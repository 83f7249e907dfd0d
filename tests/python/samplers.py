"""References that share nothing with EP."""

import numpy as np
from scipy import optimize, special, stats


def weighted_draws(log_density, start, count=40_000, rounds=3):
    """Importance sampling from a Student-t that begins at the mode. `log_density` takes a point in each row."""
    size, steps = len(start), 1e-4 * np.eye(len(start))

    def slopes(points):
        near = points[:, None] + np.r_[steps, -steps]
        values = log_density(near.reshape(-1, size)).reshape(len(points), 2, size)
        return (values[:, 0] - values[:, 1]) / 2e-4

    mean = optimize.minimize(lambda x: -log_density(x[None])[0], start, jac=lambda x: -slopes(x[None])[0]).x
    curvature = (slopes(mean - steps) - slopes(mean + steps)) / 2e-4
    shape = np.linalg.inv((curvature + curvature.T) / 2)
    for seed in range(rounds):
        proposal = stats.multivariate_t(mean, shape, df=5 + size, seed=seed)
        draws = proposal.rvs(count)
        weights = special.softmax(log_density(draws) - proposal.logpdf(draws))
        mean, shape = weights @ draws, np.cov(draws.T, aweights=weights)
    assert 1 / (weights @ weights) > count / 10
    return draws, weights


def moments(draws, weights=None):
    mean = np.average(draws, 0, weights)
    return mean, np.sqrt(np.average((draws - mean) ** 2, 0, weights))


def errors(found, mean, sd):
    """The worst of a mean, in standard deviations, and the worst relative one of a standard deviation."""
    return np.max(abs(found.mean - mean) / sd), np.max(abs(found.sd / sd - 1))


def normal(x, mean, sd):
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd)


def pick(random, log_weights):
    return (log_weights + random.gumbel(size=log_weights.shape)).argmax(-1)
