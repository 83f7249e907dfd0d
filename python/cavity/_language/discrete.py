"""The factors of statements about labels and counts, and of constraints. Each takes rows, as in `reals`."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._factor import Factor
from .._factors import (
    BernoulliDraw,
    Binomial,
    CategoricalDraw,
    CategoricalPrior,
    Count,
    Discrete,
    Indicator,
    Interval,
    Logistic,
    Multinomial,
    Ordinal,
    Poisson,
    Probit,
    Softmax,
    Table,
    Trials,
)
from .assembly import Assembly
from .conversions import add_sums, as_event, as_sums, as_variables, conjugate, fix, require_smooth
from .operations import subtract
from .values import (
    AnyValue,
    Handles,
    Picked,
    Powers,
    Range,
    Refusal,
    Sums,
    counts,
    flattened,
    has_repeats,
    is_constant,
    mapped,
    positives,
    reals,
    reshaped,
    rows_of,
    taken,
)

LINKS = {"probit": "probit", "logit": "logistic"}


def _chances(values: AnyValue, is_bit: bool) -> Array:
    """With the states last."""
    chances = reals("p", values, "from 0 to 1", lambda x: (x >= 0) & (x <= 1))
    if is_bit:
        return np.stack([1 - chances, chances], -1)
    reals("the sum of p", chances.sum(-1), "1", lambda x: abs(x - 1) < 1e-6)
    return chances


def _refuse_chance(value: AnyValue, is_bit: bool) -> Refusal:
    what = value.source.name if isinstance(value, Powers) else "that"
    if is_bit:
        return Refusal(
            f"an unknown p must be a beta variable that is only used as a chance, but {what} is not; beta(name, 1, 1) "
            "is uniform, and probit= and logit= take any real number"
            "; to pick among several, declare them as one array and index that"
        )
    return Refusal(f"an unknown p must be a dirichlet variable, but {what} is not; logit= takes any real numbers")


def _draw(assembly: Assembly, subject: AnyValue, scopes: Array, variables: Array, is_bit: bool) -> None:
    make = BernoulliDraw if is_bit else CategoricalDraw
    if is_constant(subject):
        assembly.factors(make, variables, scopes, subject)
    else:
        assembly.factors(make, np.c_[variables, subject.ids], scopes)


def _by_chances(assembly: Assembly, subject: AnyValue, scopes: Array, p: AnyValue, is_bit: bool) -> None:
    if is_constant(p):
        chances = _chances(p, is_bit)
        ids = assembly.variables(scopes, "categorical", chances.shape[1]) if is_constant(subject) else subject.ids
        assembly.factors(CategoricalPrior, ids[:, None], scopes, None, None, probabilities=chances)
        if is_constant(subject):
            fix(assembly, ids, np.eye(chances.shape[1])[subject], scopes)
    elif (rows := conjugate(assembly, p, "beta" if is_bit else "dirichlet")) is None:
        raise _refuse_chance(p, is_bit)
    elif not is_constant(subject):
        _draw(assembly, subject, scopes, rows[:, None], is_bit)
    elif is_bit:
        assembly.factors(lambda label: Trials(label, 1), rows[:, None], scopes, subject)
    else:
        assembly.factors(lambda label: Multinomial(np.eye(p.states)[label]), rows[:, None], scopes, subject)


def picked_chances(assembly: Assembly, subject: AnyValue, scopes: Array, distribution: str, **given: AnyValue) -> bool:
    """Chances that are picked, as one table or draw. False if neither can hold them."""
    p, is_bit = given.get("p"), distribution == "bernoulli"
    if not isinstance(p, Picked) or distribution == "binomial":
        return False
    selector = p.selector.reshape(len(scopes), -1)
    if (selector != selector[:, :1]).any() or (not is_constant(subject) and (subject.ids == selector[:, 0]).any()):
        raise Refusal("each row of p must be picked as a whole, and by another variable than itself")
    if is_constant(p.options):
        table = _chances(p.options if is_bit else np.moveaxis(p.options, 1, 2), is_bit)
        if is_constant(subject):
            values = table[np.arange(len(table)), :, subject]
            positives("the greatest chance of what is observed", values.max(1))
            assembly.factors(Table, selector[:, :1], scopes, None, None, values=values)
        else:
            values = table.reshape(len(table), -1)
            assembly.factors(Table, np.c_[selector[:, 0], subject.ids], scopes, None, None, values=values)
        return True
    rows = conjugate(assembly, p.options, "beta" if is_bit else "dirichlet")
    if rows is None or has_repeats(rows).any():
        return False
    _draw(assembly, subject, scopes, np.c_[selector[:, 0], rows], is_bit)
    return True


def _by_cases(assembly: Assembly, add: Any, subject: Handles, scopes: Array, **given: AnyValue) -> None:
    """A label that is unknown gates what each of its states would read."""
    for state in range(subject.states):
        add(assembly, np.full(len(scopes), state), assembly.scope(scopes, subject.ids, state), **given)


def bernoulli(assembly: Assembly, subject: AnyValue, scopes: Array, **given: AnyValue) -> None:
    ((kind, value),) = given.items()
    if kind == "p":
        return _by_chances(assembly, subject, scopes, value, True)
    ids = as_variables(assembly, as_sums(assembly, value, kind), scopes)
    if is_constant(subject):
        assembly.factors(Probit if kind == "probit" else Logistic, ids[:, None], scopes, subject)
    elif kind == "probit":
        assembly.factors(lambda: Indicator(noise_variance=1), np.c_[ids, subject.ids], scopes)
    else:
        for state in range(2):
            within = assembly.scope(scopes, subject.ids, state)
            assembly.factors(Logistic, ids[:, None], within, np.full(len(ids), state))


def categorical(assembly: Assembly, subject: AnyValue, scopes: Array, **given: AnyValue) -> None:
    if "p" in given:
        return _by_chances(assembly, subject, scopes, given["p"], False)
    if not is_constant(subject):
        return _by_cases(assembly, categorical, subject, scopes, **given)
    assembly.factors(Softmax, softmax_variables(assembly, scopes, given["logit"]), scopes, subject)


def _differences(assembly: Assembly, scopes: Array, values: AnyValue, origins: AnyValue) -> Array:
    """A reading sees only these. What its variables have in common may be so unsure that it would swamp them."""
    gaps = subtract(assembly, as_sums(assembly, values), reshaped(as_sums(assembly, origins), (len(scopes), 1)))
    return as_variables(assembly, gaps, scopes, distinct=True)


def softmax_variables(assembly: Assembly, scopes: Array, scores: AnyValue) -> Array:
    if scores.shape[1] > 33:
        raise Refusal(f"it has {scores.shape[1]} classes, but a softmax takes at most 33; a dirichlet takes any number")
    sums = as_sums(assembly, scores)
    return _differences(assembly, scopes, sums, mapped(sums, lambda array: array[:, 0]))


def ordinal_variables(assembly: Assembly, scopes: Array, location: AnyValue, cuts: AnyValue) -> Array:
    """The cut points of a location of zero."""
    return _differences(assembly, scopes, cuts, location)


def ordinal(
    assembly: Assembly, subject: AnyValue, scopes: Array, location: AnyValue, cuts: AnyValue, link: str
) -> None:
    if is_constant(cuts):
        reals("a step from one cut point to the next", np.diff(reals("cuts", cuts)), "positive", lambda x: x > 0)
    if not is_constant(subject):
        return _by_cases(assembly, ordinal, subject, scopes, location=location, cuts=cuts, link=link)
    if is_constant(cuts) and link == "probit":
        bounds = np.pad(cuts.astype(float), [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        lower, upper = (bounds[np.arange(len(bounds)), subject + side] for side in (0, 1))
        ids = as_variables(assembly, location, scopes)[:, None]
        return assembly.factors(
            lambda **own: Interval(noise_variance=1, **own), ids, scopes, None, None, lower=lower, upper=upper
        )
    ids = ordinal_variables(assembly, scopes, location, cuts)
    assembly.factors(lambda level: Ordinal(level, link, 0), ids, scopes, subject)
    if isinstance(cuts, Powers | Sums) and (scopes == scopes[0]).all():
        _order_unseen(assembly, as_sums(assembly, cuts), subject, scopes[0])


def _order_unseen(assembly: Assembly, cuts: Sums, levels: Array, scope: int) -> None:
    """A level that is observed keeps its two cut points in order. The others need a constraint."""
    upper, lower = cuts.mapped(lambda array: array[:, 1:]), cuts.mapped(lambda array: array[:, :-1])
    gaps = flattened(upper.plus(lower.times(-1))).tidied()
    _, firsts, which = np.unique(np.c_[gaps.ids, gaps.weights, gaps.offset], True, True, axis=0)
    is_seen = (levels[:, None] == np.arange(1, cuts.shape[1])).ravel() | (gaps.terms == 0)
    unseen = taken(gaps, np.delete(firsts, which.ravel()[is_seen]))
    if count := len(unseen.offset):
        constrain(assembly, Range(np.zeros(count), np.full(count, np.inf), unseen), np.full(count, scope))


def _observed(subject: AnyValue) -> AnyValue:
    if subject is None or not is_constant(subject):
        raise Refusal("a count must be observed; an unknown one can be a categorical, and a fit can predict() counts")
    return subject


def binomial(assembly: Assembly, subject: AnyValue, scopes: Array, trials: AnyValue, **given: AnyValue) -> None:
    ((kind, value),) = given.items()
    trials = counts("trials", trials)
    pairs, kinds = np.unique(np.c_[counts("observed", _observed(subject), trials), trials], axis=0, return_inverse=True)
    if kind == "p" and is_constant(value):
        chances = reals("p", value, "above 0 and below 1", lambda x: (x > 0) & (x < 1))
        kind, value = "logit", np.log(chances / (1 - chances))
    ids = conjugate(assembly, value, "beta") if kind == "p" else as_variables(assembly, value, scopes)
    if ids is None:
        raise _refuse_chance(value, True)

    def make(row: int) -> Factor:
        successes, count = pairs[row].tolist()
        return Trials(successes, count) if kind == "p" else Binomial(successes, count, LINKS[kind])

    assembly.factors(make, ids[:, None], scopes, kinds.ravel())


def poisson(assembly: Assembly, subject: AnyValue, scopes: Array, exposure: AnyValue, **given: AnyValue) -> None:
    ((kind, value),) = given.items()
    events, exposure = counts("observed", _observed(subject)), positives("exposure", exposure)
    if kind == "rate" and (ids := conjugate(assembly, value, "gamma", scaled=True)) is not None:
        exposure = exposure * positives("the multiplier of rate", value.multiplier)
        return assembly.factors(Count, ids[:, None], scopes, events, None, exposure=exposure)
    if kind == "rate" and not is_constant(value):
        raise Refusal(
            "an unknown rate must be a gamma variable, or a multiple of one; log_rate= takes any real number"
            "; to pick among several, declare them as one array and index that"
        )
    ids = as_variables(assembly, np.log(positives("rate", value)) if kind == "rate" else value, scopes)
    assembly.factors(Poisson, ids[:, None], scopes, events, None, exposure=exposure)


def constrain(assembly: Assembly, condition: AnyValue, scopes: Array) -> None:
    if is_constant(condition) and not counts("the condition", condition, 1).all() and not scopes.any():
        raise Refusal("the data make it false")
    if not isinstance(condition, Range):
        event = as_event(assembly, condition)
        if not event.marks.any(1).all():
            raise Refusal("no state makes it true")
        return fix(assembly, event.ids, event.marks, scopes)
    sums = condition.sums.tidied()
    if not (varies := sums.terms > 0).all():
        if not (varies | ((condition.lower < sums.offset) & (sums.offset < condition.upper))).all():
            raise Refusal("no values make it true at some positions; leave those out")
        return constrain(assembly, rows_of(condition, varies), scopes[varies]) if varies.any() else None
    require_smooth(assembly, sums)
    terms, is_equality = sums.terms, condition.lower == condition.upper
    if (rows := is_equality & (terms > 1)).any():
        gaps = rows_of(replace(sums, offset=sums.offset - condition.lower), rows)
        add_sums(assembly, gaps, scopes[rows], np.zeros(rows.sum()), {})
    ids = np.full(len(terms), -1)
    ids[~rows] = as_variables(assembly, rows_of(sums, ~rows), scopes[~rows])
    is_point, is_open = is_equality & ~rows, ~is_equality
    assembly.factors(
        Discrete, ids[is_point, None], scopes[is_point], None, None, values=condition.lower[is_point, None]
    )
    keys = {"lower": condition.lower[is_open], "upper": condition.upper[is_open]}
    assembly.factors(Interval, ids[is_open, None], scopes[is_open], None, None, **keys)
