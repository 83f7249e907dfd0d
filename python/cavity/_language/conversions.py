"""From one kind of value to another, with whatever helper variables that takes."""

from itertools import combinations
from typing import Any

import numpy as np

from .._arrays import Array
from .._factor import Function
from .._factors import GaussianPrior, Indicator, Linear, MixtureComponent, Switch, Table
from .assembly import Assembly
from .picks import Factored
from .values import (
    AnyValue,
    Event,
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
    reals,
    reshaped,
    rows_of,
    taken,
)

_INSTEAD = {
    "beta": "it can be a chance, a spread or a weight; for sums, put a normal through probit= or logit=",
    "gamma": "it can be a precision, a rate, a spread or a weight; for sums, use half_normal or exponential",
    "dirichlet": "it can only give the probabilities of a categorical",
}


def add_sums(assembly: Assembly, sums: Sums, scopes: Array, variance: Array, bound: dict[str, Powers]) -> None:
    """N(sum; 0, variance) on each of a vector of tidy sums, none of which is constant."""
    if sums.ids.shape[1] == 1 and (abs(sums.weights) == 1).all() and variance.all():
        mean = -sums.offset * sums.weights[:, 0] + 0.0
        assembly.factors(GaussianPrior, sums.ids, scopes, None, bound, mean=mean, variance=variance)
        return
    terms = sums.terms
    is_ragged = terms.min() < sums.ids.shape[1]
    keys = {"weights": np.where(sums.ids < 0, np.nan, sums.weights) if is_ragged else sums.weights}
    keys |= {"mean": 0.0 - sums.offset, "variance": variance}
    assembly.factors(lambda *_, **own: Linear(**own), sums.ids, scopes, terms if is_ragged else None, bound, **keys)


def as_sums(assembly: Assembly, value: AnyValue, what: str = "a term") -> Sums:
    if isinstance(value, Sums):
        return value
    if is_constant(value):
        return Sums.constant(reals(what, value))
    if isinstance(value, Powers):
        return Sums.of(_copies(assembly, value)[value.positions]).times(value.multiplier)
    if isinstance(value, Handles) and value.family != "categorical":
        raise Refusal(f"{what} is a {value.family} variable, which cannot be part of a sum; {_INSTEAD[value.family]}")
    picks = factored(assembly, value, what)
    out, varying = np.full(picks.shape, -1), rows_of(picks, picks.scale != 0)
    out[picks.scale != 0] = assembly.once(
        lambda rows: _picked_variables(assembly, taken(varying.unit, rows)), varying.keys, "pick", picks.unit.states
    )
    return reshaped(picks.common.plus(Sums.of(out).times(picks.scale)), value.shape)  # type: ignore[no-any-return]


def factored(assembly: Assembly, value: AnyValue, what: str) -> Factored:
    picked = flattened(as_picked(assembly, value))
    return Factored.of(picked.selector, as_sums(assembly, picked.options, what))


def _picked_variables(assembly: Assembly, picked: Picked) -> Array:
    selector = picked.selector[:, None]
    if not picked.options.ids.size:
        scopes, means = assembly.scope_of(selector), picked.options.offset
        out = assembly.variables(scopes)
        assembly.factors(MixtureComponent, np.c_[selector, out], scopes, means=means, variances=np.zeros(means.shape))
        assembly.numbers_picked.update(
            zip(out.tolist(), zip(picked.selector.tolist(), means, strict=True), strict=True)
        )
        return out
    options = as_variables(assembly, picked.options, distinct=True)
    scopes = assembly.scope_of(np.c_[selector, options])
    out, sharp = assembly.variables(scopes), Switch(precisions=[1 / assembly.sharp_variance] * picked.states)
    assembly.factors(lambda: sharp, np.c_[selector, out, options], scopes)
    return out


def _copies(assembly: Assembly, powers: Powers) -> Array:
    """A Gaussian variable for that power of each of the source's unknowns."""
    source, exponent = powers.source, powers.exponent
    if exponent not in source.copies:
        source.copies[exponent] = _copy(assembly, powers)
    return source.copies[exponent]


def _copy(assembly: Assembly, powers: Powers) -> Array:
    source, count = powers.source, powers.source.ids.size
    scopes, every = assembly.scopes_of_source(source), Powers(np.arange(count), np.ones(count), source)
    if source.name in assembly.parameters:
        out, bound = assembly.variables(scopes), Powers(every.positions, every.multiplier, source, powers.exponent)
        assembly.factors(lambda: GaussianPrior(0, assembly.sharp_variance), out[:, None], scopes, None, {"mean": bound})
        assembly.copied.update(out.tolist())
    elif powers.exponent != 1:
        base, out = _copies(assembly, every), assembly.variables(scopes)
        assembly.factors(lambda: Function(f"x1 ^ {powers.exponent!r}"), np.c_[base, out], scopes)
    elif source.family == "gaussian":
        out = source.ids
    elif assembly.fitted is not None:
        out, (mean, variance) = assembly.variables(scopes), assembly.fitted(source.ids)
        assembly.factors(GaussianPrior, out[:, None], scopes, None, None, mean=mean, variance=variance)
    else:
        cause = f"{source.name} is a {source.family} variable, which cannot be part of a sum; {_INSTEAD[source.family]}"
        out = assembly.variables(scopes)
        assembly.barred |= dict.fromkeys(out.tolist(), cause)
    return out


def as_variables(assembly: Assembly, value: AnyValue, user: Array | None = None, distinct: bool = False) -> Array:
    """A Gaussian variable for each element. With `distinct`, none is twice in a row of a matrix.

    `user` gives the scopes of the rows that will use them. A helper belongs in a scope that has many, where its
    factors are joined, and outside one that has only its row, which then shares a single variable.
    """
    sums = flattened(as_sums(assembly, value)).tidied()
    terms = sums.terms
    ids = sums.ids[:, 0].copy() if sums.ids.shape[1] else np.full(len(terms), -1)
    helped = (terms != 1) | (sums.offset != 0) | (sums.weights[:, :1] != 1).any(1)
    if distinct:
        own = np.where(helped, -1 - np.arange(len(ids)), ids).reshape(value.shape)
        helped |= np.repeat(has_repeats(own), value.shape[1])
    if helped.any():
        scopes = assembly.scope_of(sums.ids)
        if user is not None and is_shared(user):
            scopes = np.repeat(user, len(ids) // len(user))
        ids[helped] = assembly.variables(rows_of(scopes, helped))
        for rows, is_number in (helped & (terms > 0), False), (helped & (terms == 0), True):
            if rows.any():
                own, part = rows_of(ids, rows), rows_of(sums, rows)
                whole = Sums(np.zeros(len(own)), own[:, None], np.broadcast_to(-1.0, (len(own), 1)))
                whole = whole.plus(Sums.constant(part.offset) if is_number else part)
                variance = assembly.sharp_variances(part.offset) if is_number else np.broadcast_to(0.0, len(own))
                add_sums(assembly, whole, rows_of(scopes, rows), variance, {})
    return ids.reshape(value.shape)


def as_arguments(assembly: Assembly, sums: Sums) -> Array:
    """A Gaussian variable for each of a vector of tidy sums, and the same one for those that are equal."""
    rows = np.c_[sums.ids, sums.weights, sums.offset]
    return assembly.once(lambda new: as_variables(assembly, taken(sums, new)), rows, "sum")


def is_shared(scopes: Array) -> bool:
    """Whether several of these rows lie in one gate's branch."""
    return bool(scopes.any()) and len(np.unique(scopes)) < len(scopes)


def conjugate(assembly: Assembly, value: AnyValue, family: str, scaled: bool = False) -> Array | None:
    """The ids, if the value is just variables of this family, or with `scaled` their multiples."""
    if isinstance(value, Handles):
        return value.ids if value.family == family else None
    if not isinstance(value, Powers) or value.source.family != family or value.source.name in assembly.parameters:
        return None
    return value.ids if value.is_plain or (scaled and value.exponent == 1) else None


def state_numbers(what: str, values: AnyValue, states: int, names: tuple[Any, ...] | None) -> Array:
    """From the states' names, if they have any."""
    if names is None:
        return counts(what, values, states - 1)
    numbers = {name: k for k, name in enumerate(names)}
    try:
        return np.array([numbers[label] for label in values.ravel().tolist()], int).reshape(values.shape)
    except KeyError as error:
        raise Refusal(f"{what} holds {error}, but must be among the states {list(names)}") from None


def fix(assembly: Assembly, ids: Array, marks: Array, scopes: Array) -> None:
    """Rules out the states of categorical variables that are not marked."""
    assembly.factors(Table, ids[:, None], scopes, None, None, values=marks.astype(float))


def tabulated(assembly: Assembly, inputs: Array, table: Array, states: int) -> Array:
    """A categorical variable for each row of inputs, whose state the row's table gives for each joint state."""
    table = np.broadcast_to(table, (len(inputs), *table.shape[1:]))
    for i, j in combinations(range(inputs.shape[1]), 2):
        if (is_same := inputs[:, i] == inputs[:, j]).any():
            out, diagonal = np.empty(len(inputs), int), np.moveaxis(table[is_same].diagonal(0, 1 + i, 1 + j), -1, 1 + i)
            out[is_same] = tabulated(assembly, np.delete(inputs[is_same], j, 1), diagonal, states)
            out[~is_same] = tabulated(assembly, inputs[~is_same], table[~is_same], states)
            return out
    table = table.reshape(len(inputs), np.prod(table.shape[1:]))

    def make(rows: Array) -> Array:
        scopes, values = assembly.scope_of(inputs[rows]), np.eye(states)[table[rows]].reshape(len(rows), -1)
        out = assembly.variables(scopes, "categorical", states)
        assembly.factors(Table, np.c_[inputs[rows], out], scopes, None, None, values=values)
        return out

    return assembly.once(make, np.c_[inputs, table], "table", inputs.shape[1], states)


def require_smooth(assembly: Assembly, sums: Sums) -> None:
    """A sharp condition on parameters alone would cut their integral where its rule cannot follow."""
    if assembly.statement and assembly.copied and np.isin(sums.ids, [-1, *assembly.copied]).all(1).any():
        raise Refusal(
            "a spread or a weight cannot be compared within a model, as it is integrated out; give it the bounds in "
            "its prior, with uniform(), or ask a fit for the probability"
        )


def _indicated(assembly: Assembly, flat: Range) -> Event:
    """A comparison and its opposite, however they are written, are the two states of one bit."""
    if (flat.lower == flat.upper).any():
        raise Refusal("real numbers are equal with probability zero; constrain() can make them so, or use < and >")
    sums = flat.sums.tidied()
    require_smooth(assembly, sums)
    sign = np.where(sums.weights[:, :1].sum(1) < 0, -1, 1)
    lower, upper = np.sort(sign * np.array([flat.lower - sums.offset, flat.upper - sums.offset]), 0) + 0.0
    is_below = np.isinf(lower) & np.isfinite(upper)
    lower, upper = np.where(is_below, upper, lower), np.where(is_below, np.inf, upper)
    sums = Sums(np.zeros(sums.shape), sums.ids, sums.weights * sign[:, None] + 0.0)
    inputs, is_number = np.full(sums.shape, -1), sums.terms == 0
    inputs[~is_number] = as_arguments(assembly, rows_of(sums, ~is_number))

    def make(rows: Array) -> Array:
        scopes = assembly.scope_of(inputs[rows, None])
        out = assembly.variables(scopes, "categorical", 2)
        own, known = ~is_number[rows], rows[is_number[rows]]
        keys = {"lower": lower[rows[own]], "upper": upper[rows[own]]}
        assembly.factors(Indicator, np.c_[inputs[rows], out][own], scopes[own], None, None, **keys)
        is_true = (lower[known] < 0) & (upper[known] > 0)
        fix(assembly, out[~own], np.c_[~is_true, is_true], scopes[~own])
        return out

    return Event(assembly.once(make, np.c_[inputs, lower, upper], "indicator"), np.c_[is_below, ~is_below])


def as_event(assembly: Assembly, value: AnyValue) -> Event:
    if isinstance(value, Event):
        return value
    if isinstance(value, Range):
        return reshaped(_indicated(assembly, flattened(value)), value.shape)  # type: ignore[no-any-return]
    if isinstance(value, Picked) and is_constant(value.options) and value.options.dtype.kind == "b":
        return Event(value.selector, value.options)
    bits = as_categorical(assembly, value)
    if bits.states != 2:
        raise Refusal(f"a categorical of {bits.states} states is not true or false; compare it with one, as z == 1")
    return Event(bits.ids, np.broadcast_to([False, True], (*bits.shape, 2)))


def as_categorical(assembly: Assembly, value: AnyValue, states: int = 2) -> Handles:
    """A condition becomes a bit, and a constant a variable of so many states that is fixed."""
    if isinstance(value, Handles) and value.family == "categorical":
        return value
    flat = flattened(as_event(assembly, value) if isinstance(value, Range) else value)
    if isinstance(flat, Event):
        is_bit = flat.marks.shape[1] == 2 and (flat.marks == [False, True]).all()
        ids, states = flat.ids if is_bit else tabulated(assembly, flat.ids[:, None], flat.marks.astype(int), 2), 2
    elif isinstance(value, Picked) and is_constant(value.options):
        table = counts("an option", flat.options)
        states = max(states, int(table.max()) + 1)
        ids = tabulated(assembly, flat.selector[:, None], table, states)
    elif is_constant(value):
        scopes = np.zeros(flat.shape, int)
        ids = assembly.variables(scopes, "categorical", states)
        fix(assembly, ids, np.eye(states)[counts("a constant", flat, states - 1)], scopes)
    else:
        raise Refusal("it is neither a condition nor categorical; a comparison, as x > 0, makes a real number one")
    return Handles(ids.reshape(value.shape), "categorical", states)


def as_picked(assembly: Assembly, value: AnyValue) -> Picked:
    """A categorical variable picks its own number, and a condition 0 or 1."""
    if isinstance(value, Picked):
        return value
    if isinstance(value, Event | Range):
        event = as_event(assembly, value)
        return Picked(event.ids, event.marks.astype(float))
    own = as_categorical(assembly, value)
    return Picked(own.ids, np.broadcast_to(np.arange(own.states), (*own.shape, own.states)))


def with_one_selector(assembly: Assembly, picks: list[Picked]) -> list[Picked]:
    """The same values, of one shape, as picked by one variable that has a state for each of their joint states."""
    distinct: list[Picked] = []
    places = []
    for own in picks:
        same = [k for k, other in enumerate(distinct) if np.array_equal(own.selector, other.selector)]
        places.append(same[0] if same else len(distinct))
        distinct += [] if same else [own]
    if len(distinct) == 1:
        return picks
    sizes, shape = [own.states for own in distinct], picks[0].shape
    rows, every = np.stack([own.selector.ravel() for own in distinct], 1), np.arange(np.prod(sizes))
    selector = tabulated(assembly, rows, every.reshape(1, *sizes), len(every)).reshape(shape)
    parts = np.unravel_index(every, sizes)
    return [Picked(selector, _reordered(own, parts[place])) for own, place in zip(picks, places, strict=True)]


def _reordered(picked: Picked, states: Array) -> Any:
    flat = reshaped(picked.options, (int(np.prod(picked.shape)), picked.states))
    chosen = flat[:, states] if is_constant(flat) else flat.mapped(lambda array: array[:, states])
    return reshaped(chosen, (*picked.shape, len(states)))
