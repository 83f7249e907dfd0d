"""From a model's statements to a graph, its result, and the beliefs of values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import InvalidArgument
from .._graph import Graph
from .._runs import settings
from .assembly import Assembly
from .expression import Evaluation
from .labels import Labels, fitting
from .marginals import Marginals, of_chances
from .sampling import Sampled, needs_draws
from .statements import Statement, as_read
from .values import AnyValue, Handles, Powers, Sums, is_constant


@dataclass(frozen=True)
class Recipe:
    """All that a model's graph follows from."""

    statements: tuple[Statement, ...]
    data: dict[str, Any]
    #: The names of all its data.
    known: tuple[str, ...]
    #: Those of the statements whose unknowns are parameters. Without them an evaluation is a dry run.
    parameters: tuple[str, ...] | None = None

    def evaluate(self) -> Evaluation:
        evaluation = Evaluation(Assembly(self.parameters), self.data)
        for statement in self.statements:
            try:
                if statement.line.distribution != "define":
                    evaluation(statement)
                elif self.parameters is not None and not needs_draws(statement, evaluation):
                    evaluation.defined[statement.line.name] = as_read(evaluation.assembly, evaluation(statement))
            except InvalidArgument as error:
                error.add_note(f"{statement.line.name} was written at {statement.line.origin}")
                raise
        return evaluation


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
        ids, labels = _ids(value), fitting(labels, value.shape)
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

    def draws(self, values: Sequence[AnyValue], count: int, seed: int) -> tuple[list[AnyValue], bool]:
        """Of what statements declare, and whether that was jointly. Betas and gammas count as independent of reals."""
        random, families = np.random.default_rng(seed), {_family(value) for value in values} - {""}
        is_joint = "categorical" not in families or len(families) == 1
        drawn: dict[int, Array] = {}
        for family in "gaussian", "categorical":
            own = {k: _ids(value).ravel() for k, value in enumerate(values) if _family(value) == family}
            try:
                rows = self.reader.draw(np.concatenate([*own.values()]), count, seed).T if own else np.zeros(0)
            except InvalidArgument:
                is_joint = False
            else:
                drawn |= zip(own, np.split(rows, np.cumsum([len(ids) for ids in own.values()])), strict=False)
        sampled = []
        for k, value in enumerate(values):
            if not is_constant(value):
                rows = drawn[k] if k in drawn else self._alone(value, count, seed, random)
                value = Sampled.of(rows.reshape(*value.shape, count), getattr(value, "names", None))
            sampled.append(value)
        return sampled, is_joint

    def _alone(self, value: AnyValue, count: int, seed: int, random: np.random.Generator) -> Array:
        """A row of draws for each element, from its own belief."""
        ids, family = _ids(value).ravel(), _family(value)
        if family == "parameter":
            return np.array([self.reader.draw_parameter(own, count, seed) for own in ids])
        if family == "categorical":
            below = self.reader.moments(ids, value.states).cumsum(1)[:, :-1, None]
            return np.asarray((random.random((len(ids), 1, count)) >= below).sum(1))
        mean, variance = (own[:, None] for own in self.moments(ids))
        if family == "gamma":
            return random.gamma(mean**2 / variance, variance / mean, (len(ids), count))
        if family == "beta":
            total = mean * (1 - mean) / variance - 1
            return random.beta(mean * total, (1 - mean) * total, (len(ids), count))
        return random.normal(mean, variance**0.5, (len(ids), count))


def _ids(value: AnyValue) -> Array:
    return np.asarray(value.ids[..., 0] if isinstance(value, Sums) else value.ids)


def _family(value: AnyValue) -> str:
    if isinstance(value, Powers):
        return "parameter" if value.source.is_parameter else value.source.family
    return "gaussian" if isinstance(value, Sums) else getattr(value, "family", "")
