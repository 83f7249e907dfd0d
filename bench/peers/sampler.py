"""Times mixed models beside NumPyro's NUTS, on seeded data, under the same priors, and on one core."""

import os
import time
from typing import Any

import numpy as np
from compare import require, show, timed

import cavity

WARM_UP, PART, ENOUGH = 500, 100, 400


def labels(random: np.random.Generator, latent: Any, trials: Any = 1) -> Any:
    return random.binomial(trials, 1 / (1 + np.exp(-latent)))


def seeds(random: np.random.Generator) -> tuple[dict[str, Any], list[str], list[str]]:
    """21 plates of seeds, with an effect for each."""
    kind, extract = np.arange(21) // 11, np.arange(21) % 2
    rows = {"level": np.ones(21), "kind": kind, "extract": extract, "both": kind * extract, "plate": np.arange(21)}
    rows["trials"] = random.integers(5, 80, 21)
    latent = -0.5 + 0.1 * kind + 1.3 * extract - 0.8 * rows["both"] + 0.3 * random.normal(size=21)
    return rows | {"y": labels(random, latent, rows["trials"])}, ["level", "kind", "extract", "both"], ["plate"]


def items(random: np.random.Generator) -> tuple[dict[str, Any], list[str], list[str]]:
    """1,000 students answer five items."""
    student, item = np.divmod(np.arange(5000), 5)
    fixed = {f"item{k}": (item == k).astype(float) for k in range(5)}
    latent = np.array([2.7, 1, 0.2, 1.3, 2.1])[item] + 0.75 * random.normal(size=1000)[student]
    return fixed | {"student": student, "y": labels(random, latent)}, list(fixed), ["student"]


def election(random: np.random.Generator, continuous: bool) -> tuple[dict[str, Any], list[str], list[str]]:
    """11,566 voters in five crossed groups. Without an income, their rows repeat."""
    count = 11566
    state = random.choice(49, count, p=random.dirichlet(np.full(49, 1.2)))
    age, school = random.integers(4, size=(2, count))
    groups = {"age": age, "school": school, "age_school": 4 * age + school, "state": state, "region": state % 5}
    black, female = (random.random((2, count)) < [[0.1], [0.58]]).astype(float)
    fixed = {"level": np.ones(count), "black": black, "female": female, "both": black * female}
    fixed["previous"] = random.normal(0.55, 0.06, 49)[state]
    if continuous:
        fixed["income"] = random.normal(size=count)
    latent = sum(
        values * weight for values, weight in zip(fixed.values(), [-1.5, -1.7, -0.1, -0.2, 3.5, 0.3], strict=False)
    )
    for levels, spread in zip(groups.values(), [0.15, 0.25, 0.15, 0.25, 0.3], strict=True):
        latent = latent + spread * random.normal(size=levels.max() + 1)[levels]
    return fixed | groups | {"y": labels(random, latent)}, list(fixed), list(groups)


def sample(rows: dict[str, Any], fixed: list[str], groups: list[str]) -> tuple[float, dict[str, Any]]:
    """One chain, with the effects in units of their spreads, until every coordinate has enough draws."""
    import jax
    import numpyro
    from numpyro import distributions
    from numpyro.diagnostics import effective_sample_size

    numpyro.enable_x64()
    features = np.column_stack([rows[name] for name in fixed])

    def model() -> None:
        latent = features @ numpyro.sample("fixed", distributions.Normal(0, 10).expand([len(fixed)]))
        for group in groups:
            levels, codes = np.unique(rows[group], return_inverse=True)
            spread = numpyro.sample(f"sd({group})", distributions.HalfNormal(1))
            latent += spread * numpyro.sample(group, distributions.Normal().expand([len(levels)]))[codes]
        numpyro.sample("y", distributions.BinomialLogits(latent, rows.get("trials", 1)), obs=rows["y"])

    kernel = numpyro.infer.NUTS(model)
    state = kernel.init(jax.random.PRNGKey(1), WARM_UP, model_args=(), model_kwargs={})

    def step(before: Any, _: None) -> tuple[Any, Any]:
        after = kernel.sample(before, (), {})
        return after, after.z

    advance = jax.jit(lambda first: jax.lax.scan(step, first, length=PART)).lower(state).compile()
    seconds = 0.0
    parts: list[Any] = []
    while True:
        started = time.perf_counter()
        state, part = jax.block_until_ready(advance(state))
        seconds += time.perf_counter() - started
        parts.append(part)
        if kept := parts[WARM_UP // PART :]:
            draws = {name: np.concatenate([one[name] for one in kept]) for name in part}
            if min(np.min(effective_sample_size(values[np.newaxis])) for values in draws.values()) >= ENOUGH:
                return seconds, draws


def compare(name: str, data: tuple[dict[str, Any], list[str], list[str]], target: float) -> None:
    rows, fixed, groups = data
    formula = " + ".join(["y ~ 0", *fixed, *(f"(1 | {group})" for group in groups)])
    priors = {"coefficients": cavity.GaussianPrior(0, 100), "spreads": cavity.GaussianPrior(0, 1)}
    trials = "trials" if "trials" in rows else None
    ours, fit = timed(lambda: cavity.mixed(formula, rows, "logistic", trials=trials, priors=priors, threads=1))
    seconds, draws = sample(rows, fixed, groups)
    theirs = np.column_stack([draws["fixed"], *(np.exp(draws[f"sd({group})"]) for group in groups)])
    gaps = (np.array(fit.to_dict()["mean"]) - theirs.mean(axis=0)) / theirs.std(axis=0)
    require(np.abs(gaps).max() < 0.1 + 3 / ENOUGH**0.5, f"the means of {name}")
    show(f"{name}: NUTS", seconds, ours, target)


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    compare("21 plates", seeds(np.random.default_rng(5)), 20)
    compare("5 items, 1,000 students", items(np.random.default_rng(6)), 20)
    compare("11,566 voters", election(np.random.default_rng(7), False), 100)
    compare("The same with a continuous covariate", election(np.random.default_rng(7), True), 20)
