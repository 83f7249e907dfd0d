"""The factors of statements about real numbers. Each function takes a vector of rows, each with its scope."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._factor import Factor
from .._factors import (
    BetaPrior,
    DirichletPrior,
    Exponential,
    GammaPrior,
    GaussianPrior,
    Interval,
    Laplace,
    Normal,
    StudentT,
    Switch,
    Table,
    Uniform,
)
from .assembly import Assembly
from .conversions import add_sums, as_sums, as_variables, conjugate, is_shared, with_one_selector
from .operations import subtract
from .values import (
    AnyValue,
    Between,
    Picked,
    Powers,
    Prior,
    Refusal,
    Sums,
    has_repeats,
    is_constant,
    mapped,
    positives,
    reals,
    rows_of,
)

#: The power of each kind of spread that is a variance.
_EXPONENTS = {"sd": 2.0, "variance": 1.0, "precision": -1.0, "scale": 2.0}


def spread(assembly: Assembly, kind: str, value: AnyValue, power: float = 1) -> tuple[Array, Powers | None]:
    """The variance to this power: numbers, and the parameters that stand for them if it is unknown."""
    exponent = _EXPONENTS[kind] * power
    if is_constant(value):
        return positives(kind, value) ** exponent, None
    if not isinstance(value, Powers):
        raise Refusal(
            f"an unknown {kind} must be a multiple or a power of one unknown with a fixed prior, such as "
            "half_normal, exponential, uniform or gamma"
            "; to pick among several, declare them as one array and index that"
        )
    if not value.source.is_positive:
        raise Refusal(f"{kind} is {value.source.name}, which can be negative; declare it with half_normal")
    assembly.as_parameter(value.source, f"a {kind}", "for many, give precision= an array of gamma variables")
    multiplier = positives(f"the multiplier of {value.source.name}", value.multiplier) ** exponent
    return np.ones(value.shape), replace(value, multiplier=multiplier, exponent=value.exponent * exponent)


def _bound(key: str, powers: Powers | None, rows: Array | None = None) -> dict[str, Powers]:
    return {} if powers is None else {key: powers if rows is None else rows_of(powers, rows)}


def _one_term(assembly: Assembly, sums: Sums, scopes: Array) -> tuple[Array, Array]:
    """Variables and constants whose differences are the sums, but for their signs."""
    tidy = sums.tidied()
    if tidy.ids.shape[1] == 1 and (abs(tidy.weights) == 1).all():
        return tidy.ids, -tidy.offset * tidy.weights[:, 0] + 0.0
    return as_variables(assembly, replace(tidy, offset=np.zeros(tidy.shape)), scopes)[:, None], -tidy.offset + 0.0


def normal(assembly: Assembly, subject: AnyValue, scopes: Array, mean: AnyValue, **given: AnyValue) -> None:
    ((kind, value),) = given.items()
    if isinstance(subject, Between):
        is_exact = subject.lower == subject.upper
        if is_exact.any():
            exact = {kind: rows_of(value, is_exact)}
            normal(assembly, subject.lower[is_exact], scopes[is_exact], rows_of(mean, is_exact), **exact)
        rows = ~is_exact & (np.isfinite(subject.lower) | np.isfinite(subject.upper))
        variance, powers = spread(assembly, kind, value)
        ids = as_variables(assembly, rows_of(as_sums(assembly, mean, "mean"), rows), scopes[rows])[:, None]
        keys = {"lower": subject.lower[rows], "upper": subject.upper[rows], "noise_variance": variance[rows]}
        assembly.factors(Interval, ids, scopes[rows], None, _bound("noise_variance", powers, rows), **keys)
        return
    if is_constant(subject):
        reals("observed", subject)
    residual = as_sums(assembly, subtract(assembly, subject, as_sums(assembly, mean, "mean"))).tidied()
    varies = residual.terms > 0
    if kind == "precision" and (gammas := conjugate(assembly, value, "gamma")) is not None:
        ids, centres = _one_term(assembly, rows_of(residual, varies), scopes[varies])
        assembly.factors(Normal, np.c_[ids, gammas[varies]], scopes[varies], None, None, mean=centres)
        fixed, ids = residual.offset[~varies], gammas[~varies, None]
        assembly.factors(lambda value: Normal(value, 0), ids, scopes[~varies], None, None, value=fixed)
        return
    variance, powers = spread(assembly, kind, value)
    if varies.any():
        sums, own = rows_of(residual, varies), scopes[varies]
        if own.any() and not is_shared(own):
            ids, centres = _one_term(assembly, sums, own)
            sums = replace(Sums.of(ids[:, 0]), offset=-centres)
        add_sums(assembly, sums, own, variance[varies], _bound("variance", powers, varies))
    if not varies.all():
        # A factor needs a variable. The density of a constant is that of two steps, each of half the variance.
        own, middle = scopes[~varies], assembly.variables(scopes[~varies])[:, None]
        halved = _bound("variance", powers and replace(powers, multiplier=powers.multiplier / 2), ~varies)
        for end in np.zeros(len(own)), residual.offset[~varies]:
            assembly.factors(GaussianPrior, middle, own, None, halved, mean=end, variance=variance[~varies] / 2)


def switch(assembly: Assembly, subject: AnyValue, scopes: Array, mean: AnyValue, **given: AnyValue) -> bool:
    """A normal whose mean or spread is picked, as one Switch. False if gates must hold it."""
    ((kind, value),) = given.items()
    if isinstance(subject, Between | Picked):
        return False
    picks = with_one_selector(assembly, [own for own in (mean, value) if isinstance(own, Picked)])
    if len(scopes) > 1 and (picks[0].selector == picks[0].selector[0]).all():
        return False  # One gate on all the rows keeps their correlations.
    selector, shape = picks[0].selector, (len(scopes), picks[0].states)
    spreads = (
        picks[-1].options
        if isinstance(value, Picked)
        else mapped(value, lambda own: np.repeat(own[:, None], shape[1], 1))
    )
    keys, columns, shared, powers = dict[str, Array](), list[Array](), "nothing", None
    gammas = conjugate(assembly, spreads, "gamma") if kind == "precision" else None
    if gammas is not None and not isinstance(value, Picked):
        gammas, shared = gammas[:, :1], "precision"
    if gammas is None:
        keys["precisions"], powers = spread(assembly, kind, spreads, -1)
    elif has_repeats(gammas).any():
        return False
    means = picks[0].options if isinstance(mean, Picked) else mean
    if is_constant(means):
        keys["means"] = np.broadcast_to(reals("mean", means).reshape(len(scopes), -1), shape)
    elif isinstance(mean, Picked):
        columns.append(as_variables(assembly, means, scopes, distinct=True))
    else:
        columns, shared = [as_variables(assembly, means, scopes)[:, None]], "mean"
    columns += [] if gammas is None else [gammas]
    if is_constant(subject) and columns:
        keys["value"] = reals("observed", subject)
    else:
        columns.insert(0, as_variables(assembly, subject, scopes)[:, None])
    variables = np.concatenate([selector[:, None], *columns], 1)
    if has_repeats(variables).any():
        raise Refusal("it is among the options for its own mean")
    assembly.factors(
        lambda **own: Switch(shared=shared, **own), variables, scopes, None, _bound("precisions", powers), **keys
    )
    return True


def _scaled(make: Callable[..., Factor]) -> Callable[..., None]:
    def add(assembly: Assembly, subject: AnyValue, scopes: Array, mean: AnyValue, scale: AnyValue, **more: Any) -> None:
        if isinstance(subject, Between):
            raise Refusal("only a normal can be censored")
        if is_constant(subject):
            reals("observed", subject)
        residual = as_sums(assembly, subtract(assembly, subject, as_sums(assembly, mean, "mean")))
        (ids, centres), (numbers, powers) = _one_term(assembly, residual, scopes), spread(assembly, "scale", scale, 0.5)
        keys = {key: positives(key, own) for key, own in more.items()}
        assembly.factors(make, ids, scopes, None, _bound("scale", powers), location=centres, scale=numbers, **keys)

    return add


def student_t(assembly: Assembly, subject: AnyValue, scopes: Array, **given: AnyValue) -> None:
    _scaled(StudentT)(assembly, subject, scopes, **given)


def laplace(assembly: Assembly, subject: AnyValue, scopes: Array, **given: AnyValue) -> None:
    _scaled(Laplace)(assembly, subject, scopes, **given)


def dirichlet(assembly: Assembly, subject: AnyValue, scopes: Array, concentration: AnyValue) -> None:
    numbers = positives("concentration", concentration)
    assembly.factors(DirichletPrior, subject.ids[:, None], scopes, None, None, concentration=numbers)


def fixed_prior(distribution: str, given: dict[str, AnyValue]) -> Prior:
    """Of a distribution whose arguments are all numbers. Its start is typical, and not zero."""
    numbers = {
        key: (reals if key in ("mean", "lower", "upper") else positives)(key, value) for key, value in given.items()
    }
    first, *rest = numbers.values()
    if distribution in ("normal", "half_normal"):
        variance = [*numbers.values()][-1] ** _EXPONENTS[[*numbers][-1]]
        mean, is_half = numbers.get("mean", 0 * variance), distribution == "half_normal"
        keys = {"mean": mean, "variance": variance}
        return Prior(GaussianPrior, keys, mean + 0.37 * variance**0.5, 0 if is_half else -np.inf, is_halved=is_half)
    if distribution in ("student_t", "laplace", "half_student_t"):
        is_half = distribution == "half_student_t"
        keys = {"location": numbers.pop("mean", 0 * first), **numbers}
        start, make = keys["location"] + 0.37 * keys["scale"], Laplace if distribution == "laplace" else StudentT
        return Prior(make, keys, start, 0 if is_half else -np.inf, is_halved=is_half)
    if distribution == "uniform":
        reals("upper", rest[0], "above lower", lambda x: x > first)
        return Prior(Uniform, numbers, first + 0.537 * (rest[0] - first), first, rest[0])
    if distribution == "exponential":
        return Prior(Exponential, numbers, 0.5 / first, 0)
    if distribution == "gamma":
        return Prior(GammaPrior, {"shape": first, "rate": rest[0]}, first / rest[0], 0, family="gamma")
    return Prior(BetaPrior, numbers, first / (first + rest[0]), 0, 1, "beta")


def add_prior(assembly: Assembly, prior: Prior, ids: Array, scopes: Array) -> None:
    assembly.factors(prior.make, ids[:, None], scopes, None, None, **prior.keys)
    if prior.is_halved:
        assembly.factors(lambda: Interval(lower=0), ids[:, None], scopes)
        assembly.factors(lambda: Table([2]), assembly.variables(scopes, "categorical")[:, None], scopes)
