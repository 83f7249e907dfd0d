"""The modelling language, against closed forms, enumeration and quadrature."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from samplers import errors, moments, normal, weighted_draws
from scipy import special, stats

import cavity

pytestmark = pytest.mark.filterwarnings("ignore::cavity.ReliabilityWarning")
RANDOM = np.random.default_rng(0)
X, Y = np.c_[np.ones(12), RANDOM.normal(3, 1, 12)], RANDOM.normal(size=12)
COVARIANCE = np.linalg.inv(X.T @ X / 0.25 + np.eye(2) / 9)
MEAN = COVARIANCE @ X.T @ Y / 0.25


def line():
    m = cavity.Model()
    w = m.normal("w", 0, 3, shape=2)
    m.normal("y", m.data("x", X) @ w, 0.5, observed=m.data("readings", Y))
    return m, w


def on_grid(log_density, lower, upper):
    grid = np.linspace(lower, upper, 4001)[1:-1]
    log = log_density(grid)
    return (*moments(grid, special.softmax(log)), special.logsumexp(log) + np.log(grid[1] - grid[0]))


def check(fit, name, right, tolerance):
    assert max(errors(fit[name], *right[:2])) < tolerance
    assert fit.log_evidence == pytest.approx(right[2], abs=tolerance)


EXPRESSIONS = [
    lambda a: a[::-1, 1:] - 2 * a[0, :2] / 4,
    lambda a: a[[1, 1, 0], [2, 2, 0]] + a.sum(),
    lambda a: a[..., None] * np.arange(1, 3) + 1,
    lambda a: a[np.array([[True, False, True], [False, True, True]])],
    lambda a: np.arange(1, 5).reshape(2, 2) @ a @ np.arange(1, 4),
    lambda a: a.T @ np.array([[1.0, 2], [3, -1]]),
    lambda a: np.concatenate([a.mean(0), -a.reshape(-1), a[1] + a[1]]),
    lambda a: np.stack([a[0] + a[1], a[1]], 1),
    lambda a: np.where(np.eye(2, 3) > 0, a, 3 - a.sum(axis=1)[:, None]),
    lambda a: sum(row for row in a),
    lambda a: a.sum().reshape(1, 1),
    lambda a: np.diff(a) + np.diff(np.roll(a, 1), axis=0)[:, :2],
    lambda a: np.repeat(np.ravel(np.flip(a, 1)), 2) + np.tile(np.reshape(np.transpose(a), -1), 2),
]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_arrays_behave_as_numpys(expression):
    means, m = np.arange(6.0).reshape(2, 3), cavity.Model()
    unknowns = m.normal("a", means, 1)
    slopes = [expression(means + unit.reshape(2, 3)) - expression(means) for unit in np.eye(6)]
    found = m.fit()[expression(unknowns)]
    assert found.mean == pytest.approx(expression(means))
    assert found.variance == pytest.approx(np.square(slopes).sum(0))


def test_new_data_predictions_and_probabilities():
    (m, w), new = line(), np.array([[1, 4.0], [1, 9], [0, 0]])
    fit = m.fit()
    assert fit.log_evidence == pytest.approx(stats.multivariate_normal(cov=9 * X @ X.T + np.eye(12) / 4).logpdf(Y))
    assert m.fit({"readings": 2 * Y}, start=fit)["w"].mean == pytest.approx(2 * MEAN)
    assert m.fit({"x": X[:1], "readings": [0]}, start=fit)["w"].mean == pytest.approx([0, 0])
    assert m.fit()["w"].mean == pytest.approx(MEAN)
    predicted = fit.predict("y", {"x": new})
    assert predicted.mean == pytest.approx(new @ MEAN)
    assert predicted.variance == pytest.approx(np.diag(new @ COVARIANCE @ new.T) + 0.25)
    assert fit.predict("y").mean == pytest.approx(X @ MEAN)
    gap = stats.norm(MEAN @ [1, -1], np.sqrt([1, -1] @ COVARIANCE @ [1, -1]))
    assert fit.probability(w[0] > w[1]) == pytest.approx(gap.sf(0))
    assert fit.probability(~((w[0] - w[1] > -1) & (w[0] - w[1] < 0))) == pytest.approx(gap.sf(0) + gap.cdf(-1))
    assert fit[w[0] - w[1]].interval(0.8) == pytest.approx(gap.interval(0.8))


def test_a_warm_start_saves_sweeps():
    m = cavity.Model()
    m.bernoulli("y", logit=X @ m.normal("w", 0, 3, shape=2), observed=Y > 0)
    fit = m.fit()
    assert m.fit(start=fit).sweeps <= 2 < fit.sweeps


def test_the_graph_saves_draws_and_compares(tmp_path):
    m, w = line()
    m.define("size", cavity.apply(lambda a, b, c: np.sqrt(a**2 + b**2 + c), w[0], w[1], 2))
    z = m.bernoulli("z", 0.5)
    with m.when(z):
        m.normal("more", w[0], 2 * m.half_normal("spread", 1), observed=1)
    m.graph().save(tmp_path / "model.json")
    for graph in cavity.Graph.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(m.graph())):
        assert cavity.infer(graph).belief("w[1]").mean == pytest.approx(m.fit()["w"].mean[1])
    assert "w[0]" in m.graph().to_graphviz()
    assert cavity.compare(line()[0].graph(), ["random"], structure="joined").runs[0].belief(
        "w[0]"
    ).mean == pytest.approx(MEAN[0])


def test_results_hold_what_was_named_and_pickle():
    m, w = line()
    m.define("total", w.sum())
    m.categorical("kind", [0.2, 0.3, 0.5], states=["a", "b", "c"])
    m.dirichlet("shares", [1, 3])
    fit = pickle.loads(pickle.dumps(m.fit()))
    names = ["w[0]", "w[1]", "total", "kind[a]", "kind[b]", "kind[c]", "shares[0]", "shares[1]"]
    assert list(fit.summary().index) == names and "kind[c]" in repr(fit)
    assert fit["total"].mean == pytest.approx(MEAN.sum()) and fit["kind"].probabilities["c"] == pytest.approx(0.5)
    assert fit.summary().loc["shares[1]", ["lower", "upper"]].tolist() == pytest.approx(stats.beta(3, 1).interval(0.95))
    with pytest.raises(cavity.InvalidArgument, match="pickled"):
        fit.predict("y")


def test_labels_index_align_and_come_back():
    m = cavity.Model()
    effect = m.normal("effect", pd.Series({"c": 3.0, "a": 1.0, "b": 2.0}), 1, index=["a", "b", "c"])
    grid = m.normal("grid", effect, 1, index=([7, 5], ["a", "b", "c"]))
    m.normal("y", effect, 1, observed=pd.Series({"b": 4.0, "c": 3.0, "a": 1.0}))
    m.normal("z", grid[m.data("row", [5]), "c"], 1, observed=[6.0])
    fit = m.fit()
    assert fit["effect"].mean.to_dict() == pytest.approx({"a": 1, "b": 3, "c": 3.6})
    assert fit["grid"].mean.loc[5, "c"] == pytest.approx(4.8)
    assert fit[(pd.Series({"c": 1, "b": 2, "a": 0}) + 2 * effect)[1:]].mean.to_dict() == pytest.approx(
        {"b": 8, "c": 8.2}
    )
    assert fit[grid.sum(1)].mean[7] == pytest.approx(7.6) and "grid[7,b]" in fit.summary().index
    with pytest.raises(cavity.InvalidArgument, match="6 is not among its labels"):
        fit.predict("z", {"row": [6]})


def test_a_network_of_tables_and_logic_equals_enumeration():
    m, table = cavity.Model(), RANDOM.dirichlet(np.ones(3), (3, 2))
    a, bits = m.categorical("a", [0.2, 0.3, 0.5]), m.bernoulli("bits", [0.3, 0.6, 0.8])
    c = m.categorical("c", m.data("table", table)[a, bits[0]])
    m.bernoulli("seen", m.data("chance", [0.1, 0.7, 0.4])[c], observed=True)
    m.constrain(((a == c) | bits[1:].all()) & ((a > 0) ^ bits.any()) | (c == 2))
    m.define("count", bits.sum() > 1.5)
    weights = {}
    for i, j, *b in itertools.product(range(3), range(3), *[(0, 1)] * 3):
        holds = ((i == j or all(b[1:])) and ((i > 0) != any(b))) or j == 2
        prior = [0.2, 0.3, 0.5][i] * np.prod(np.where(b, [0.3, 0.6, 0.8], [0.7, 0.4, 0.2]))
        weights[i, j, *b] = holds * prior * table[i, b[0], j] * [0.1, 0.7, 0.4][j]
    states, mass, fit = np.array(list(weights)), np.array(list(weights.values())), m.fit()
    assert fit["a"].probabilities == pytest.approx(np.bincount(states[:, 0], mass) / mass.sum())
    assert fit["bits"].mean == pytest.approx(mass @ states[:, 2:] / mass.sum())
    assert fit.probability(a != c) == pytest.approx(mass @ (states[:, 0] != states[:, 1]) / mass.sum())
    assert fit.log_evidence == pytest.approx(np.log(mass.sum()))


@pytest.mark.parametrize(
    ("spread", "sd"),
    [
        (lambda s: {"sd": s * np.array([1, 2, 3])}, lambda s: s * np.array([1, 2, 3])),
        (lambda s: {"variance": s / 2}, lambda s: np.sqrt(s / 2)),
        (lambda s: {"sd": 1 / np.sqrt(s)}, lambda s: s**-0.5),
        (lambda s: {"precision": s**2}, lambda s: 1 / s),
    ],
)
def test_a_spread_is_integrated_out_in_any_form(spread, sd):
    m, y = cavity.Model(), np.array([0.3, -1.2, 2.0])
    m.normal("y", 0.5, **spread(m.exponential("s", 2)), observed=y)
    right = on_grid(lambda s: np.log(2) - 2 * s + stats.norm.logpdf(y, 0.5, sd(s[:, None])).sum(1), 0, 12)
    check(m.fit(), "s", right, 0.02)


def test_a_weight_is_integrated_out_and_may_also_be_added():
    m, y = cavity.Model(), np.array([2.0, -0.5, 3, 1])
    weight = m.half_normal("weight", 2)
    m.normal("y", weight * m.normal("x", 0, 1, shape=4) + weight, 0.5, observed=y)
    fit = m.fit()

    def log_density(w):
        return stats.halfnorm.logpdf(w, scale=2) + stats.norm.logpdf(y[:, None], w, np.hypot(w, 0.5)).sum(0)

    check(fit, "weight", on_grid(log_density, 0, 12), 0.02)
    assert list(fit.parameters) == ["weight"] and fit.exactness == "exact"


SINGLE = {
    "student": (lambda m, x: m.student_t("y", 4, x, 0.5, observed=2), lambda x: stats.t.logpdf(2, 4, x, 0.5)),
    "laplace": (lambda m, x: m.laplace("y", 2 * x, 0.5, observed=2), lambda x: stats.laplace.logpdf(2, 2 * x, 0.5)),
    "poisson": (
        lambda m, x: m.poisson("y", np.exp(x), exposure=2, observed=3),
        lambda x: stats.poisson.logpmf(3, 2 * np.exp(x)),
    ),
    "binomial": (
        lambda m, x: m.binomial("y", 5, special.expit(x), observed=4),
        lambda x: stats.binom.logpmf(4, 5, special.expit(x)),
    ),
    "ordinal": (
        lambda m, x: m.ordinal("y", x, [0, 1], observed=1),
        lambda x: np.log(special.ndtr(1 - x) - special.ndtr(-x)),
    ),
    "logistic ordinal": (
        lambda m, x: m.ordinal("y", x, [0, 1], link="logistic", observed=1),
        lambda x: np.log(special.expit(1 - x) - special.expit(-x)),
    ),
    "softmax": (
        lambda m, x: m.categorical("y", logit=[0, x, 1], states=[*"abc"], observed="b"),
        lambda x: x - np.log(1 + np.e + np.exp(x)),
    ),
    "censored": (
        lambda m, x: m.normal("y", x, 2, observed=cavity.Censored(upper=-1)),
        lambda x: special.log_ndtr((-1 - x) / 2),
    ),
    "unseen logit": (lambda m, x: m.constrain(m.bernoulli("y", logit=x)), lambda x: special.log_expit(x)),
    "code": (
        lambda m, x: m.normal("y", cavity.apply(math.erf, x), 0.3, observed=1),
        lambda x: stats.norm.logpdf(1, special.erf(x), 0.3),
    ),
    "ufunc": (
        lambda m, x: m.normal("y", np.hypot(x, 1), 0.3, observed=2),
        lambda x: stats.norm.logpdf(2, np.hypot(x, 1), 0.3),
    ),
    "square": (
        lambda m, x: m.normal("y", (x + 1) * (x + 1), 1, observed=2),
        lambda x: stats.norm.logpdf(2, (x + 1) ** 2, 1),
    ),
    "parabola": (
        lambda m, x: m.normal("y", x * (1 - x), 1, observed=-2),
        lambda x: stats.norm.logpdf(-2, x * (1 - x), 1),
    ),
    "factor": (lambda m, x: m.factor(cavity.LogDensity(lambda u: -(u**4)), x - 1), lambda x: -((x - 1) ** 4)),
    "picked spread": (
        lambda m, x: m.normal("y", x, m.data("sds", [0.3, 3])[m.bernoulli("z", 0.2)], observed=2),
        lambda x: np.log(0.8 * stats.norm.pdf(2, x, 0.3) + 0.2 * stats.norm.pdf(2, x, 3)),
    ),
    "picked rate": (
        lambda m, x: m.poisson("y", log_rate=np.where(m.bernoulli("z", 0.4), x, -1), observed=2),
        lambda x: np.log(0.4 * stats.poisson.pmf(2, np.exp(x)) + 0.6 * stats.poisson.pmf(2, np.exp(-1))),
    ),
    "bit times real": (
        lambda m, x: m.normal("y", m.bernoulli("z", 0.4) * x, 1, observed=2),
        lambda x: np.log(0.4 * stats.norm.pdf(2, x) + 0.6 * stats.norm.pdf(2)),
    ),
}


@pytest.mark.parametrize("name", SINGLE)
def test_one_reading_of_one_unknown_equals_quadrature(name):
    m, (state, log_likelihood) = cavity.Model(), SINGLE[name]
    state(m, m.normal("x", 0.5, 1))
    check(
        m.fit(),
        "x",
        on_grid(lambda x: stats.norm.logpdf(x, 0.5) + log_likelihood(x), -6.5, 7.5),
        1e-3,
    )


def test_conjugate_pairs_and_their_predictions():
    m = cavity.Model()
    rate, chance, shares = m.gamma("rate", 2, 1, shape=20), m.beta("chance", 2, 3), m.dirichlet("shares", [1, 2, 3])
    m.poisson("events", 2 * rate, exposure=m.data("hours", np.ones(20)), observed=np.arange(20))
    m.binomial("wins", m.data("games", 10), chance, observed=7)
    m.categorical("kind", shares, observed=[0, 0, 2])
    fit = m.fit()
    assert fit["rate"].interval()[1] == pytest.approx(stats.gamma.ppf(0.975, 2 + np.arange(20), scale=1 / 3))
    events, wins = fit.predict("events"), fit.predict("wins", {"games": 4})
    assert (events.mean[5], events.variance[5]) == pytest.approx(stats.nbinom(7, 3 / 5).stats())
    assert (wins.mean, wins.variance) == pytest.approx(stats.betabinom(4, 9, 6).stats())
    assert fit.predict("kind").probabilities[0] == pytest.approx(np.array([3, 2, 4]) / 9)
    assert fit.probability(chance > 0.5) == pytest.approx(stats.beta(9, 6).sf(0.5), abs=0.007)


def test_counts_and_heavy_tails_are_predicted():
    m = cavity.Model()
    x = m.normal("x", 0.5, 0.4)
    m.poisson("count", log_rate=x + m.data("shift", [0.0]), observed=[2])
    m.student_t("reading", 6, x, 0.7, observed=1)
    fit = m.fit()
    rate = stats.lognorm(fit["x"].sd, scale=np.exp(fit["x"].mean + 1))
    count = fit.predict("count", {"shift": [1]})
    assert (count.mean[0], count.variance[0]) == pytest.approx((rate.mean(), rate.mean() + rate.var()), 1e-5)
    assert fit.predict("reading").variance == pytest.approx(fit["x"].variance + 0.49 * 1.5, 1e-5)


def test_a_gate_compares_models_that_share_unknowns_and_parameters():
    m = cavity.Model()
    level, noise, kind = m.normal("level", 0, 3), m.half_normal("noise", 2), m.categorical("kind", [0.5, 0.3, 0.2])
    with m.when(kind == 0):
        m.normal("steady", level, noise, observed=Y)
    with m.when(kind == 1):
        m.normal("rising", level + m.normal("slope", 0, 0.3) * X[:, 1], noise, observed=Y)
    with m.when(kind == 2):
        is_wide = m.bernoulli("is_wide", 0.25)
        for condition, scale in (is_wide, 2), (~is_wide, 1):
            with m.when(condition), m.when(kind == 2):
                m.student_t(f"wild {scale}", 3, 0, scale, observed=Y)

    def evidence(covariance):
        def log_density(spreads):
            each = [stats.multivariate_normal(cov=covariance + s**2 * np.eye(12)).logpdf(Y) for s in spreads[::20]]
            return np.repeat(each, 20)[: len(spreads)] + stats.halfnorm.logpdf(spreads, scale=2)

        return np.exp(on_grid(log_density, 0.05, 5)[2])

    weights = np.array([0.5, 0.3, 0.2]) * [
        evidence(np.full((12, 12), 9.0)),
        evidence(9 + 0.09 * np.outer(X[:, 1], X[:, 1])),
        0.75 * stats.t.pdf(Y, 3).prod() + 0.25 * stats.t.pdf(Y, 3, scale=2).prod(),
    ]
    assert m.fit()["kind"].probabilities == pytest.approx(weights / weights.sum(), abs=0.01)


def test_a_comparison_and_its_opposite_are_one_gate():
    m = cavity.Model()
    a, b = m.normal("a", 1, 1), m.normal("b", 0, 1)
    with m.when(a > b):
        m.normal("ahead", 0.2, 1, observed=Y)
    with m.when(b >= a):
        m.normal("behind", -0.5, 1, observed=Y)
    weights = stats.norm.cdf([0.5**0.5, -(0.5**0.5)]) * stats.norm.pdf(Y, [[0.2], [-0.5]]).prod(1)
    assert m.fit().probability(a - b > 0) == pytest.approx(weights[0] / weights.sum())


@pytest.mark.parametrize("kind", ["selection", "symbols"])
def test_picks_under_a_matrix_are_the_linear_model(kind):
    random, m = np.random.default_rng(0), cavity.Model()
    a, levels = random.normal(size=(20, 12)), np.array([-3, -1, 1, 3]) / 5**0.5
    if kind == "selection":
        x, prior = (
            m.bernoulli("on", 0.3, shape=12) * m.normal("w", 0, 1, shape=12),
            cavity.SpikeSlab(density=0.3, variance=1),
        )
    else:
        x, prior = m.data("levels", levels)[m.categorical("s", [0.25] * 4, shape=12)], cavity.Discrete(levels)
    a[::3, ::2] = 0
    y = a @ random.choice(levels, 12) + random.normal(size=20)
    m.normal("first", a[:8] @ x, 1, observed=y[:8])
    m.normal("others", (a[8:] * x).sum(1), 1, observed=y[8:])
    fit, solution = m.fit(), cavity.solve(a, y, 1, prior)
    assert fit.exactness == "projected"
    assert [*fit[x].mean, *fit[x].variance] == pytest.approx([*solution.mean, *solution.variance], abs=1e-5)
    assert fit.log_evidence == pytest.approx(solution.log_evidence, abs=1e-5)


@pytest.mark.parametrize(
    "mean",
    [
        lambda a, b, g, x: np.exp(a[g]),
        lambda a, b, g, x: np.exp(a[g] + b[g]),
        lambda a, b, g, x: x * a[g] * b[g],
        lambda a, b, g, x: x * (a[g] > b[g]),
        lambda a, b, g, x: x + np.where(a[g] > 0.5, x * b[g], 0),
    ],
)
def test_one_thing_in_many_rows_counts_once(mean):
    """Each group is then a tree with one reading, where EP's moments are the true ones."""
    random, group = np.random.default_rng(1), np.repeat(np.arange(4), 5)
    x, y, m = random.normal(size=20), random.normal(1, 1, 20), cavity.Model()
    a, b = m.normal("a", 0.5, 0.5, shape=4), m.normal("b", 0.5, 0.5, shape=4)
    m.normal("y", mean(a, b, group, x), 1, observed=y)
    fit = m.fit()
    grid = 0.5 + np.linspace(-3, 3, 600)
    first, second = (own.reshape(1, -1) for own in np.meshgrid(grid, grid + 0.005))
    log = normal(y[:5, None], mean(first, second, np.zeros(5, int), x[:5, None]), 1).sum(0)
    weight = special.softmax(log + normal(first[0], 0.5, 0.5) + normal(second[0], 0.5, 0.5))
    centre = weight @ first[0]
    expected = centre, math.sqrt(weight @ (first[0] - centre) ** 2)
    assert (fit["a"].mean[0], fit["a"].sd[0]) == pytest.approx(expected, abs=1e-4)


def test_a_pick_added_to_a_line_closes_no_cycle():
    random, m = np.random.default_rng(2), cavity.Model()
    x = random.normal(1, 1, 8)
    y, jumps = 1 + x + 2 * (np.arange(8) % 3 == 0) + 0.4 * random.normal(size=8), m.bernoulli("jumps", 0.5, shape=8)
    m.normal("y", m.normal("a", 0, 1) + m.normal("b", 0, 3) * x + 2 * jumps, 0.4, observed=y)
    every, covariance = np.array([*itertools.product([0, 1], repeat=8)]), 1 + 9 * np.outer(x, x) + 0.16 * np.eye(8)
    weight, fit = special.softmax(stats.multivariate_normal.logpdf(y - 2 * every, cov=covariance)), m.fit()
    assert fit.exactness == "projected"
    assert fit["jumps"].mean == pytest.approx(weight @ every, abs=0.02)


@pytest.mark.parametrize(
    "condition",
    [
        lambda b, k: b.sum() >= 2,
        lambda b, k: b.sum() > 2,
        lambda b, k: b.mean() != 0.4,
        lambda b, k: (0.1 * k).sum() + 0.25 * b[0] < 0.29,
        lambda b, k: (np.array([1, -2, 0, 1, 2]) @ b) % 2 == 0,
        lambda b, k: k.sum() == b[4],
        lambda b, k: (-1) ** b.sum() * k.sum() <= 0,
        lambda b, k: np.maximum(k[0], k[1]) == 1,
        lambda b, k: np.where(b[0] == 1, k.sum(), b.sum()) >= 3,
        lambda b, k: np.where(b[:2] == 1, k, 2 - k).sum() < 2,
    ],
)
def test_counts_and_their_functions_equal_enumeration(condition):
    bits, kinds = np.array([0.2, 0.5, 0.7, 0.4, 0.9]), np.array([[0.2, 0.3, 0.5], [0.6, 0.1, 0.3]])
    states = np.array([*itertools.product(*[range(2)] * 5, range(3), range(3))])
    weight = np.where(states[:, :5], bits, 1 - bits).prod(1) * kinds[0, states[:, 5]] * kinds[1, states[:, 6]]
    weight *= [condition(own[:5], own[5:]) for own in states]
    m = cavity.Model()
    holds = condition(m.bernoulli("b", bits), m.categorical("k", kinds))
    assert m.fit().probability(holds) == pytest.approx(weight.sum())
    m.constrain(holds)
    fit = m.fit()
    assert [*fit["b"].mean, fit.log_evidence] == pytest.approx(
        [*(weight @ states[:, :5] / weight.sum()), math.log(weight.sum())], abs=1e-9
    )


def test_a_count_that_meets_a_real_number_leaves_no_tables_to_close_cycles():
    m, weights = cavity.Model(), np.random.default_rng(1).normal(size=(6, 5))
    counts, gains = weights @ m.bernoulli("b", 0.5, shape=5), 1 + m.normal("g", 0, 0.1, shape=6)
    m.normal("y", counts * gains, 1, observed=np.ones(6))
    assert m.fit().exactness == "projected"


def test_a_long_count_tells_strict_from_weak():
    m = cavity.Model()
    count, right = m.bernoulli("b", 0.4, shape=400).sum(), stats.binom(400, 0.4)
    fit = m.fit()
    found = [fit.probability(own) for own in (count > 160, count / 400 >= 0.4, count == 160, count != 160.5)]
    assert found == pytest.approx([right.sf(160), right.sf(159), right.pmf(160), 1], abs=0.002)


def test_a_pick_is_compared_option_by_option_and_ties_are_decided():
    m = cavity.Model()
    w = m.normal("w", [0, 1], 1)
    x, fit = m.bernoulli("on", 0.2) * w[0], m.fit()
    assert [fit.probability(own) for own in (x > 0, x >= 0, x == 0, x != 0)] == pytest.approx([0.1, 0.9, 0.8, 0.2])
    assert [*fit.probability(w > w[1]), *fit.probability(w >= w[1])] == pytest.approx(
        [lower := stats.norm.cdf(-(0.5**0.5)), 0, lower, 1]
    )
    m.constrain(w >= w[1])
    assert m.fit().log_evidence == pytest.approx(math.log(lower))


def test_a_pick_can_be_held_at_a_value_that_only_an_unknown_option_has():
    m = cavity.Model()
    m.constrain(m.bernoulli("on", 0.2) * m.normal("w", 0, 1) == 1.5)
    fit = m.fit()
    expected = [1, 1.5, math.log(0.2) + stats.norm.logpdf(1.5)]
    assert [fit["on"].mean, fit["w"].mean, fit.log_evidence] == pytest.approx(expected)


def test_questions_keep_dependence_or_warn():
    m = cavity.Model()
    a, p = m.normal("a", 0, 1), m.beta("p", 2, 5)
    b, k, fit = m.normal("b", a, 1), m.bernoulli("k", p), m.fit()
    assert fit.probability((a > 0) & (b > 0)) == pytest.approx(3 / 8, abs=0.01)
    with pytest.warns(cavity.ReliabilityWarning, match="drawn independently"):
        fit.probability(k & (p > 0.3))


def test_a_condition_may_meet_itself():
    m, chances = cavity.Model(), np.array([[0.2, 0.3, 0.5], [0.6, 0.1, 0.3]])
    kind = m.categorical("kind", chances)
    fit, first, same = m.fit(), chances[:, 0], chances[0] @ chances[1]
    assert fit.probability(kind[:, None] == kind) == pytest.approx(np.array([[1, same], [same, 1]]))
    assert fit.probability((kind[[0, 0]] == 0) & (kind == 0)) == pytest.approx([first[0], first.prod()])
    assert fit.probability((kind[np.array([[0, 0, 0], [1, 0, 1]])] == 0).all(1)) == pytest.approx([0.2, first.prod()])
    table = m.data("table", np.arange(9.0).reshape(3, 3))
    assert fit[table[kind[[0, 0]], kind]].mean == pytest.approx([4 * 1.3, 3 * 1.3 + 0.7])


def test_a_gate_for_each_row_finds_outliers():
    m, y = cavity.Model(), X @ [1, 2] + 0.3 * Y + 8 * (np.arange(12) == 3)
    w, is_wild = m.normal("w", 0, 5, shape=2), m.bernoulli("is_wild", 0.1, shape=12)
    with m.when(is_wild):
        m.normal("wild", 0, 20, observed=y)
    with m.when(~is_wild):
        m.normal("tame", X @ w, 0.5, observed=y)

    def log_density(w):
        each = np.logaddexp(np.log(0.1) + normal(y, 0, 20), np.log(0.9) + normal(y, w @ X.T, 0.5))
        return each.sum(1) + normal(w, 0, 5).sum(1)

    fit = m.fit()
    assert max(errors(fit["w"], *moments(*weighted_draws(log_density, np.array([1, 2.0]))))) < 0.03
    assert fit["is_wild"].mean[3] > 0.999 and fit.exactness == "projected"


def test_a_factor_in_python_joins_any_families():
    def scaled_count(size, rate, exposure):
        # Three events at the rate exposure × (1 + size) × rate.
        parts = [exposure * (1 + k) for k in range(2)]
        weights = size.probabilities * [stats.nbinom.pmf(3, rate.shape, rate.rate / (rate.rate + own)) for own in parts]
        shares, rates = weights / weights.sum(), rate.rate + np.array(parts)
        mean = shares @ ((rate.shape + 3) / rates)
        variance = shares @ ((rate.shape + 3) * (rate.shape + 4) / rates**2) - mean**2
        return [
            cavity.Message.from_probabilities(shares),
            cavity.Message.from_moments(mean, variance, "gamma"),
        ], np.log(weights.sum())

    m = cavity.Model()
    factor = cavity.Projection(scaled_count, ["categorical", "gamma"], [1.5])
    m.factor(factor, m.bernoulli("size", 0.3), m.gamma("rate", 2, 1))

    def log_density(r):
        return stats.gamma.logpdf(r, 2) + np.log(
            0.7 * stats.poisson.pmf(3, 1.5 * r) + 0.3 * stats.poisson.pmf(3, 3 * r)
        )

    check(m.fit(), "rate", on_grid(log_density, 0, 20), 1e-4)
    wrong = cavity.Model()
    wrong.factor(cavity.Projection(lambda x: ([x, x], 0), ["gaussian"]), wrong.normal("x", 0, 1))
    with pytest.raises(TypeError, match="a Message like each cavity"):
        wrong.fit()


def test_gates_and_functions_in_a_graph():
    branch, graph = cavity.Graph(), cavity.Graph()
    branch.add_factor(cavity.LogDensity(lambda x: -x * x / 2), branch.add_variable("x"))
    gate = graph.add_factor(cavity.Gate([cavity.Graph(), branch]), graph.add_variable("z", "categorical", states=2))
    del branch
    graph.add_factor(
        cavity.VectorGaussianPrior([1, 2], np.eye(2)), graph.add_variable("u", "vector-gaussian", dimension=2)
    )
    graph.add_factor(
        cavity.Function(lambda a, b: (a * b, a + b), 2), "u", graph.add_variable("v", "vector-gaussian", dimension=2)
    )
    result = cavity.infer(graph)
    assert result.belief("z").probabilities[1] == pytest.approx(1 / (1 + (2 * np.pi) ** -0.5))
    assert result.branch(gate, 1).belief("x").sd == pytest.approx(1)
    assert result.belief("v").covariance == pytest.approx(np.array([[6, 3], [3, 2]]), 1e-5)


def test_questions_on_spreads_and_functions_follow_the_posterior():
    m, bounds = cavity.Model(), np.array([0.95, 1, 1.05, 1.1])
    s, p, x = m.half_normal("s", 2), m.gamma("p", 5, 3), m.normal("x", [1, 0], 1)
    z = m.categorical("z", [0.2, 0.8], states=["a", "b"])
    m.normal("y", 0, s, observed=np.tile([1, -1], 15))
    m.define("share", s**2 / (s**2 + 1))
    fit, grid = m.fit(), np.linspace(0.3, 3, 20_000)
    weights = special.softmax(normal(grid, 0, 2) + 30 * normal(1, 0, grid))
    assert fit.probability(s > bounds) == pytest.approx(weights @ (grid[:, None] > bounds), abs=0.015)
    assert max(errors(fit["share"], *moments(grid**2 / (grid**2 + 1), weights))) < 0.03
    assert fit[1 / p].interval() == pytest.approx(stats.invgamma(5, scale=3).interval(0.95), 0.02)
    assert fit.probability(np.exp(x) > 1) == pytest.approx(stats.norm.cdf([1, 0]), abs=0.01)
    assert fit[np.stack([x**2, [3, 5]])[z, 0]].mean == pytest.approx(0.2 * 2 + 0.8 * 3, abs=0.03)
    assert fit[np.where(z == "a", x @ x, cavity.apply(math.cos, 0 * p)).sum()].mean == pytest.approx(1.4, abs=0.03)
    assert pickle.loads(pickle.dumps(fit))["share"].interval() == fit["share"].interval()


def test_data_and_states_are_matched_by_their_labels():
    m, frame = cavity.Model(), pd.DataFrame({"dose": [1.0, 0], "age": [0.0, 1]})
    b = m.normal("b", 0, 1e4, index=["age", "dose"])
    m.normal("y", m.data("x", frame) @ b, 1, observed=[3, 0])
    m.normal("z", m.normal("c", 0, 1e4, index=[*"ab"]), 1, observed=m.data("o", pd.Series({"b": 1.0, "a": 2.0})))
    m.categorical(
        "k",
        m.dirichlet("p", [1, 1], states=["low", "high"]),
        observed=pd.Series(["low"] * 2 + ["high"], dtype="category"),
    )
    m.categorical("q", pd.Series({"b": 0.9, "a": 0.1}), states=["a", "b"])
    days = pd.date_range("2020-01-01", periods=3)
    walk = m.flat("walk", index=days)
    m.normal(walk[:1], 5, 1)
    m.normal(walk[1:], walk[:-1] + 1, 1)
    fit = pickle.loads(pickle.dumps(m)).fit({"o": pd.Series({"a": 4.0, "b": 5.0})})
    assert fit["b"].mean.to_dict() == pytest.approx({"age": 0, "dose": 3})
    assert fit.predict("y", {"x": pd.DataFrame({"age": [0], "dose": [2]})}).mean == pytest.approx([6])
    assert (fit["c"].mean["a"], m.fit()["c"].mean["a"]) == pytest.approx((4, 2))
    assert (fit["p"].mean["low"], fit["q"].probabilities["b"], fit["walk"].mean[days[2]]) == pytest.approx(
        (0.6, 0.9, 7)
    )


def test_an_unknown_for_each_row_is_drawn_anew_if_it_follows_the_data():
    def fitted(follows):
        m = cavity.Model()
        x = m.data("x", X[:, 1])
        m.normal("y", m.normal("w", 0, 1) * x + m.normal("own", 0, 2, shape=x if follows else 12), 1, observed=Y)
        return m.fit()

    fit = fitted(True)
    assert fit.predict("y", {"x": [3]}).variance == pytest.approx([9 * fit["w"].variance + 5])
    for rows in [3], [3, 4]:
        with pytest.raises(cavity.InvalidArgument, match="shape"):
            fitted(False).predict("y", {"x": rows})


def test_a_constraint_or_a_further_factor_leaves_the_name_to_its_unknown():
    m = cavity.Model()
    rain, x = m.bernoulli("rain", 0.2), m.normal("x", 0, 1)
    m.constrain(m.bernoulli("wet", np.where(rain, 0.9, 0.1)))
    m.normal(x, [1, 2, 3], 1)
    assert m.fit().summary()["mean"].to_dict() == pytest.approx({"rain": 0.18 / 0.26, "x": 1.5, "wet": 1})


def test_the_evidence_of_loadings_counts_both_their_signs():
    y = np.outer(np.linspace(-2, 2, 30), [1, -0.8]) + 0.3 * np.random.default_rng(0).normal(size=(30, 2))
    m = cavity.Model()
    m.normal("y", m.normal("factor", 0, 1, shape=(30, 1)) * m.normal("loading", 0, 1, shape=2), 0.5, observed=y)
    a, b = (own.ravel() for own in np.meshgrid(*[np.linspace(-3, 3, 300)] * 2))
    total = 0.25 + a**2 + b**2
    log = -(y**2).sum() * 2 + 2 * ((y @ [a, b]) ** 2).sum(0) / total - 15 * np.log(total / 4 * (2 * np.pi) ** 2)
    log += stats.norm.logpdf([a, b]).sum(0) + 2 * np.log(6 / 299)
    assert m.fit().log_evidence == pytest.approx(special.logsumexp(log), abs=0.02)


@pytest.mark.parametrize("kind", ["lines", "counts"])
def test_any_mixture_of_alike_components_is_seeded(kind):
    random, m = np.random.default_rng(0), cavity.Model()
    x, truth, z = random.uniform(1, 3, 80), np.arange(80) % 2, m.bernoulli("z", 0.5, shape=80)
    if kind == "lines":
        m.normal(
            "y", m.normal("u", 0, 5, shape=2)[z] * x, 0.5, observed=(1 + 2 * truth) * x + 0.5 * random.normal(size=80)
        )
    else:
        m.poisson("y", m.gamma("u", 1, 0.3, shape=2)[z], exposure=10, observed=random.poisson(10 + 20 * truth))
    fit = m.fit()
    assert "among which z[0] picks are alike" in fit.warnings[0]
    assert np.sort(fit["u"].mean) == pytest.approx([1, 3], abs=0.2)


def test_a_change_point_and_a_positive_factor_are_no_symmetries():
    m, y = cavity.Model(), np.r_[np.zeros(8), np.full(12, 3.0)]
    change = m.categorical("change", np.full(20, 0.05))
    m.normal("y", m.normal("level", 0, 5, shape=2)[np.arange(20) >= change], 2, observed=y)
    m.normal(
        "z", m.half_normal("size", 1, shape=(12, 1)) * m.normal("trait", 0, 1, shape=4), 1, observed=np.ones((12, 4))
    )
    fit = m.fit()
    steps = [np.equal.outer(*[np.arange(20) >= k] * 2) for k in range(20)]
    right = special.softmax([stats.multivariate_normal(cov=25 * own + np.eye(20) * 4).logpdf(y) for own in steps])
    assert fit.warnings == () and fit["change"].probabilities == pytest.approx(right)


@pytest.mark.parametrize("kind", ["ordinal", "softmax"])
def test_wide_priors_cost_a_reading_no_digits(kind):
    def slope(sd):
        m, x = cavity.Model(), np.linspace(-2, 2, 30)
        y = np.digitize(x + 1.5 * np.sin(np.arange(30) ** 2), [-0.7, 0.7])
        a, b = m.normal("a", 0, sd, shape=3), m.normal("b", 0, sd, shape=3)
        if kind == "ordinal":
            m.ordinal("y", a[0] + (b[2] - b[0]) * x, a[1:] + [-1, 1], observed=y)
        else:
            m.categorical("y", logit=a + x[:, None] * b, observed=y)
        return m.fit()[b[2] - b[0]]

    assert max(errors(slope(3e4), slope(300).mean, slope(300).sd)) < 1e-3


def test_a_reading_whose_differences_are_swamped_warns():
    graph = cavity.Graph()
    scores = [graph.add_variable() for _ in range(2)]
    graph.add_factor(cavity.Linear([1, -1], 0, 1), scores)
    graph.add_factor(cavity.GaussianPrior(0, 1e8), scores[0])
    graph.add_factor(cavity.Softmax(1), scores)
    assert "have lost digits" in cavity.infer(graph).warnings[0]


def test_a_level_that_is_never_seen_keeps_its_cut_points_in_order():
    m = cavity.Model()
    cuts = m.normal("cuts", [0, 0.1], 1)
    m.ordinal("y", 0, cuts, observed=[0, 2] * 5)
    a, b = np.meshgrid(*[np.linspace(-2, 2, 800)] * 2)
    log = normal(a, 0, 1) + normal(b, 0.1, 1) + 5 * (special.log_ndtr(a) + special.log_ndtr(-b))
    assert max(errors(m.fit()["cuts"], *moments(np.c_[a[a < b], b[a < b]], np.exp(log[a < b])))) < 0.03


def under(m, condition, state):
    with m.when(condition):
        return state()


REFUSALS = {
    "y: sd is -1, but must be positive": lambda m, x: m.normal("y", x, -1),
    "y: observed is nan at position 1.*leave out": lambda m, x: m.normal("y", x, 1, observed=[1, None, 2]),
    r"y: the shapes do not broadcast: mean has \(3,\), observed has \(2,\)": lambda m, x: m.normal(
        "y", x, 1, observed=[1, 2]
    ),
    r"y: observed gives it the shape \(3, 1\)": lambda m, x: m.normal("y", x, 1, observed=np.ones((3, 1))),
    "y: sd is x, which can be negative.*half_normal": lambda m, x: m.normal("y", 0, x),
    "y: an unknown sd must be .* half_normal": lambda m, x: m.normal("y", 0, np.exp(x)),
    "y: as a sd, s must be integrated out.*precision=": lambda m, x: m.normal("y", 0, m.half_normal("s", 1, shape=11)),
    "y: an unknown p must be a beta.*probit=": lambda m, x: m.bernoulli("y", x),
    "y: give just one of sd, variance, precision": lambda m, x: m.normal("y", 0),
    "y: the sum of p is 0.9": lambda m, x: m.categorical("y", [0.4, 0.5]),
    "y: observed is 2, but must be a whole number from 0 to 1": lambda m, x: m.bernoulli("y", 0.5, observed=2),
    "y: a count must be observed": lambda m, x: m.poisson("y", 3),
    "y: an unknown rate .* log_rate=": lambda m, x: m.poisson("y", x, observed=1),
    "y: rate is unknown, but must be numbers": lambda m, x: m.exponential("y", x),
    "p is a beta variable, which cannot be part of a sum": lambda m, x: m.normal("y", m.beta("p", 1, 1) + x, 1),
    "already has something named x": lambda m, x: m.normal("x", 0, 1),
    r"x\[3\]: the index 3 is beyond": lambda m, x: x[3],
    r"x\[z\]: the index has 2 states, but its axis has the length 3": lambda m, x: x[m.bernoulli("z", 0.5)],
    "neither true nor false yet": lambda m, x: 0 < x[0] < 1,
    "wrap that in model.data": lambda m, x: np.arange(2)[m.bernoulli("z", 0.5)],
    "np.cumsum is not known in a model": lambda m, x: np.cumsum(x),
    "no values make it true": lambda m, x: m.constrain(x > x[0]),
    "different models": lambda m, x: x + cavity.Model().normal("other", 0, 1),
    "equal with probability zero": lambda m, x: under(m, x == 1, list),
    "y: inner was declared under a when": lambda m, x: m.normal(
        "y", under(m, x[0] > 0, lambda: m.normal("inner", 0, 1)), 1
    ),
    "a when.. for each": lambda m, x: under(
        m, (z := m.categorical("z", [0.2, 0.3, 0.5])) > 0, lambda: under(m, z == 1, list)
    ),
    "a spread or a weight cannot be compared": lambda m, x: [
        m.normal("a", 0, s := m.half_normal("s", 1)),
        m.constrain(s > 1),
    ],
    "by its row numbers or by the labels": lambda m, x: m.normal("y", pd.Series([1, 2, 3]), 1, index=[2, 0, 1]),
    "have no order": lambda m, x: m.ordinal("y", x, [0, 1], observed=pd.Series([*"abc"], dtype="category")),
    "is not finite in": lambda m, x: m.fit()[np.log(x)],
    "after this fit": lambda m, x: m.fit()[x + m.normal("late", 0, 1)],
    r"Trials\(x\): variable 1 of 1 has family gaussian": lambda m, x: m.factor(cavity.Trials(1, 2), x),
    "each label once": lambda m, x: m.normal("y", 0, 1, index=["a", "a"]),
    "labels .* differ": lambda m, x: m.normal("a", 0, 1, index=[1, 2]) + m.normal("b", 0, 1, index=[2, 1]),
    "no data named z": lambda m, x: m.fit({"z": 1}),
    r"no unknown named xx \(did you mean x": lambda m, x: m.fit()["xx"],
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_be_expressed_is_refused_and_the_model_goes_on(message):
    m = cavity.Model()
    x = m.normal("x", 0, 1, shape=3)
    with pytest.raises(cavity.InvalidArgument, match=message):
        REFUSALS[message](m, x)
    m.normal("y", x, 1, observed=[2, 4, 6])
    assert m.fit()["x"].mean == pytest.approx([1, 2, 3])


def test_bad_new_data_name_the_line_that_takes_them():
    with pytest.raises(cavity.InvalidArgument, match="y: the shapes") as caught:
        line()[0].fit({"readings": [1, 2]})
    assert "test_language.py, line" in caught.value.__notes__[0]


def test_a_long_sum_from_a_loop_needs_no_recursion():
    m = cavity.Model()
    x, total = m.normal("x", 1, 1, shape=1500), 0
    for k in range(1500):
        total = total + x[k]
    m.normal("y", total, 1e-3, observed=0)
    assert m.fit()["x"].mean == pytest.approx(np.zeros(1500), abs=1e-6)
