"""A model's posterior, by the user's names."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import ConvergenceWarning, InvalidArgument, ReliabilityWarning
from .._graph import Graph
from .._runs import Summary, fields, settings
from .._tables import Columns, Tabular, as_text
from .assembly import Assembly
from .expression import Evaluation, Expression, fitting, operand
from .indexing import Labels
from .predictions import Plan, plan_prediction
from .statements import Statement, as_read, element_names, evaluated
from .values import AnyValue, Handles, Powers, Refusal, Sums


@dataclass(frozen=True, repr=False, eq=False)
class Marginals(Tabular):
    """The belief of each element of an array. One with labels comes as a pandas object, and a single one as a float.

    The mean of a condition is its probability, and that of a categorical is of its states' numbers. A Dirichlet's
    moments have a last axis for its states.
    """

    name: str
    _mean: Array
    _variance: Array
    _labels: Labels
    _probabilities: Array | None = None
    #: The names of the states, if they have any.
    states: tuple[Any, ...] | None = None
    _bounds: Callable[[float], Array] | None = None
    _intervals: dict[float, Array] = field(default_factory=dict)

    def _shown(self, values: Array) -> Any:
        labels = (*self._labels, self.states)[: values.ndim]
        if all(own is None for own in labels):
            return values if values.ndim else float(values)
        import pandas

        axes = [range(n) if own is None else own for own, n in zip(labels, values.shape, strict=True)]
        if values.ndim == 2:
            return pandas.DataFrame(values, *axes)
        return pandas.Series(
            values.ravel(), pandas.MultiIndex.from_product(axes) if axes[1:] else axes[0], name=self.name
        )

    @property
    def mean(self) -> Any:
        return self._shown(self._mean)

    @property
    def variance(self) -> Any:
        return self._shown(self._variance)

    @property
    def sd(self) -> Any:
        return self._shown(np.sqrt(self._variance))

    @property
    def probabilities(self) -> Any:
        """Of each state, along a last axis. None unless it is categorical."""
        return None if self._probabilities is None else self._shown(self._probabilities)

    def _interval(self, level: float) -> Array:
        if not 0 < level < 1:
            raise InvalidArgument(f"interval: level is {level}, but must be above 0 and below 1")
        if level not in self._intervals:
            if self._bounds is None:
                raise InvalidArgument(
                    f"{self.name} has no such interval: labels, counts and heavy-tailed predictions have none, and "
                    "after pickling only that of 95% is kept"
                )
            self._intervals[level] = self._bounds(level)
        return self._intervals[level]

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and the upper ends of the central one."""
        lower, upper = np.moveaxis(self._interval(level), -1, 0)
        return self._shown(np.asarray(lower)), self._shown(np.asarray(upper))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bounds": None, "_intervals": {0.95: self._interval(0.95)} if self._has_bounds else {}}

    @property
    def _has_bounds(self) -> bool:
        return self._bounds is not None or bool(self._intervals)

    def to_dict(self) -> Columns:
        """A row for each element, with a 95% interval. A categorical has the probability of each state instead."""
        by_state = self._probabilities is not None and (self._probabilities.shape[-1] != 2 or self.states is not None)
        mean = np.asarray(self._probabilities if by_state else self._mean)
        variance = mean * (1 - mean) if by_state else self._variance
        labels = (*self._labels, self.states)[: mean.ndim]
        axes = [n if own is None else list(map(str, own)) for own, n in zip(labels, mean.shape, strict=True)]
        bounds = self._interval(0.95) if self._has_bounds else np.full((*mean.shape, 2), np.nan)
        columns = {"mean": mean, "sd": np.sqrt(variance), "lower": bounds[..., 0], "upper": bounds[..., 1]}
        return {"name": element_names(self.name, axes)} | {key: np.ravel(own) for key, own in columns.items()}


@dataclass(frozen=True)
class Recipe:
    """All that a model's graph follows from."""

    statements: tuple[Statement, ...]
    data: dict[str, Array]
    #: The names of all its data.
    known: tuple[str, ...]
    parameters: tuple[str, ...]

    def evaluate(self) -> Evaluation:
        return evaluated(self.statements, Assembly(self.parameters), self.data)


def checked_data(data: Mapping[str, Any] | None, known: Sequence[str]) -> dict[str, Array]:
    if not isinstance(data, Mapping | None) and not hasattr(data, "columns"):
        raise TypeError(f"data is a {type(data).__name__}, but must map the names of the model's data to arrays")
    for name in () if data is None else data:
        if name not in known:
            raise InvalidArgument(f"the model has no data named {name}{_nearest(name, known)}; model.data() names some")
    return {} if data is None else {name: operand(data[name]) for name in data}


def _nearest(name: str, known: Sequence[str]) -> str:
    return "".join(f" (did you mean {match}?)" for match in get_close_matches(str(name), known, 1))


def graph_of(nesting: _core.Nesting) -> Graph:
    """The native graph keeps its functions."""
    graph = Graph()
    graph._native = nesting.graph()
    return graph


class Run:
    """The result of an evaluation's graph."""

    def __init__(self, evaluation: Evaluation, options: Mapping[str, Any], start: "Run | None") -> None:
        self.evaluation, self.nesting = evaluation, evaluation.assembly.nesting()
        self.answer = _core.fit_graph(self.nesting.graph(), start and start.result, settings(options))
        self.result: _core.Result = self.answer.pop("run")
        self.reader = _core.Reader(self.nesting, self.result)

    def moments(self, ids: Array) -> tuple[Array, Array]:
        mean, variance = self.reader.moments(ids.ravel(), 2).T
        return mean.reshape(ids.shape), variance.reshape(ids.shape)

    def read(self, name: str, value: AnyValue, labels: Labels) -> Marginals:
        """Of what as_read() gives."""
        ids, labels = value.ids[..., 0] if isinstance(value, Sums) else value.ids, fitting(labels, value.shape)
        states = value.names if isinstance(value, Handles) else None
        if isinstance(value, Powers) and value.source.is_parameter:

            def figures(level: float) -> Array:
                return np.reshape([self.reader.parameter(own, level) for own in ids.flat], (*ids.shape, 4))

            mean, variance = (figures(0.95)[..., k] for k in (0, 1))
            return Marginals(name, mean, variance, labels, _bounds=lambda level: figures(level)[..., 2:])
        if isinstance(value, Handles) and value.family == "categorical":
            chances = self.reader.moments(ids.ravel(), value.states).reshape(*ids.shape, -1)
            return of_chances(name, chances, labels, states)
        width = value.states if isinstance(value, Handles) else 1
        shape = (*ids.shape, *[width] * isinstance(value, Handles), 2)
        moments = self.reader.moments(ids.ravel(), 2 * width).reshape(shape)
        bounds = partial(self._bounds, ids.ravel(), 2 * width, shape)
        return Marginals(name, moments[..., 0], moments[..., 1], labels, None, states, bounds)

    def _bounds(self, ids: Array, width: int, shape: tuple[int, ...], level: float) -> Array:
        return self.reader.intervals(ids, width, level).reshape(shape)


def of_chances(name: str, chances: Array, labels: Labels, states: tuple[Any, ...] | None) -> Marginals:
    numbers = np.arange(chances.shape[-1])
    mean = np.asarray(chances @ numbers)
    return Marginals(name, mean, (chances * (numbers - mean[..., None]) ** 2).sum(-1), labels, chances, states)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ModelFit(Summary):
    """The posterior of a Model. `fit["name"]` gives the Marginals of what was named, and `fit[a - b]` of the rest.

    An expression, a probability or a prediction is added to the graph, which runs again. So ask for whole arrays.
    A fit that has been pickled keeps only what was named.
    """

    #: The unknowns that the model names.
    names: tuple[str, ...]
    _recipe: Recipe | None
    _run: Run | None
    _options: dict[str, Any]
    _read: dict[str, Marginals] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: own for key, own in vars(self).items() if key != "_statements"}
        return kept | {"_recipe": None, "_run": None, "_options": {}, "_read": {name: self[name] for name in self}}

    @property
    def _live(self) -> tuple[Recipe, Run]:
        if self._recipe is None or self._run is None:
            raise InvalidArgument("a fit that was pickled keeps only what was named; fit its model again")
        return self._recipe, self._run

    @cached_property
    def _statements(self) -> dict[str, Statement]:
        return {} if self._recipe is None else {own.line.name: own for own in self._recipe.statements}

    @property
    def graph(self) -> Graph:
        """The graph that was run."""
        return graph_of(self._live[1].nesting)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, asked: str | Expression) -> Marginals:
        if (
            isinstance(asked, Statement)
            and self._statements.get(asked.line.name) is asked
            and asked.line.target is None
        ):
            asked = asked.line.name
        if isinstance(asked, Expression):
            value, run = self._ask(asked, lambda own: as_read(own.assembly, own(asked)))
            return run.read(asked._text, value, asked._labels)
        if asked not in self.names:
            seen = asked in self._statements and self._statements[asked].line.observed
            hint = ", but readings, which predict() takes" if seen else _nearest(asked, self.names)
            raise InvalidArgument(f"the fit has no unknown named {asked}{hint}")
        if asked not in self._read:
            run, statement = self._live[1], self._statements[asked]
            self._read[asked] = run.read(asked, run.evaluation(statement), statement._labels)
        return self._read[asked]

    def _ask(self, asked: Expression, add: Callable[[Evaluation], Any]) -> tuple[Any, Run]:
        recipe, run = self._live
        if asked._draft is not recipe.statements[0]._draft:
            raise InvalidArgument(f"{asked._text} belongs to another model")
        evaluation = recipe.evaluate()
        evaluation.assembly.fitted, evaluation.assembly.statement = run.moments, "question"
        try:
            added = add(evaluation)
        except Refusal as cause:
            raise InvalidArgument(f"{asked._text}: {cause}") from None
        again = Run(evaluation, self._options, run)
        answer = fields(again.answer, warn=False)
        if answer["status"] != "converged":
            warnings.warn(f"{asked._text}: not converged: {answer['reason']}", ConvergenceWarning, stacklevel=3)
        if answer["exactness"] == "loopy" and self.exactness != "loopy":
            warnings.warn(f"{asked._text}: {answer['caveat']}", ReliabilityWarning, stacklevel=3)
        return added, again

    def probability(self, condition: Expression) -> Any:
        """That it holds, for each element."""
        if not isinstance(condition, Expression):
            raise TypeError(f"condition is {condition!r}, but must be one on the model's unknowns, such as a > b")
        return self[condition & True].mean

    def predict(self, name: str | Expression, data: Mapping[str, Any] | None = None) -> Marginals:
        """New readings of a statement, noise included, or the value of an expression, where the data are these.

        Unknowns that depend on those data are drawn anew. The others keep their posterior.
        """
        recipe = self._live[0]
        if isinstance(name, str) and name not in self._statements:
            raise InvalidArgument(f"the model has nothing named {name}{_nearest(name, list(self._statements))}")
        asked, new = self._statements[name] if isinstance(name, str) else name, checked_data(data, recipe.known)
        plan: Plan
        plan, run = self._ask(asked, lambda own: plan_prediction(Evaluation(own.assembly, new, own), asked))
        labels = (
            asked._labels
            if len(asked._labels) == len(plan.shape) and not asked._data & new.keys()
            else (None,) * len(plan.shape)
        )
        if plan.factors:
            chances = run.reader.chances([own._native() for own in plan.factors], plan.value.tolist())
            return of_chances(asked._text, chances.reshape(*plan.shape, -1), labels, plan.states)
        found = run.read(asked._text, plan.value, labels)
        if plan.moments is None:
            return found
        noise = None if plan.noise is None else run.moments(plan.noise)[0]
        mean, variance = plan.moments(found._mean, found._variance, noise)
        return Marginals(asked._text, mean, variance, found._labels)

    def to_dict(self) -> Columns:
        tables = [self[name].to_dict() for name in self.names]
        return {
            key: np.concatenate([own[key] for own in tables] or [[]])
            for key in ("name", "mean", "sd", "lower", "upper")
        }

    def summary(self) -> Any:
        """A pandas frame of each named unknown's mean, standard deviation and 95% interval."""
        return self.to_frame().set_index("name")

    def _tables(self) -> list[str]:
        return [as_text(self.to_dict(), 40)]
