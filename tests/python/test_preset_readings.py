"""Ordinal, multi-class and censored readings in `regress` and `mixed`, against importance sampling."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas
import pytest
from scipy import optimize, sparse, special

import cavity
from cavity.estimators import Classifier

ROWS, GROUPS = 60, 5
LEVELS = ["low", "mid", "top"]
UNIT, WIDE = cavity.GaussianPrior(0, 1), cavity.GaussianPrior(0, 4)
LINKS = {"probit": special.ndtr, "logistic": special.expit}


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(5)
    rows = pandas.DataFrame({"x": random.normal(2, 1, ROWS), "d": np.arange(ROWS) % 2, "g": np.arange(ROWS) % GROUPS})
    rows["y"] = 0.8 * (rows.x - 2) + 0.5 * rows.d + 0.6 * random.normal(size=GROUPS)[rows.g] + random.normal(size=ROWS)
    rows["level"] = pandas.cut(rows.y, [-9, -0.3, 0.9, 9], labels=LEVELS)
    rows["code"] = rows.level.cat.codes
    rows["word"] = rows.level.astype(str)
    # Exact, below a bound, between two, and above one.
    rows["low"] = np.choose(np.arange(ROWS) % 3, [rows.y, np.floor(rows.y), np.where(rows.y < 0, -np.inf, 0)])
    rows["high"] = np.choose(np.arange(ROWS) % 3, [rows.y, np.ceil(rows.y), np.where(rows.y < 0, 0, np.inf)])
    return rows


class Posterior:
    """Weighted draws from Student-t proposals, each fitted to the draws before it.

    With a `spread`, which has a half-normal prior, the draws lie on a grid of its values, in their last column.
    """

    def __init__(self, log_density, start, spread=False):
        random, size, dof = np.random.default_rng(0), len(start), 12
        volume = special.gammaln(dof / 2) - special.gammaln((dof + size) / 2) + size / 2 * np.log(dof * np.pi)
        nodes = [[value] for value in np.arange(0.1, 2.8, 0.2)] if spread else [[]]
        mode = optimize.minimize(lambda point: -log_density(np.r_[point, nodes[0]][np.newaxis])[0], start)
        centre, covariance, kept = mode.x, mode.hess_inv, []
        for node in nodes:
            for count in (800, 1500) if spread else (2000, 20000):
                root = np.linalg.cholesky(covariance)
                white = random.normal(size=(count, size)) / np.sqrt(random.chisquare(dof, (count, 1)) / dof)
                draws = np.c_[centre + white @ root.T, np.tile(node, (count, 1))]
                logs = log_density(draws) + (dof + size) / 2 * np.log1p((white**2).sum(axis=1) / dof)
                weights = special.softmax(logs)
                centre, covariance = weights @ draws[:, :size], np.cov(draws[:, :size].T, aweights=weights)
            prior = bell(np.array([node]), 1) + np.log(2 * 0.2) if spread else 0
            kept.append((draws, logs + prior + volume + np.log(np.diag(root)).sum() - np.log(count)))
        self.draws, logs = map(np.concatenate, zip(*kept, strict=True))
        self.weights, self.log_evidence = special.softmax(logs), special.logsumexp(logs)
        assert 1 / (self.weights**2).sum() > 2000

    def mean(self, values):
        return np.tensordot(self.weights, values, 1)

    def check(self, fit, values):
        """Means within 0.08 standard deviations, and those within 6%."""
        table, mean = fit.to_dict(), self.mean(values)
        sd = np.sqrt(self.mean((values - mean) ** 2))
        assert fit.status == "converged"
        assert (table["mean"] - mean) / sd == pytest.approx(0, abs=0.08)
        assert (table["sd"] if "sd" in table else np.sqrt(table["variance"])) == pytest.approx(sd, rel=0.06)
        assert fit.log_evidence == pytest.approx(self.log_evidence, abs=0.1)


def bell(values, variance):
    return -0.5 * (values**2 / variance + np.log(2 * np.pi * variance)).sum(axis=1)


def level_chances(latent, cuts, link):
    below = LINKS[link](cuts[:, np.newaxis] - latent[..., np.newaxis])
    return np.diff(below, prepend=0, append=1).clip(1e-300)


def log_of(chances, codes):
    return np.log(chances[:, np.arange(len(codes)), codes]).sum(axis=1)


def log_between(latent, noise, low, high):
    low, high = (low - latent) / noise, (high - latent) / noise
    inside = np.log((special.ndtr(high) - special.ndtr(low)).clip(1e-300))
    return np.where(low == high, -0.5 * (low**2 + np.log(2 * np.pi * noise**2)), inside).sum(axis=1)


@pytest.mark.parametrize("link", LINKS)
def test_ordinal_regression(frame, link):
    # Some rows are all zeros, and tell only of the cut points.
    features = np.c_[frame.d, np.maximum(frame.x - 2, 0)]
    fit = cavity.regress(features, frame.level, cavity.Likelihood.ordinal(link), UNIT, intercept=WIDE)

    def chances(draws):
        return level_chances(draws[:, :2] @ features.T, draws[:, 2:], link)

    right = Posterior(lambda w: log_of(chances(w), frame.code) + bell(w[:, :2], 1) + bell(w[:, 2:], 4), [0, 0, -1, 1])
    right.check(fit, right.draws)
    assert fit.names == ["x1", "x2", "cut[low|mid]", "cut[mid|top]"]
    each = chances(right.draws)
    assert pickle.loads(pickle.dumps(fit)).predict(features).probabilities == pytest.approx(right.mean(each), abs=0.005)
    assert fit.fitted.observation_mean == pytest.approx(right.mean(each) @ [0, 1, 2], abs=0.01)
    assert fit.leave_one_out == pytest.approx(-np.log(right.mean(1 / each[:, range(ROWS), frame.code])), abs=0.03)
    assert np.diag(fit.predict_joint(features).covariance) == pytest.approx(fit.fitted.variance)


def test_softmax_regression(frame):
    fit = cavity.regress(frame[["x"]], frame.word, "softmax", UNIT, intercept=WIDE)

    def chances(draws):
        return special.softmax(frame.x.to_numpy()[:, np.newaxis] * draws[:, None, :3] + draws[:, None, 3:], axis=2)

    right = Posterior(lambda w: log_of(chances(w), frame.code) + bell(w[:, :3], 1) + bell(w[:, 3:], 4), np.zeros(6))
    right.check(fit, right.draws)
    assert fit.names == [f"{name}[{label}]" for name in ("x", "intercept") for label in LEVELS]
    assert fit.predict(frame[["x"]]).to_frame().to_numpy() == pytest.approx(right.mean(chances(right.draws)), abs=0.01)


def test_censored_regression(frame):
    design = np.c_[frame.x, np.ones(ROWS)]
    fit = cavity.regress(frame.x, frame.y, cavity.Likelihood.censored(0, 1.5, 0.8), UNIT, intercept=WIDE)
    low = np.where(frame.y <= 0, -np.inf, frame.y.clip(0, 1.5))
    high = np.where(frame.y >= 1.5, np.inf, frame.y.clip(0, 1.5))
    right = Posterior(
        lambda w: log_between(w @ design.T, 0.8**0.5, low, high) + bell(w[:, :1], 1) + bell(w[:, 1:], 4), [0, 0]
    )
    right.check(fit, right.draws)
    read = (right.draws @ design[:4].T + np.random.default_rng(1).normal(0, 0.8**0.5, (20000, 4))).clip(0, 1.5)
    assert fit.fitted.observation_mean[:4] == pytest.approx(right.mean(read), abs=0.015)
    assert fit.fitted.observation_variance[:4] == pytest.approx(right.mean((read - right.mean(read)) ** 2), abs=0.015)


def test_ordinal_mixed_model(frame):
    fit = cavity.mixed("level ~ x + (1 | g)", frame, "ordinal", priors={"x": UNIT, "cuts": WIDE, "spreads": UNIT})

    def latent(w):
        return w[:, :1] * frame.x.to_numpy() + w[:, -1:] * w[:, 3:][:, frame.g]

    def log_density(w):
        priors = bell(w[:, :1], 1) + bell(w[:, 1:3], 4) + bell(w[:, 3:-1], 1)
        return log_of(level_chances(latent(w), w[:, 1:3], "probit"), frame.code) + priors

    right = Posterior(log_density, [0, -1, 1, *np.zeros(GROUPS)], spread=True)
    right.check(fit, right.draws[:, [0, 1, 2, -1]])
    prediction, values = pickle.loads(pickle.dumps(fit)).predict(frame[:5]), latent(right.draws)[:, :5]
    assert prediction.mean == pytest.approx(right.mean(values), abs=0.04)
    assert prediction.probabilities == pytest.approx(
        right.mean(level_chances(values, right.draws[:, 1:3], "probit")), abs=0.01
    )


def test_softmax_mixed_model(frame):
    priors = {"d": UNIT, "intercept": WIDE, "spreads": UNIT}
    fit = cavity.mixed("word ~ d + (1 | g)", frame, "softmax", priors=priors)
    # The sampler works in the two directions of the classes' differences.
    basis = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])

    def chances(w):
        effects = w[:, -1, None, None] * w[:, 4:-1].reshape(-1, GROUPS, 2)[:, frame.g]
        return special.softmax((w[:, None, :2] + frame.d.to_numpy()[:, None] * w[:, None, 2:4] + effects) @ basis, 2)

    def log_density(w):
        priors = bell(w[:, :2], 4) + bell(w[:, 2:-1], 1)
        return log_of(chances(w), frame.code) + priors

    right = Posterior(log_density, np.zeros(4 + 2 * GROUPS), spread=True)
    right.check(fit, np.c_[right.draws[:, :2] @ basis, right.draws[:, 2:4] @ basis, right.draws[:, -1]])
    assert fit.predict(frame[:3]).probabilities == pytest.approx(right.mean(chances(right.draws)[:, :3]), abs=0.015)
    draws = fit.draw(4000)
    assert fit.interval("g[top][2]", 0.5) == pytest.approx(np.quantile(draws["g[top]"][:, 2], [0.25, 0.75]), abs=0.04)


def test_censored_mixed_model_with_unknown_noise(frame):
    priors = {"x": UNIT, "intercept": WIDE, "spreads": UNIT, "noise": UNIT}
    fit = cavity.mixed("low ~ x + offset(d) + (1 | g)", frame, "censored", up_to="high", priors=priors)

    def log_density(w):
        latent = w[:, :1] + w[:, 1:2] * frame.x.to_numpy() + w[:, -1:] * w[:, 3:][:, frame.g]
        noise = np.exp(w[:, 2:3])
        priors = bell(w[:, :1], 4) + bell(np.c_[w[:, 1], noise, w[:, 3:-1]], 1) + np.log(2 * noise[:, 0])
        bounds = frame.low.to_numpy(), frame.high.to_numpy()
        return log_between(latent + frame.d.to_numpy(), noise, *bounds) + priors

    right = Posterior(log_density, np.zeros(3 + GROUPS), spread=True)
    right.check(fit, np.c_[right.draws[:, :2], right.draws[:, -1], np.exp(right.draws[:, 2])])


def test_three_spellings_of_a_limit_agree(frame):
    seen, is_exact = frame.y.clip(upper=1), frame.y < 1
    fits = [
        cavity.regress(frame.x, y, likelihood, UNIT, intercept=WIDE, **rows)
        for y, likelihood, rows in [
            (frame.y, "censored:upper=1", {}),
            (seen, "gaussian", {"event": is_exact}),
            (seen, "censored", {"up_to": seen.where(is_exact, np.inf)}),
        ]
    ]
    for other in fits[1:]:
        assert other.mean == pytest.approx(fits[0].mean)
        assert other.leave_one_out == pytest.approx(fits[0].leave_one_out)
    twice = np.repeat(np.arange(ROWS), 2)
    rows = frame.x.to_numpy()[twice], frame.y.to_numpy()[twice]
    halves = cavity.regress(*rows, "censored:upper=1", UNIT, intercept=WIDE, weights=np.full(2 * ROWS, 0.5))
    assert halves.mean == pytest.approx(fits[0].mean, abs=1e-3)
    limited = cavity.mixed("y ~ x", frame, "censored:upper=1")
    by_row = cavity.mixed("y ~ x", frame.assign(y=seen, died=is_exact), event="died")
    assert by_row.to_dict()["mean"] == pytest.approx(limited.to_dict()["mean"])


@pytest.mark.parametrize("likelihood", ["ordinal", "softmax"])
def test_weights_repeat_rows_and_features_may_be_sparse(frame, likelihood):
    features, counts = frame[["x", "d"]].to_numpy(), np.arange(ROWS) % 3
    long = cavity.regress(features.repeat(counts, 0), frame.code.repeat(counts), likelihood, UNIT, intercept=WIDE)
    fit = cavity.regress(sparse.csr_array(features), frame.code, likelihood, UNIT, intercept=WIDE, weights=counts)
    assert fit.mean == pytest.approx(long.mean, abs=1e-3)
    assert fit.leave_one_out.repeat(counts) == pytest.approx(long.leave_one_out, abs=1e-2)
    assert np.isfinite(fit.leave_one_out).all()


@pytest.mark.parametrize("likelihood", ["ordinal", "softmax"])
def test_default_priors_follow_a_feature_far_from_zero(frame, likelihood):
    near, far = (cavity.mixed("level ~ x", frame.assign(x=frame.x + shift), likelihood).predict() for shift in (0, 1e6))
    assert far.probabilities == pytest.approx(near.probabilities, abs=1e-5)
    near, far = (cavity.regress(frame.x + shift, frame.level, likelihood, WIDE).fitted for shift in (100, 3000))
    assert far.probabilities == pytest.approx(near.probabilities, abs=1e-3)
    with pytest.raises(cavity.InvalidArgument, match="subtract its mean"):
        cavity.regress(frame.x + 1e6, frame.level, likelihood)


def test_softmax_under_flat_priors_is_logistic_regression(frame):
    flat = cavity.GaussianPrior(0, 1e9)
    right = cavity.regress(frame.x, frame.y > 0, "logistic", flat, intercept=flat).mean
    plain = cavity.regress(frame.x, frame.y > 0, "softmax", flat, intercept=flat).mean
    fit = cavity.mixed("up ~ x", frame.assign(up=frame.y > 0), "softmax", priors={"x": flat, "intercept": flat})
    assert plain[1::2] - plain[::2] == pytest.approx(right, abs=1e-4)
    assert 2 * fit.fixed_effects["mean"][[3, 1]] == pytest.approx(right, abs=1e-4)


@pytest.mark.parametrize("likelihood", ["softmax:classes=top/low/mid", "ordinal:levels=top/mid/low"])
def test_the_classifier_keeps_its_order_of_classes(frame, likelihood):
    fitted = Classifier(likelihood=likelihood).fit(frame[["y"]], frame.word)
    assert list(fitted.predict(pandas.DataFrame({"y": [-3, 0.3, 3]}))) == LEVELS
    assert fitted.coef_[0, 0] < 0


@pytest.mark.parametrize(
    ("response", "likelihood", "rows", "cause"),
    [
        ("word", "ordinal", {}, "no order.*ordered pandas categorical"),
        ("word", "ordinal:levels=low/fair/mid/top", {}, "level fair is never observed"),
        ("word", "softmax:classes=low/mid", {}, "'top', which is not among"),
        ("code", "ordinal:levels=3", {}, "from 2 to 100 labels"),
        ("code", "ordinal:link=logit", {}, "logistic"),
        ("code", "softmax", {"weights": np.full(ROWS, 0.5)}, "whole number"),
        ("code", "softmax", {"prior": "spike-slab"}, "use a laplace prior"),
        ("y", "censored", {"event": np.zeros(ROWS)}, "censored on the same side"),
        ("y", "censored", {}, "nothing says which readings are censored"),
        ("y", "censored:lower=1,upper=0", {}, "below upper"),
        ("y", "student-t:dof=4", {"event": np.ones(ROWS)}, "gaussian or censored"),
        ("y", "censored", {"event": np.full(ROWS, 2)}, "1 if the reading is exact"),
        ("y", "censored", {"up_to": np.zeros(ROWS)}, "at least its observation"),
        ("y", "censored", {"up_to": np.full(ROWS, np.nan)}, "inf for no upper bound"),
    ],
)
def test_what_is_not_supported_is_refused(frame, response, likelihood, rows, cause):
    with pytest.raises(cavity.InvalidArgument, match=cause):
        cavity.regress(frame.x, frame[response], likelihood, **rows)


def test_other_presets_and_terms_are_refused(frame):
    with pytest.raises(cavity.InvalidArgument, match="only for regression and mixed models.*quantised"):
        cavity.gp(np.eye(ROWS), frame.code, "ordinal")
    with pytest.raises(cavity.InvalidArgument, match="make the offset a feature"):
        cavity.mixed("word ~ offset(x)", frame, "softmax")
    with pytest.raises(cavity.InvalidArgument, match="on the same scale"):
        cavity.mixed("exp(low) ~ x", frame, up_to="high")


@pytest.mark.parametrize(
    ("response", "likelihood", "grouped"),
    [
        ("word", "ordinal:levels=low/mid/top", True),
        ("word", "softmax", False),
        ("stars", "ordinal:link=logistic", False),
        ("low", "censored", True),
    ],
)
def test_the_command_agrees_with_python(frame, tmp_path, response, likelihood, grouped):
    rows = frame.assign(stars=2 * frame.code + 1)
    rows.replace(-np.inf, np.nan).to_csv(tmp_path / "data.csv", index=False)
    up_to = "high" if likelihood == "censored" else None
    words = f"regress data.csv --likelihood {likelihood} --response {response} --features x --predict data.csv --json"
    words += " --group g" * grouped + " --up-to high" * bool(up_to)
    answer = json.loads(subprocess.check_output([sys.executable, "-m", "cavity", *words.split()], cwd=tmp_path))
    if grouped:
        fit = cavity.mixed(f"{response} ~ x + (1 | g)", rows, likelihood, up_to=up_to)
        printed, prediction = answer["fixed_effects"] + answer["spreads"], fit.predict()
    else:
        fit = cavity.regress(rows[["x"]], rows[response], likelihood)
        printed, prediction = answer["coefficients"], fit.fitted
    for found, table in (printed, fit.to_frame()), (answer["predictions"], prediction.to_frame()):
        pandas.testing.assert_frame_equal(pandas.DataFrame(found)[table.columns], table, check_dtype=False, atol=1e-6)
