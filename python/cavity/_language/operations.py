"""Arithmetic and functions of values. Each operation takes the assembly first."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array
from .._factor import Factor, Function
from .._factors import Linear, Product
from .assembly import Assembly
from .conversions import (
    as_arguments,
    as_picked,
    as_sums,
    as_variables,
    with_one_selector,
)
from .tallies import MOST_ENTRIES, is_finite, tallied
from .values import (
    AnyValue,
    Picked,
    Powers,
    Refusal,
    Sums,
    flattened,
    has_repeats,
    is_constant,
    is_discrete,
    positions_of,
    reals,
    reshaped,
    taken,
    together,
)

#: Picks by several variables stay picks up to so many joint states.
_MOST_JOINT_STATES = 64

#: An unknown that multiplies many is integrated out, while its array and all the parameters are no more than these.
_MOST_WEIGHTS, _AFFORDABLE_PARAMETERS = 3, 7


def _by_options(
    assembly: Assembly, operation: Callable[..., AnyValue], *values: AnyValue, most: float = _MOST_JOINT_STATES
) -> Picked | None:
    """The operation on each option, if an operand is picked."""
    picks = {k: as_picked(assembly, value) for k, value in enumerate(values) if is_discrete(value)}
    sizes = {own.selector.tobytes(): own.states for own in picks.values()}
    if not picks or (len(sizes) > 1 and np.prod(list(sizes.values()), dtype=float) > most):
        return None
    picks = dict(zip(picks, with_one_selector(assembly, list(picks.values())), strict=True))
    options = [picks[k].options if k in picks else reshaped(own, (*own.shape, 1)) for k, own in enumerate(values)]
    return Picked(next(iter(picks.values())).selector, operation(assembly, *options))


def of_states(assembly: Assembly, function: Callable[..., Any], *values: AnyValue) -> Picked | None:
    """A function's value in each state, if every operand is a number or one of a few."""
    if not all(is_finite(assembly, own) for own in values):
        return None
    found = [tallied(assembly, as_picked(assembly, own) if is_discrete(own) else own) for own in together(*values)]
    if not all(is_constant(own.options if isinstance(own, Picked) else own) for own in found):
        return None
    most = max(_MOST_JOINT_STATES, (MOST_ENTRIES / np.prod(found[0].shape)) ** 0.5)
    return _by_options(assembly, lambda _, *options: np.asarray(function(*options)), *found, most=most)


def add(assembly: Assembly, a: AnyValue, b: AnyValue) -> AnyValue:
    a, b = together(a, b)
    if is_constant(a) and is_constant(b):
        return reals("a term", a) + reals("a term", b)
    return _by_options(assembly, add, a, b) or as_sums(assembly, a).plus(as_sums(assembly, b))


def negative(assembly: Assembly, a: AnyValue) -> AnyValue:
    return multiply(assembly, a, np.array(-1.0))


def subtract(assembly: Assembly, a: AnyValue, b: AnyValue) -> AnyValue:
    return add(assembly, a, negative(assembly, b))


def multiply(assembly: Assembly, a: AnyValue, b: AnyValue) -> AnyValue:
    a, b = together(*((b, a) if is_constant(a) else (a, b)))
    if not is_constant(b) and (picked := of_states(assembly, np.multiply, a, b)):
        return picked
    if picked := _by_options(assembly, multiply, a, b):
        return picked
    if is_constant(b):
        numbers = reals("a multiplier", b)
        if isinstance(a, Powers):
            return replace(a, multiplier=a.multiplier * numbers)
        return reals("a multiplier", a) * numbers if is_constant(a) else as_sums(assembly, a).times(numbers)
    assembly.nonlinear_steps += 1
    if isinstance(a, Powers) and isinstance(b, Powers) and a.source is b.source and (a.positions == b.positions).all():
        return replace(a, multiplier=a.multiplier * b.multiplier, exponent=a.exponent + b.exponent)
    shape, candidates = a.shape, [(own, other) for own, other in ((a, b), (b, a)) if isinstance(own, Powers)]
    for weight, other in sorted(candidates, key=lambda pair: pair[0].source.ids.size):
        if _serves_as_weight(assembly, weight):
            return _weighted(assembly, weight, other)
    (a, first), (b, second) = (_unscaled(flattened(as_sums(assembly, own)).tidied()) for own in (a, b))
    if a.ids.shape[1] == b.ids.shape[1] == 1 and (a.ids == b.ids).all() or a.is_same(b):
        return reshaped(applied(assembly, "{0} * {1}", a, b).times(first * second), shape)
    inputs = np.stack([as_arguments(assembly, own) for own in (a, b)], 1)
    out = assembly.once(lambda rows: _products(assembly, inputs[rows]), np.sort(inputs, 1), "product")
    return reshaped(Sums.of(out).times(first * second), shape)


def _unscaled(sums: Sums) -> tuple[Sums, Array]:
    """A multiple of one variable as that variable and the number, so that its products can be shared."""
    scale = np.where((sums.terms == 1) & (sums.offset == 0), sums.weights.sum(1), 1)
    return replace(sums, weights=sums.weights / scale[:, None]), scale


def _products(assembly: Assembly, inputs: Array) -> Array:
    scopes = assembly.scope_of(inputs)
    out, is_square = assembly.variables(scopes), has_repeats(inputs)
    assembly.factors(Product, np.c_[inputs, out][~is_square], scopes[~is_square])
    assembly.factors(lambda: Function("x1 ^ 2"), np.c_[inputs[:, 0], out][is_square], scopes[is_square])
    return out


def _serves_as_weight(assembly: Assembly, powers: Powers) -> bool:
    source, size = powers.source, powers.source.ids.size
    source.multiplied += powers.positions.size
    is_affordable = size <= _MOST_WEIGHTS and sum(assembly.parameters.values()) + size <= _AFFORDABLE_PARAMETERS
    if assembly.is_dry and ((is_affordable and source.multiplied > size) or source.family != "gaussian"):
        assembly.as_parameter(source, "a weight", "give the weights normal priors")
    return source.name in assembly.parameters


def _weighted(assembly: Assembly, weight: Powers, other: AnyValue) -> Sums:
    flat, inputs = flattened(weight), as_variables(assembly, other).ravel()
    owners = assembly.scopes_of_source(weight.source)[flat.positions]
    scopes = np.maximum(assembly.scope_of(inputs[:, None]), owners)
    out, bound = assembly.variables(scopes), replace(flat, multiplier=np.ones(len(inputs)))
    assembly.factors(lambda: Linear([1, -1]), np.c_[inputs, out], scopes, None, {"weights": bound})
    return Sums.of(out.reshape(weight.shape)).times(weight.multiplier)


def power(assembly: Assembly, a: AnyValue, b: AnyValue) -> AnyValue:
    if is_constant(a) and is_constant(b):
        return reals("a base", a) ** reals("an exponent", b)
    assembly.nonlinear_steps += 1
    if is_constant(b) and b.shape == ():
        exponent = float(reals("the exponent", b))
        if isinstance(a, Powers) and (exponent.is_integer() or (a.source.is_positive and (a.multiplier > 0).all())):
            return replace(a, multiplier=a.multiplier**exponent, exponent=a.exponent * exponent)
        if is_discrete(a):
            return _by_options(assembly, power, a, b)
    return applied(assembly, "{0} ^ {1}", a, b)


def divide(assembly: Assembly, a: AnyValue, b: AnyValue) -> AnyValue:
    if is_constant(b):
        return multiply(
            assembly, a, 1 / reals("a divisor", b, "finite and not zero", lambda x: np.isfinite(x) & (x != 0))
        )
    if is_constant(a) or is_discrete(b) or (isinstance(b, Powers) and b.source.is_positive):
        return multiply(assembly, a, power(assembly, b, np.array(-1.0)))
    return applied(assembly, "{0} / {1}", a, b)


#: A function's argument is weight × the factor's variable at a place + offset. A number has no place.
Argument: TypeAlias = tuple[int | None, float, float]


def applied(assembly: Assembly, function: str | Callable[..., Factor], *values: AnyValue) -> AnyValue:
    """A function of each element. It is a formula with a field for each value, or makes the factor from an Argument
    for each. Arguments that follow one variable share it, since their joint belief would be singular."""
    values = tuple(together(*values))
    assembly.nonlinear_steps += 1
    if all(isinstance(own, Picked) or is_constant(own) for own in values) and (
        picked := _by_options(assembly, lambda own, *options: applied(own, function, *options), *values)
    ):
        return picked
    sums = [flattened(as_sums(assembly, own, "an argument")).tidied() for own in values]
    if not any(own.ids.size for own in sums):
        sums[0] = Sums.of(as_variables(assembly, sums[0]))
    columns: dict[bytes, Array] = {}
    places, numbers = list[int | None](), list[Array]()
    for own in sums:
        if own.ids.size and (own.terms != 1).any():
            own = Sums.of(as_arguments(assembly, replace(own, offset=np.zeros(own.shape)))).plus(
                Sums.constant(own.offset)
            )
        if own.ids.size:
            columns.setdefault(own.ids.tobytes(), own.ids[:, 0])
        places.append(list(columns).index(own.ids.tobytes()) if own.ids.size else None)
        numbers += [own.weights.sum(1), own.offset]
    inputs = np.stack(list(columns.values()), 1)
    if has_repeats(inputs).any():
        raise Refusal("one unknown is two of its arguments at some positions only; apply it to those separately")
    rows, kinds = np.unique(np.stack(numbers, 1), axis=0, return_inverse=True)

    def make(kind: int) -> Factor:
        given = [(place, a, b) for place, (a, b) in zip(places, rows[kind].reshape(-1, 2).tolist(), strict=True)]
        return Function(function.format(*map(_spelt, given))) if isinstance(function, str) else function(*given)

    def add_rows(new: Array) -> Array:
        scopes = assembly.scope_of(inputs[new])
        out = assembly.variables(scopes)
        assembly.factors(make, np.c_[inputs[new], out], scopes, kinds.ravel()[new])
        return out

    return Sums.of(assembly.once(add_rows, np.c_[inputs, *numbers], function, *places).reshape(values[0].shape))


def _spelt(argument: Argument) -> str:
    place, weight, offset = argument
    if place is None:
        return f"({offset!r})"
    return f"x{place + 1}" if (weight, offset) == (1, 0) else f"({weight!r} * x{place + 1} + {offset!r})"


def _called(function: Callable[..., Any], given: tuple[Argument, ...], *columns: Array) -> Any:
    return function(*(offset if place is None else weight * columns[place] + offset for place, weight, offset in given))


def code_factor(function: Callable[..., Any], *given: Argument) -> Factor:
    return Function(partial(_called, function, given))


def lined_up(value: AnyValue, axis: Any) -> AnyValue:
    """With the axes that are to be reduced as one, at the end."""
    positions = positions_of(value)
    axes = np.atleast_1d(np.arange(positions.ndim) if axis is None else axis).tolist()
    moved = np.moveaxis(positions, axes, range(-len(axes), 0))
    return taken(value, moved.reshape(*moved.shape[: moved.ndim - len(axes)], -1))


def total(assembly: Assembly, value: AnyValue, axis: Any, averaged: bool = False) -> AnyValue:
    sums = lined_up(as_sums(assembly, value), axis)
    shape = (*sums.shape[:-1], sums.ids.shape[-2] * sums.ids.shape[-1])
    whole = Sums(sums.offset.sum(-1), sums.ids.reshape(shape), sums.weights.reshape(shape))
    whole = whole.times(1 / sums.shape[-1]) if averaged else whole
    return whole.offset if is_constant(value) else whole


def matmul(assembly: Assembly, a: AnyValue, b: AnyValue) -> AnyValue:
    a, b, axis = matmul_operands(a, b)
    return total(assembly, multiply(assembly, a, b), axis)


def matmul_operands(a: AnyValue, b: AnyValue) -> tuple[AnyValue, AnyValue, int]:
    """Arrays whose product, summed over the axis, is a @ b."""
    if not a.shape or not b.shape or a.shape[-1] != b.shape[-min(2, len(b.shape))]:
        raise Refusal(f"the shapes {a.shape} and {b.shape} do not fit")
    if len(b.shape) == 1:
        return a, b, -1
    return reshaped(a, (*a.shape, 1)), reshaped(b, (*b.shape[:-2], *[1] * (len(a.shape) > 1), *b.shape[-2:])), -2
