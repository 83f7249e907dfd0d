"""What must be added to a graph to predict a statement's readings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InvalidArgument
from .._factor import Factor
from .._factors import Ordinal, Softmax
from . import discrete, operations
from .conversions import as_sums, as_variables
from .expression import Data, Evaluation, Expression
from .statements import Rows, Statement, arguments_of, as_read, own_shapes, state_count
from .values import AnyValue, Refusal, counts, positives, reshaped


@dataclass(frozen=True)
class Plan:
    """The prediction is the belief of `value`, unless it has one of the further parts."""

    shape: tuple[int, ...]
    value: AnyValue
    #: A factor for each state, whose mean on each row of the ids in `value` is that state's probability.
    factors: tuple[Factor, ...] = ()
    states: tuple[Any, ...] | None = None
    #: Gives the readings' mean and variance from those of `value`, and the mean of the variables `noise`.
    moments: Callable[[Array, Array, Any], tuple[Array, Array]] | None = None
    noise: Array | None = None


def _of_events(mean: Array, variance: Array, _: None) -> tuple[Array, Array]:
    return mean, mean + variance


def _of_successes(trials: Array, mean: Array, variance: Array, _: None) -> tuple[Array, Array]:
    return trials * mean, trials * (mean * (1 - mean) + (trials - 1) * variance)


def _with_noise(ratio: Array | float, mean: Array, variance: Array, square: Array) -> tuple[Array, Array]:
    return mean, variance + ratio * square


def _new_rows(asked: Statement, evaluation: Evaluation) -> Rows:
    """An unknown for each fitted row has nothing to say of other rows."""
    hint = f"if an unknown has an element for each row, declare it with shape= one of the data, {sorted(asked._data)}"
    try:
        rows = arguments_of(asked.line, evaluation, own_shapes(asked.line, evaluation))
    except InvalidArgument as error:
        error.add_note(hint)
        raise
    except Refusal as cause:
        raise Refusal(f"{cause}; {hint}") from None
    if rows.shape == asked.shape != () and _has_fewer_rows(asked, evaluation):
        raise Refusal(f"the new data have one row, but it keeps the shape {rows.shape} of the fitted ones; {hint}")
    return rows


def _has_fewer_rows(asked: Statement, evaluation: Evaluation) -> bool:
    """Whether one row has replaced all the data that the statement's arguments took row by row."""
    waiting, lengths = [own for own in asked.line.given.values() if isinstance(own, Expression)], []
    while waiting:
        node = waiting.pop()
        if isinstance(node, Data) and node.shape[:1] == asked.shape[:1] != (1,):
            lengths.append(evaluation(node).shape[:1])
        waiting += [own for own in node._inputs() if own._data]
    return bool(lengths) and all(own in ((), (1,)) for own in lengths)


def plan_prediction(evaluation: Evaluation, asked: Expression) -> Plan:
    assembly, line = evaluation.assembly, asked.line if isinstance(asked, Statement) else None
    if not isinstance(asked, Statement) or line is None or not line.observed:
        value = as_read(assembly, evaluation(asked))
        return Plan(value.shape, value)
    rows = _new_rows(asked, evaluation)
    given, shape, kind = rows.given, rows.shape, line.distribution
    if kind == "ordinal" or (kind == "categorical" and "logit" in given):
        if rows.scopes.any():
            raise Refusal(f"a {kind} with scores cannot be predicted under a when()")
        states = range(state_count(line, given))
        if kind == "categorical":
            ids = discrete.softmax_variables(assembly, rows.scopes, given["logit"])
            return Plan(shape, ids, tuple(map(Softmax, states)), line.states)
        ids = discrete.ordinal_variables(assembly, rows.scopes, given["location"], given["cuts"])
        return Plan(shape, ids, tuple(Ordinal(level, line.options["link"], 0) for level in states), line.states)
    if kind in ("normal", "bernoulli", "categorical"):
        return Plan(shape, as_read(assembly, asked.stated(evaluation, is_observed=False)))

    def read(value: AnyValue) -> AnyValue:
        return reshaped(as_read(assembly, as_sums(assembly, value)), shape)

    if kind == "poisson":
        rate = given["rate"] if "rate" in given else operations.applied(assembly, "exp({0})", given["log_rate"])
        return Plan(shape, read(operations.multiply(assembly, rate, given["exposure"])), moments=_of_events)
    if kind == "binomial":
        trials = counts("trials", given["trials"]).reshape(shape)
        return Plan(shape, read(_chance(evaluation, given)), moments=partial(_of_successes, trials))
    dof = positives("dof", given["dof"]).reshape(shape) if kind == "student_t" else None
    ratio = 2.0 if dof is None else np.where(dof > 2, dof / np.maximum(dof - 2, 1e-300), np.inf)
    square = as_variables(assembly, operations.power(assembly, given["scale"], np.array(2.0))).reshape(shape)
    return Plan(shape, read(given["mean"]), moments=partial(_with_noise, ratio), noise=square)


def _chance(evaluation: Evaluation, given: dict[str, AnyValue]) -> AnyValue:
    if "probit" in given:
        return operations.applied(evaluation.assembly, "normal_cdf({0})", given["probit"])
    return given["p"] if "p" in given else operations.applied(evaluation.assembly, "logistic({0})", given["logit"])
