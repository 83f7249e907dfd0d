"""Comparisons and logic on values. Each operation takes the assembly first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array
from .._factors import And, Or
from .assembly import Assembly
from .conversions import as_categorical, as_event, as_picked, as_sums, state_numbers, tabulated
from .operations import lined_up, subtract
from .tallies import ROUNDING, spacing, tallied
from .values import (
    AnyValue,
    Event,
    Handles,
    Picked,
    Range,
    Refusal,
    Sums,
    flattened,
    is_constant,
    is_discrete,
    reals,
    reshaped,
    together,
)


def compare(assembly: Assembly, test: Callable[[Any, Any], Any], a: AnyValue, b: AnyValue) -> AnyValue:
    """`test` is one of NumPy's six comparisons, and `a` is not constant."""
    a, b = together(a, b)
    if isinstance(a, Handles) and a.family == "categorical" and is_constant(b):
        is_exact = a.names is not None or test in (np.equal, np.not_equal)
        states = state_numbers("the state", b, a.states, a.names) if is_exact else reals("the bound", b)
        return Event(a.ids, test(np.arange(a.states), states[..., None]))
    picks = [flattened(as_picked(assembly, own)) for own in (a, b) if is_discrete(own)]
    if len(picks) == 2 and all(is_constant(own.options) for own in picks):
        table = _holds(test, picks[0].options[:, :, None], picks[1].options[:, None]).astype(int)
        bits = tabulated(assembly, np.c_[picks[0].selector, picks[1].selector], table, 2)
        return Handles(bits.reshape(a.shape), "categorical", 2)
    bound = reals("the bound", b, "a number", lambda x: ~np.isnan(x)) if is_constant(b) else np.zeros(a.shape)
    value = tallied(assembly, a if is_constant(b) else subtract(assembly, a, b))
    if is_discrete(value):
        picked = as_picked(assembly, value)
        if is_constant(picked.options):
            return Event(picked.selector, _holds(test, picked.options, bound[..., None]))
        if (found := _by_options(assembly, test, picked, bound)) is not None:
            return found
    return _ranged(assembly, test, as_sums(assembly, value), bound)


def _holds(test: Callable[[Any, Any], Any], options: Array, bound: Array) -> Array:
    """Of a last axis of options, which may have been rounded on their way."""
    options, bound = reals("an option", options), np.asarray(bound, float)
    is_tied = abs(options - bound) <= ROUNDING * np.minimum(abs(options), abs(bound))
    return np.asarray(np.where(is_tied, test(0, 0), test(options, bound)))


def _by_options(assembly: Assembly, test: Callable[[Any, Any], Any], picked: Picked, bound: Array) -> AnyValue:
    """Whether the option that is picked passes. None for an equality that only a constraint could bring about."""
    options, bounds = as_sums(assembly, picked.options), np.repeat(bound[..., None], picked.states, -1)
    if test in (np.equal, np.not_equal):
        is_number = flattened(options).tidied().terms.reshape(options.shape) == 0
        is_tied = is_number & _holds(np.equal, options.offset, bounds)
        return Event(picked.selector, test(is_tied, True)) if is_tied.any() else None
    marks = np.broadcast_to(np.eye(picked.states, dtype=bool), (*options.shape, picked.states))
    is_picked = Event(np.broadcast_to(picked.selector[..., None], options.shape), marks)
    passes = logic(assembly, np.logical_and, is_picked, _ranged(assembly, test, options, bounds))
    return quantified(assembly, passes, -1, False)


def _ranged(assembly: Assembly, test: Callable[[Any, Any], Any], sums: Sums, bound: Array) -> AnyValue:
    """The bounds are moved off any value that the sums can take, so that strict and weak tests differ."""
    shape, sums, bound = sums.shape, flattened(sums).tidied(), bound.ravel()
    step, is_number = spacing(assembly, sums), sums.terms == 0
    if test is np.not_equal:
        if not (is_number | (step > 0)).all():
            raise Refusal("real numbers differ with probability one; use < and >")
        return invert(assembly, _ranged(assembly, np.equal, reshaped(sums, shape), bound))
    steps = np.round((bound - sums.offset) / step, 6)
    below = np.where(step > 0, sums.offset + (np.ceil(steps) - 0.5) * step, bound)
    above = np.where(step > 0, sums.offset + (np.floor(steps) + 0.5) * step, bound)
    far = np.full(len(bound), np.inf)
    lower = -far if test(-1, 0) else below if test(0, 0) else above
    upper = far if test(1, 0) else above if test(0, 0) else below
    if (is_decided := is_number | ((step > 0) & (lower == upper))).any():
        lower = np.where(is_decided, np.where(is_number & _holds(test, sums.offset, bound), -1, 1), lower)
        upper, sums = np.where(is_decided, np.inf, upper), sums.times(~is_decided)
    return reshaped(Range(lower, upper, sums), shape)


def invert(assembly: Assembly, value: AnyValue) -> AnyValue:
    if isinstance(value, Range) and (np.isinf(value.lower) | np.isinf(value.upper)).all():
        is_above = np.isinf(value.upper)
        return Range(np.where(is_above, -np.inf, value.upper), np.where(is_above, value.lower, np.inf), value.sums)
    event = as_event(assembly, value)
    return Event(event.ids, ~event.marks)


def narrowed(a: AnyValue, b: AnyValue) -> Range | None:
    """Both ranges as one, if they are of the same sums."""
    if not (isinstance(a, Range) and isinstance(b, Range) and a.sums.is_same(b.sums)):
        return None
    lower, upper = np.maximum(a.lower, b.lower), np.minimum(a.upper, b.upper)
    if (lower >= upper).any():
        raise Refusal("no number lies within both bounds")
    return Range(lower, upper, a.sums)


def logic(assembly: Assembly, join: Callable[[Any, Any], Any], a: AnyValue, b: AnyValue) -> AnyValue:
    """`join` is NumPy's logical and, or or exclusive or."""
    a, b = together(*((b, a) if is_constant(a) else (a, b)))
    if join is np.logical_and and (both := narrowed(a, b)):
        return both
    first = as_event(assembly, a)
    if is_constant(b):
        return Event(first.ids, join(first.marks, state_numbers("a truth value", b, 2, None)[..., None]))
    second = as_event(assembly, b)
    if np.array_equal(first.ids, second.ids):
        return Event(first.ids, join(first.marks, second.marks))
    one, other = flattened(first), flattened(second)
    table = join(one.marks[:, :, None], other.marks[:, None]).astype(int)
    return Handles(tabulated(assembly, np.c_[one.ids, other.ids], table, 2).reshape(a.shape), "categorical", 2)


def quantified(assembly: Assembly, value: AnyValue, axis: Any, is_all: bool) -> AnyValue:
    bits = lined_up(as_categorical(assembly, as_event(assembly, value)), axis)
    inputs = np.sort(bits.ids.reshape(-1, bits.shape[-1]), 1)
    inputs[:, 1:][np.diff(inputs) == 0] = -1
    scopes = assembly.scope_of(inputs)
    out = assembly.variables(scopes, "categorical", 2)
    rows = np.c_[inputs, out]
    assembly.factors(And if is_all else Or, np.take_along_axis(rows, np.argsort(rows < 0, 1, "stable"), 1), scopes)
    return Handles(out.reshape(bits.shape[:-1]), "categorical", 2)
