"""Each model of the gallery, as the manual prints it, against an answer found in another way.

The bounds are EP's own error with that of the reference. Run with -s to see the errors.
"""

import re
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from samplers import errors, moments, normal, pick, weighted_draws
from scipy import special, stats

import cavity

PAGE = (Path(__file__).parents[2] / "docs" / "gallery.md").read_text()
EXAMPLES = dict(re.findall(r"^## ([^\n]*)\n(?:(?!^## ).)*?```python\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))


def run(title):
    names = {"np": np, "cavity": cavity, "print": lambda *_, **__: None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cavity.ReliabilityWarning)
        exec(EXAMPLES[title], names)
    assert names["fit"].status == "converged"
    return SimpleNamespace(**names)


def hold(found, draws, weights, mean_bound, sd_bound):
    mean_error, sd_error = errors(found, *moments(draws, weights))
    print(f"\n{getattr(found, 'name', '')}: mean {mean_error:.3f} sd, sd {sd_error:.1%}", end="")
    assert mean_error < mean_bound and sd_error < sd_bound


def hold_chances(found, right, bound):
    print(f"\nprobabilities: worst {abs(found - right).max():.4f}, mean {abs(found - right).mean():.4f}", end="")
    assert abs(found - right).max() < bound


def test_there_are_fourteen_of_at_most_fifteen_lines():
    assert len(EXAMPLES) == 14
    assert max(len(code[code.index("m = cavity.Model()") :].splitlines()) for code in EXAMPLES.values()) <= 15


def test_two_coins():
    fit = run("Two coins").fit
    assert (fit["first"].mean, fit.log_evidence) == pytest.approx((1 / 3, np.log(3 / 4)))


def test_truncated():
    fit, right = run("A truncated Gaussian").fit, stats.truncnorm(0.5, 2)
    assert (fit["x"].mean, fit["x"].sd) == pytest.approx((right.mean(), right.std()))
    assert np.exp(fit.log_evidence) == pytest.approx(stats.norm.cdf(2) - stats.norm.cdf(0.5))


def test_mean_and_precision():
    e = run("Mean and precision")
    mean, precision = (own.ravel() for own in np.meshgrid(np.linspace(60, 85, 500), np.linspace(1e-4, 1.5, 1500)))
    log = normal(mean, 60, 30) - precision + sum(normal(own, mean, precision**-0.5) for own in e.weights)
    hold(e.fit["mean"], mean, special.softmax(log), 0.01, 0.01)
    hold(e.fit["precision"], precision, special.softmax(log), 0.01, 0.01)


def test_bayes_point_machine():
    e = run("A Bayes point machine")
    signed = e.people.T * (2 * e.bought - 1) / 0.3
    draws, weights = weighted_draws(lambda w: normal(w, 0, 1).sum(1) + special.log_ndtr(w @ signed).sum(1), np.zeros(3))
    # The classes are all but separable, so the posterior is skewed, and EP's own answer is a little too narrow.
    hold(e.fit["w"], draws, weights, 0.04, 0.1)
    preset = cavity.regress(e.people / 0.3, e.bought, "probit", cavity.GaussianPrior(0, 1), intercept=False)
    assert e.fit["w"].variance == pytest.approx(preset.variance, 1e-4)
    new = np.array([1, 0.5, -0.2])
    hold_chances(e.fit.predict("buys", {"people": [new]}).mean, weights @ special.ndtr(draws @ new / 0.3), 0.01)


def test_click_model():
    e = run("A click model")
    patterns, counts = np.unique(e.clicks, axis=0, return_counts=True)

    def log_density(logits):
        chances = special.expit(logits)
        looks, gone = np.ones((len(logits), len(counts))), 0
        for rank, clicked in enumerate(patterns.T):
            appeal, relevance = chances[:, [rank]], chances[:, [3 + rank]]
            both = looks * np.where(clicked, appeal, 1 - appeal)
            looks = both * 0.9 * (1 - relevance * clicked)
            gone = gone * ~clicked + both - looks
        return np.log(looks + gone) @ counts + np.log(chances * (1 - chances)).sum(1)

    draws, weights = weighted_draws(log_density, np.zeros(6))
    hold(e.fit["appeal"], special.expit(draws[:, :3]), weights, 0.15, 0.25)
    # A later result's appeal trades off against an earlier one's relevance, which a loopy fit does not see.
    hold(e.fit["relevance"], special.expit(draws[:, 3:]), weights, 0.15, 0.5)
    assert e.fit.exactness == "loopy"


def test_censored_survival():
    e = run("Censored survival")

    def log_density(x):
        spread = np.exp(x[:, [2]])
        z = (np.log(e.years) - x[:, [0]] - x[:, [1]] * e.treated) / spread
        prior = normal(x[:, 0], 0, 3) + normal(x[:, 1], 0, 1) + normal(spread[:, 0], 0, 2) + x[:, 2]
        return prior + np.where(e.died, normal(z, 0, 1) - np.log(spread), special.log_ndtr(-z)).sum(1)

    draws, weights = weighted_draws(log_density, np.zeros(3))
    for name, own in zip(("base", "gain", "spread"), (*draws.T[:2], np.exp(draws[:, 2])), strict=True):
        hold(e.fit[name], own, weights, 0.03, 0.02)
    hold(e.fit[np.exp(e.gain)], np.exp(draws[:, 1]), weights, 0.03, 0.03)
    hold_chances(np.array(e.fit.probability(e.gain > 0)), weights @ (draws[:, 1] > 0), 0.003)


def test_clinical_trial():
    fit = run("A clinical trial").fit
    apart, same = special.beta(8, 14) * special.beta(15, 7), special.beta(22, 20)
    assert (fit["effective"].mean, fit.log_evidence) == pytest.approx(
        (apart / (apart + same), np.log((apart + same) / 2))
    )
    assert fit["with"].interval() == pytest.approx(stats.beta(15, 7).interval(0.95))


def test_gaussian_mixture():
    e = run("A Gaussian mixture")

    def log_density(x):
        shares = special.log_softmax(np.c_[x[:, 6:], np.zeros(len(x))], 1)
        each = sum(np.exp(shares[:, [k]] + normal(e.lengths, x[:, [k]], np.exp(-x[:, [3 + k]] / 2))) for k in range(3))
        prior = normal(x[:, :3], 0, 10) + 2 * x[:, 3:6] - 2 * np.exp(x[:, 3:6]) + shares
        return np.log(each).sum(1) + prior.sum(1)

    order = e.fit["centre"].mean.argsort().argsort()
    draws, weights = weighted_draws(log_density, np.r_[np.array([-4, 0, 5])[order], np.zeros(5)], 20_000, 2)
    hold(e.fit["centre"], draws[:, :3], weights, 0.06, 0.06)
    hold(e.fit["precision"], np.exp(draws[:, 3:6]), weights, 0.06, 0.06)
    hold(e.fit["share"], special.softmax(np.c_[draws[:, 6:], np.zeros(len(draws))], 1), weights, 0.06, 0.06)
    assert "seed 0" in e.fit.warnings[0]


def test_difficulty_and_ability():
    e, random = run("Difficulty and ability"), np.random.default_rng(0)
    chains, marks = 40, np.eye(4)[e.answer].reshape(20, 15, 4)
    design = np.c_[np.eye(20)[e.person], -np.eye(15)[e.question]]
    covariance = np.linalg.inv(design.T @ design + np.eye(35))
    x, draws, keys = np.zeros((chains, 35)), [], []
    for _ in range(500):
        score = x @ design.T
        knows = special.ndtr(score)
        log = np.einsum("cpq,pqk->cqk", np.log1p(4 * knows / (1 - knows)).reshape(chains, 20, 15), marks)
        is_right = pick(random, log)[:, e.question] == e.answer
        sign = np.where(is_right & (random.random(score.shape) < knows / (knows + (1 - knows) / 4)), 1, -1)
        latent = score - sign * special.ndtri(random.random(score.shape) * special.ndtr(sign * score))
        x = latent @ design @ covariance + random.normal(size=x.shape) @ np.linalg.cholesky(covariance).T
        draws.append(x)
        keys.append(special.softmax(log, -1))
    hold(e.fit["ability"], np.concatenate(draws[50:])[:, :20], None, 0.15, 0.12)
    hold_chances(e.fit["key"].probabilities, np.mean(keys[50:], (0, 1)), 0.1)


def test_ordinal_and_multi_class():
    e = run("Ordinal and multi-class regression")

    def levels(x, dose):
        below = special.ndtr(x[:, None, 1:] - (x[:, [0]] * dose)[..., None])
        return np.maximum(np.diff(below, prepend=0, append=1), 1e-300)

    def classes(x, dose):
        return special.softmax(x[:, None, :3] + dose[:, None] * x[:, None, 3:], -1)

    for name, chances, means, unknowns in (
        ("pain", levels, [0, -1, 0, 1], {"slope": 0, "cuts": slice(1, 4)}),
        ("remedy", classes, [0] * 6, {"base": slice(3), "pull": slice(3, 6)}),
    ):

        def log_density(x, name=name, chances=chances, means=means):
            return np.log(chances(x, e.dose)[:, np.arange(120), getattr(e, name)]).sum(1) + normal(x, means, 2).sum(1)

        draws, weights = weighted_draws(log_density, np.array(means, float), 20_000, 2)
        for unknown, columns in unknowns.items():
            hold(e.fit[unknown], draws[:, columns], weights, 0.03, 0.03)
        hold_chances(
            e.fit.predict(name, {"dose": [1]}).probabilities, weights @ chances(draws, np.ones(1))[:, 0], 0.003
        )


def test_crowd_labels():
    e, random = run("Crowd labels"), np.random.default_rng(0)
    marks = np.eye(3)[e.label].reshape(80, 5, 3)
    truth, chances = np.tile(np.eye(3)[marks.sum(1).argmax(1)], (30, 1, 1)), []
    for _ in range(400):
        confusion = random.gamma(1 + 3 * np.eye(3) + np.einsum("cit,iwl->cwtl", truth, marks))
        log = np.einsum("cwtl,iwl->cit", np.log(confusion / confusion.sum(-1, keepdims=True)), marks)
        log += np.log(random.gamma(1 + truth.sum(1)))[:, None]
        truth = np.eye(3)[pick(random, log)]
        chances.append(special.softmax(log, -1))
    hold_chances(e.fit["truth"].probabilities, np.mean(chances[40:], (0, 1)), 0.06)


def test_hidden_markov_model():
    e = run("A hidden Markov model")

    def log_density(x):
        leave, belief = special.expit(x[:, :2]), np.full((len(x), 2), 0.5)
        total = (np.log(leave * (1 - leave)) + normal(x[:, 2:], [-1, 1], 1)).sum(1)
        for reading in e.signal:
            belief = belief * np.exp(normal(reading, x[:, 2:], 1))
            total += np.log(mass := belief.sum(1))
            belief = (belief * (1 - leave) + (belief * leave)[:, ::-1]) / mass[:, None]
        return total

    draws, weights = weighted_draws(log_density, np.array([-2, -2, -1, 1.0]), 20_000, 2)
    leave = special.expit(draws[:, :2])
    hold(e.fit["transition"], np.c_[1 - leave[:, 0], leave, 1 - leave[:, 1]].reshape(-1, 2, 2), weights, 0.15, 0.2)
    hold(e.fit["level"], draws[:, 2:], weights, 0.1, 0.1)


def test_recommender():
    e, random = run("A recommender"), np.random.default_rng(0)

    def given(other, seen, scores):
        covariance = np.linalg.inv(np.eye(2) + np.einsum("ij,ja,jb->iab", seen, other, other) / 0.25)
        mean = covariance @ ((seen * scores) @ other / 0.25)[..., None]
        return (mean + np.linalg.cholesky(covariance) @ random.normal(size=mean.shape))[..., 0]

    trait, draws = random.normal(size=(25, 2)), []
    for _ in range(4000):
        taste = given(trait, e.is_rated, e.scores)
        trait = given(taste, e.is_rated.T, e.scores.T)
        draws.append((taste @ trait.T)[~e.is_rated])
    mean, sd = moments(np.array(draws[200:]))
    found = e.fit.predict("rating", {"user": e.new_user, "film": e.new_film})
    worst = errors(found, mean, np.hypot(sd, 0.5))
    print(f"\nrating: mean {worst[0]:.3f} sd, sd {worst[1]:.1%}", end="")
    assert worst[0] < 0.1 and worst[1] < 0.13


def test_pendulum():
    e = run("A pendulum")

    def angles(white):
        path, speed = [1.2 + 0.3 * white[:, 0]], 0.3 * white[:, 1]
        for gust in white[:, 2:].T:
            speed = speed - 9.8 * e.step * np.sin(path[-1]) + 0.1 * gust
            path.append(path[-1] + e.step * speed)
        return np.transpose(path)

    def log_density(white):
        return normal(white, 0, 1).sum(1) + normal(e.seen, np.sin(angles(white)), 0.15).sum(1)

    draws, weights = weighted_draws(log_density, np.r_[0.6, np.zeros(60)], 40_000, 2)
    hold(e.fit["angle"], angles(draws), weights, 0.06, 0.05)
