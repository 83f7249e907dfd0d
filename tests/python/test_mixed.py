import pickle
from pathlib import Path

import numpy as np
import pandas
import pytest

import cavity

HOMES = Path(__file__).parents[2] / "docs" / "examples" / "radon.csv"


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(3)
    rows = pandas.DataFrame({"x": random.normal(size=90), "a": np.arange(90) % 6, "b": np.arange(90) // 18})
    latent = 0.5 * rows.x + random.normal(size=6)[rows.a]
    rows["y"] = latent + random.normal(size=90)
    rows["n"] = random.integers(1, 5, 90)
    rows["k"] = random.binomial(rows.n, 1 / (1 + np.exp(-latent)))
    rows["kind"] = random.choice(["low", "mid", "top"], 90)
    return rows.set_index(rows.index[::-1])


def test_radon_agrees_with_a_dense_grid():
    homes = pandas.read_csv(HOMES)
    flat, half = cavity.GaussianPrior(0, 100), cavity.GaussianPrior(0, 1)
    priors = {"intercept": flat, "floor": flat, "spreads": half, "noise": half}
    fit = cavity.mixed("log_radon ~ floor + (1 | county)", homes, priors=priors)

    y, design = (
        homes.log_radon.to_numpy(),
        np.c_[np.ones(919), homes.floor, pandas.get_dummies(homes.county)].astype(float),
    )
    squares, pull, logs, means = design.T @ design, design.T @ y, [], []
    for spread in np.linspace(0.1, 0.6, 21):
        for noise in np.linspace(0.64, 0.82, 13):
            variances = np.r_[100, 100, np.full(85, spread**2)]
            precision = squares / noise**2 + np.diag(1 / variances)
            mean = np.linalg.solve(precision, pull / noise**2)
            volume = np.linalg.slogdet(precision)[1] + np.log(variances).sum() + 919 * np.log(noise**2)
            logs.append(-0.5 * (volume + (y @ y - pull @ mean) / noise**2 + spread**2 + noise**2))
            means.append([*mean, spread, noise])
    right = np.average(means, axis=0, weights=np.exp(logs - np.max(logs)))
    effects = fit.random_effects["mean"][np.argsort(list(map(int, fit.random_effects["level"])))]
    found = [*fit.fixed_effects["mean"], *effects, *fit.spreads["mean"]]
    assert found == pytest.approx(right, abs=2e-4)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("y ~ (1 | a)", "intercept sd(a) noise"),
        ("y ~ x - 1 + (x || a)", "x sd(a) sd(x|a) noise"),
        ("y ~ 0 + kind + (0 + x | a)", "kind[low] kind[mid] kind[top] sd(x|a) noise"),
        ("exp(y / 9) ~ kind + I(x^2) + (1 | a/b)", "intercept kind[mid] kind[top] I(x**2) sd(a) sd(a:b) noise"),
        ("y ~ -1 + x + (1 | a) + (1 | `b`)", "x sd(a) sd(b) noise"),
    ],
)
def test_a_formula_gets_its_terms(frame, formula, names):
    assert [name.replace(" ", "") for name in cavity.mixed(formula, frame).to_dict()["name"]] == names.split()


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ x + (x | a)", r"correlated effects.*\(x \|\| a\)"),
        ("y ~ (0 + kind | a)", "correlated effects"),
        ("y ~ x + 1 | a", "stands in brackets"),
        ("y ~ x * (1 | a)", "not a random term"),
        ("y ~ (1 | a + b)", "must be a column"),
        ("y ~ z + (1 | a)", "one column named z"),
        ("y ~ x + I(2 * x) + (1 | a)", "collinear"),
        ("y ~ (1 | x)", "a level for each row"),
        ("kind ~ x", "two labels"),
        ("x + (1 | a)", "must be like"),
        ("y ~ x + (1 | a", "cannot read"),
    ],
)
def test_a_formula_that_asks_for_more_is_refused(frame, formula, cause):
    with pytest.raises(cavity.InvalidArgument, match=cause):
        cavity.mixed(formula, frame)


def test_a_missing_value_is_named(frame):
    with pytest.raises(cavity.InvalidArgument, match="a is missing in 1 of the rows, first at 7"):
        cavity.mixed("y ~ (1 | a)", frame.assign(a=frame.a.where(frame.index != 7)))


def test_trials_are_rows_of_labels_and_an_exposure_is_an_offset(frame):
    def same(first, second):
        assert first.to_dict()["mean"] == pytest.approx(second.to_dict()["mean"], abs=1e-4)

    priors = {"intercept": cavity.GaussianPrior(0, 4), "x": cavity.GaussianPrior(0, 4)}
    counted = cavity.mixed("cbind(k, n - k) ~ x + (1 | a)", frame, "logistic", priors=priors)
    same(counted, cavity.mixed("k ~ x + (1 | a)", frame, "logistic", trials="n", priors=priors))
    single = frame.loc[frame.index.repeat(frame.n)]
    single = single.assign(won=np.where(single.groupby(level=0).cumcount() < single.k, "yes", "no"))
    labelled = cavity.mixed("won ~ x + (1 | a)", single, "logistic", priors=priors)
    same(counted, labelled)
    assert labelled.positive == "yes"
    same(
        cavity.mixed("k ~ x + (1 | a)", frame, "poisson", exposure="n"),
        cavity.mixed("k ~ x + offset(log(n)) + (1 | a)", frame, "poisson"),
    )


def test_the_answer_follows_the_units_of_the_data(frame):
    plain = cavity.mixed("y ~ x + (1 | a)", frame).to_dict()
    moved = cavity.mixed("y ~ x + (1 | a)", frame.assign(y=1e6 * frame.y + 1e12, x=1e-3 * frame.x + 5)).to_dict()
    assert moved["mean"][1:] == pytest.approx(np.array(plain["mean"][1:]) * [1e9, 1e6, 1e6], rel=1e-4)


def test_predictions_agree_with_the_draws_also_after_pickling(frame):
    fit = pickle.loads(pickle.dumps(cavity.mixed("k ~ scale(x) + (1 | a)", frame, "logistic", trials="n")))
    prediction = fit.predict({"x": [1.0, 1.0], "a": [2.0, 77.0], "n": [10, 1]}, level=0.8)
    draws = fit.draw(20000)
    fixed = draws["intercept"] + draws["scale(x)"] * (1 - frame.x.mean()) / frame.x.std(ddof=0)
    latent = np.c_[fixed + draws["a"][:, 2], fixed + draws["sd(a)"] * np.random.default_rng(0).normal(size=20000)]
    assert prediction.unseen == 1
    assert prediction.lower == pytest.approx(np.quantile(latent, 0.1, axis=0), abs=0.06)
    assert prediction.observation_mean == pytest.approx((1 / (1 + np.exp(-latent))).mean(axis=0) * [10, 1], rel=0.02)
    assert fit.interval("a[2]", 0.8) == pytest.approx(np.quantile(draws["a"][:, 2], [0.1, 0.9]), abs=0.04)


@pytest.mark.parametrize(
    "likelihood", ["probit", "one-bit:noise_variance=1", "quantised:thresholds=0,noise_variance=1"]
)
def test_three_spellings_of_a_probit_agree(frame, likelihood):
    labelled = frame.assign(y=frame.y > 0)
    priors = {"intercept": cavity.GaussianPrior(0, 4)}
    right = cavity.mixed("y ~ x + (1 | a)", labelled, lambda y: cavity.Probit(int(y)), priors=priors)
    assert cavity.mixed("y ~ x + (1 | a)", labelled, likelihood, priors=priors).log_evidence == pytest.approx(
        right.log_evidence, abs=1e-3
    )
