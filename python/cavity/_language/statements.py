"""The lines of a model, and how each becomes variables and factors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import InvalidArgument
from .._factor import Factor, native
from . import discrete, reals
from .assembly import Assembly
from .conversions import as_categorical, as_event, as_picked, as_sums, as_variables, conjugate, factored, state_numbers
from .expression import Evaluation, Expression
from .labels import Labels
from .values import (
    AnyValue,
    Between,
    Event,
    Handles,
    Picked,
    Powers,
    Range,
    Refusal,
    Source,
    Sums,
    broadcast,
    common_shape,
    flattened,
    is_constant,
    is_discrete,
    positives,
    reshaped,
    together,
)
from .values import reals as checked

_FIXED_ONLY = "half_normal", "half_student_t", "exponential", "uniform", "gamma", "beta"
_REAL = "normal", "student_t", "laplace"
_LABELS = "bernoulli", "categorical", "ordinal"


@dataclass(frozen=True)
class Censored:
    """Readings that are only known to lie between bounds, for `observed=` of a normal.

    Either bound may be infinite. Where they are the same the reading is exact, and where both are infinite missing.
    """

    lower: Any = -np.inf
    upper: Any = np.inf


@dataclass(frozen=True, eq=False)
class Line:
    """All that a statement says. Its arrays are expressions or constants."""

    name: str
    distribution: str
    given: dict[str, Any]
    #: The scope of each element.
    where: Any
    #: The file and line that wrote it.
    origin: str
    #: Nothing, the readings, or their two bounds.
    observed: tuple[Any, ...] = ()
    #: Unknowns that were declared before, and of which this is a further factor.
    target: Expression | None = None
    #: Its lengths, or an expression that has them.
    shape: Any = ()
    labels: Labels = ()
    #: Whether the name is new, and not that of a target or a condition.
    is_named: bool = False
    states: tuple[Any, ...] | None = None
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Rows:
    """A statement's arguments, with a row for each of its elements."""

    shape: tuple[int, ...]
    scopes: Array
    given: dict[str, AnyValue]


def _is_dirichlet(value: AnyValue) -> bool:
    own = value.options if isinstance(value, Picked) else value
    return isinstance(own, Handles) and own.family == "dirichlet"


def _has_list(line: Line, key: str, value: AnyValue) -> bool:
    """Whether each element takes the whole last axis."""
    return key in ("cuts", "concentration") or (line.distribution == "categorical" and not _is_dirichlet(value))


def arguments_of(line: Line, evaluation: Evaluation, shapes: Mapping[str, tuple[int, ...]]) -> Rows:
    given = {key: evaluation(own) for key, own in line.given.items()}
    tails = {key: own.shape[-1:] if _has_list(line, key, own) else () for key, own in given.items()}
    for key, own in given.items():
        if _has_list(line, key, own) and (not own.shape or own.shape[-1] < (1 if key == "cuts" else 2)):
            raise Refusal(f"{key} has the shape {own.shape}, but needs a last axis for the states")
    scopes = evaluation(line.where)
    heads = {key: own.shape[: len(own.shape) - len(tails[key])] for key, own in given.items()}
    shape = common_shape({**heads, **shapes, "when()": scopes.shape})
    if 0 in shape:
        raise Refusal(f"it has the shape {shape}, and so no elements")
    size = int(np.prod(shape))
    flat = {key: reshaped(broadcast(own, shape + tails[key]), (size, *tails[key])) for key, own in given.items()}
    return Rows(shape, np.broadcast_to(scopes, shape).ravel(), flat)


def state_count(line: Line, given: Mapping[str, AnyValue]) -> int:
    if line.distribution == "bernoulli":
        return 2
    own = [*given.values()][-1]
    if _is_dirichlet(own):
        return int((own.options if isinstance(own, Picked) else own).states)
    return int(own.shape[-1]) + (line.distribution == "ordinal")


def _axes(line: Line, shape: tuple[int, ...]) -> list[int | list[str]]:
    labels = (None,) * (len(shape) - len(line.labels)) + line.labels
    return [n if own is None or len(own) != n else list(map(str, own)) for own, n in zip(labels, shape, strict=True)]


class Statement(Expression):
    """Its value is its unknowns, or what was observed."""

    def __init__(self, draft: Evaluation, line: Line) -> None:
        self.line = line
        parts = [*line.given.values(), line.where, *line.observed, line.target, line.shape]
        super().__init__(draft, line.name, None, parts, line.labels)

    def _evaluate(self, evaluation: Evaluation) -> AnyValue:
        return self.stated(evaluation, is_observed=bool(self.line.observed) and not evaluation.predicts)

    def stated(self, evaluation: Evaluation, is_observed: bool) -> AnyValue:
        line, assembly = self.line, evaluation.assembly
        assembly.statement = line.name
        try:
            with np.errstate(all="ignore"):
                return _state(line, evaluation, is_observed)
        except Refusal as cause:
            raise InvalidArgument(f"{line.name}: {cause}") from None
        finally:
            assembly.statement = ""


def own_shapes(line: Line, evaluation: Evaluation) -> dict[str, tuple[int, ...]]:
    """What a statement's shape must fit, beside its arguments. New rows need not fit the old readings."""
    shapes = {"shape": evaluation(line.shape).shape} if isinstance(line.shape, Expression) else {}
    parts = [own for own in (*line.given.values(), line.where, line.shape) if isinstance(own, Expression)]
    if evaluation.predicts and any(own._data & evaluation.data.keys() for own in parts):
        return shapes
    readings = {key: evaluation(own).shape for key, own in zip(("observed", "upper"), line.observed, strict=False)}
    return {"shape": line.shape, **shapes, **readings} | (
        {} if line.target is None else {"it": evaluation(line.target).shape}
    )


def _state(line: Line, evaluation: Evaluation, is_observed: bool) -> AnyValue:
    assembly = evaluation.assembly
    if line.distribution == "define":
        if is_constant(value := evaluation(line.given["value"])):
            raise Refusal("it is known, so there is nothing to infer; data() names numbers")
        return value
    shapes = own_shapes(line, evaluation)
    rows = arguments_of(line, evaluation, shapes)
    for key in ("shape", "observed")[: 1 if len(line.observed) > 1 else 2]:
        if shapes.get(key) and rows.shape != shapes[key]:
            raise Refusal(f"{key} gives it the shape {shapes[key]}, but its arguments make that {rows.shape}")
    if line.distribution in ("constrain", "factor"):
        _add_own(assembly, line, rows)
        return np.zeros(rows.shape)
    is_fixed = all(map(is_constant, rows.given.values()))
    for kind in {"sd", "scale"} & rows.given.keys():
        if is_constant(rows.given[kind]):
            assembly.least_sd = min(assembly.least_sd, positives(kind, rows.given[kind]).min())
    if line.distribution in _FIXED_ONLY or (line.distribution in _REAL and is_fixed):
        if line.target is None and not line.observed:
            return reshaped(_source(assembly, line, rows), rows.shape)
        if line.distribution in _FIXED_ONLY:
            raise Refusal(f"a {line.distribution} takes a new name, and is not observed")
    if line.target is not None:
        subject = _as_subject(assembly, line, flattened(broadcast(evaluation(line.target), rows.shape)), rows)
    elif is_observed:
        subject = _readings(line, [flattened(broadcast(evaluation(own), rows.shape)) for own in line.observed], rows)
    else:
        subject = _declared(assembly, line, rows)
    if line.distribution != "flat":
        _add(assembly, line, subject, rows.scopes, rows.given)
    return reshaped(subject, rows.shape)


def as_read(assembly: Assembly, value: AnyValue) -> AnyValue:
    """The value as plain variables or parameters, whose beliefs a fit can give."""
    if is_constant(value):
        raise Refusal("it is known, so there is nothing to infer")
    if isinstance(value, Handles) or (isinstance(value, Powers) and value.is_plain):
        return value
    if isinstance(value, Event | Range):
        return as_categorical(assembly, value)
    return Sums.of(as_variables(assembly, value))


def _source(assembly: Assembly, line: Line, rows: Rows) -> Powers:
    prior, count = reals.fixed_prior(line.distribution, rows.given), len(rows.scopes)
    axes, is_parameter = _axes(line, rows.shape), line.name in assembly.parameters and not assembly.is_dry
    if is_parameter:
        start, lower, upper = np.broadcast_arrays(prior.start, prior.lower, prior.upper)
        ids = np.array(
            [
                assembly.parameter(
                    name,
                    start[k],
                    lower[k],
                    upper[k],
                    prior.make(**{key: own[k] for key, own in prior.keys.items()}),
                    rows.scopes[k],
                )
                for k, name in enumerate(element_names(line.name, axes))
            ]
        )
    else:
        ids = assembly.variables(rows.scopes, prior.family, 1, line.name, axes)
        reals.add_prior(assembly, prior, ids, rows.scopes)
    source = Source(line.name, prior.family, bool(np.min(prior.lower) >= 0), ids, is_parameter)
    return Powers(np.arange(count), np.ones(count), source)


def element_names(name: str, axes: Sequence[int | list[str]]) -> list[str]:
    places = product(*(map(str, range(own)) if isinstance(own, int) else own for own in axes))
    return [f"{name}[{','.join(place)}]" if axes else name for place in places]


def _declared(assembly: Assembly, line: Line, rows: Rows) -> AnyValue:
    axes = _axes(line, rows.shape)
    if line.distribution in ("poisson", "binomial"):
        return None
    if line.distribution in _REAL or (line.distribution == "flat" and "count" not in line.options):
        return Sums.of(assembly.variables(rows.scopes, name=line.name, axes=axes))
    states = line.options["count"] if line.distribution == "flat" else _states(line, rows)
    family = "dirichlet" if line.distribution == "dirichlet" else "categorical"
    names = list(map(str, line.states or ())) if family == "categorical" else []
    return Handles(assembly.variables(rows.scopes, family, states, line.name, axes, names), family, states, line.states)


def _states(line: Line, rows: Rows) -> int:
    states = state_count(line, rows.given)
    if line.states is not None and len(line.states) != states:
        raise Refusal(f"it has {states} states, but {len(line.states)} names for them")
    return states


def _readings(line: Line, observed: list[AnyValue], rows: Rows) -> AnyValue:
    if not all(map(is_constant, observed)):
        raise Refusal(
            "observed is unknown, but must be data; to state a distribution of unknowns, give them for the name"
        )
    if len(observed) == 2:
        if line.distribution != "normal":
            raise Refusal("only a normal can be censored")
        lower = checked("lower", observed[0], "a number below inf", lambda x: x < np.inf)
        return Between(lower, checked("upper", observed[1], "at least lower", lambda x: (x >= lower) & (x > -np.inf)))
    if line.distribution in _LABELS:
        return state_numbers("observed", observed[0], _states(line, rows), line.states)
    return checked("observed", observed[0])


def _as_subject(assembly: Assembly, line: Line, target: AnyValue, rows: Rows) -> AnyValue:
    if is_constant(target):
        raise Refusal("it is known; give it a name, and pass it as observed=")
    if line.distribution in _REAL:
        return as_sums(assembly, target)
    if line.distribution not in _LABELS:
        raise Refusal(f"a {line.distribution} takes a new name")
    subject = as_categorical(assembly, target)
    if subject.states != _states(line, rows):
        raise Refusal(f"it has {subject.states} states, but the distribution has {_states(line, rows)}")
    return subject


def _add(assembly: Assembly, line: Line, subject: AnyValue, scopes: Array, given: dict[str, AnyValue]) -> None:
    """Arguments that are picked go into one factor if there is such a one, and else each option into a gate."""
    if line.distribution == "normal" and is_discrete(given["mean"]):
        is_alone = sum(map(is_discrete, given.values())) == 1
        is_sum = is_alone and factored(assembly, given["mean"], "mean").spares_cycles
        given = given | {"mean": (as_sums if is_sum else as_picked)(assembly, given["mean"])}
    picks = {key: own for key, own in given.items() if isinstance(own, Picked)}
    if not picks:
        add: Callable[..., None] = getattr(reals if hasattr(reals, line.distribution) else discrete, line.distribution)
        return add(assembly, subject, scopes, **given, **line.options)
    if line.distribution == "normal" and reals.switch(assembly, subject, scopes, **given):
        return
    if discrete.picked_chances(assembly, subject, scopes, line.distribution, **given):
        return
    key, first = next(iter(picks.items()))
    selector = first.selector.reshape(len(scopes), -1)
    if (selector != selector[:, :1]).any():
        return _add(assembly, line, subject, scopes, given | {key: as_sums(assembly, first)})
    same = [key for key, own in picks.items() if np.array_equal(own.selector, first.selector)]
    for state in range(first.states):
        within = assembly.scope(scopes, selector[:, 0], state)
        _add(assembly, line, subject, within, given | {key: picks[key].option(state) for key in same})


def _add_own(assembly: Assembly, line: Line, rows: Rows) -> None:
    if line.distribution == "constrain":
        return discrete.constrain(assembly, rows.given["condition"], rows.scopes)
    columns, trial = [], _core.Graph()
    for key, value in rows.given.items():
        if isinstance(value, Event | Range):
            value = as_categorical(assembly, value)
        family = value.source.family if isinstance(value, Powers) else getattr(value, "family", "gaussian")
        ids = None if family == "gaussian" else conjugate(assembly, value, family)
        columns.append(as_variables(assembly, value, rows.scopes) if ids is None else ids)
        trial.add_variable(
            key, "gaussian" if ids is None else family, 1 if ids is None else getattr(value, "states", 1)
        )
    factor: Factor = line.options["factor"]
    try:
        trial.add_factor(native(factor), list(range(len(columns))))
    except InvalidArgument as cause:
        raise Refusal(str(cause).partition("): ")[2] or cause) from None
    assembly.factors(lambda: factor, np.stack(columns, 1), rows.scopes)


def enter(assembly: Assembly, outer: Array, condition: AnyValue) -> Array:
    """The scope of each element under a condition."""
    if is_constant(condition):
        raise Refusal("the condition is known; index the data by it instead")
    outer, event = together(outer, as_event(assembly, condition))
    is_grouped = not (event.marks.sum(-1) == 1).all()
    if event.marks.shape[-1] > 2 and any(
        assembly.gated.setdefault(own, is_grouped) != is_grouped for own in event.ids.ravel().tolist()
    ):
        raise Refusal(
            "one when() of that variable covers several of its states, and another just one, so they cannot be "
            "weighed together; write a when() for each state, as z == 1"
        )
    if not is_grouped:
        return assembly.scope(outer, event.ids, event.marks.argmax(-1))
    # A group and its opposite are the two states of one bit.
    bits = as_categorical(assembly, Event(event.ids, event.marks ^ event.marks[..., :1]))
    return assembly.scope(outer, bits.ids, 1 - event.marks[..., 0])
