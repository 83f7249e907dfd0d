"""Graphs of your own."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any, Self, Unpack

import numpy as np

from . import _core
from ._errors import InvalidArgument
from ._factor import Factor, native
from ._factors import Table
from ._plugins import AnyPolicy, AnySchedule, is_own, listed
from ._result import Belief, Result, Variable, result_of
from ._runs import Options, fields, settings
from ._tables import Columns, Tabular, from_rows

# Pickles of release 0.1 look for all of these here.
__all__ = ["Belief", "Comparison", "Graph", "Result", "Variable", "compare", "infer"]

_SHAPES = {
    "categorical": "states",
    "dirichlet": "states",
    "vector-gaussian": "dimension",
    "isotropic-gaussian": "dimension",
}


def _from_recipe(recipe: tuple[Any, ...]) -> _core.Factor:
    maker, first, *rest = recipe
    factor: _core.Factor = getattr(_core, maker)(_from_recipe(first) if isinstance(first, tuple) else first, *rest)
    return factor


class Graph:
    """Variables, and factors whose product is their unnormalised density. It only grows.

    A copy grows on its own, and takes the handles made before it. It pickles if the functions of its factors do.
    """

    def __init__(self) -> None:
        self._native = _core.Graph()
        # For each name that was made up, a mark that its handle shares.
        self._origins: dict[str, bytes] = {}
        # The native graph only borrows its factors' functions, so that the collector sees who holds them.
        self._functions: list[Callable[..., Any]] = []

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {self._native.name(index): index for index in range(self._native.variable_count())}

    @classmethod
    def _around(cls, held: _core.Graph) -> "Graph":
        graph = cls()
        graph._hold(held)
        return graph

    def _hold(self, held: _core.Graph) -> None:
        self._native = held
        self._functions = []
        for factor in range(held.factor_count()):
            self._keep_function(held.factor(factor))

    def _keep_function(self, factor: _core.Factor) -> None:
        if (function := factor.lend_function()) is not None:
            self._functions.append(function)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        own = {key: getattr(self, key).copy() for key in ("_native", "_ids", "_origins", "_functions")}
        vars(twin).update(vars(self) | own)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if key not in ("_ids", "_functions")}
        return kept | {"_native": self._native.parts()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        parts, held = state["_native"], _core.Graph()
        for variable in parts["variables"]:
            held.add_variable(*variable)
        for recipe, variables in parts["factors"]:
            held.add_factor(_from_recipe(recipe), variables)
        held.add_parameters(parts["parameters"])
        vars(self).update(state)
        self._hold(held)
        for parameter, recipe in parts["priors"].items():
            held.set_prior(parameter, prior := _from_recipe(recipe))
            self._keep_function(prior)

    @classmethod
    def load(cls, path: str | os.PathLike[str], evidence: str | os.PathLike[str] | None = None) -> "Graph":
        """Reads a .json, .bif, .uai or .fg file, and perhaps a UAI evidence file."""
        held = _core.read_graph(os.fspath(path))
        if evidence is not None:
            held.add_evidence(os.fspath(evidence))
        return cls._around(held)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes .json, or Graphviz as .dot."""
        self._native.save(os.fspath(path))

    def to_graphviz(self) -> str:
        """The graph in Graphviz's language."""
        return self._native.to_graphviz()

    def add_variable(
        self,
        name: str | None = None,
        family: str = "gaussian",
        *,
        states: int | Sequence[str] | None = None,
        dimension: int | None = None,
    ) -> Variable:
        """The family is named as in graph files.

        A categorical needs `states`, as a count or as their names, a Dirichlet their count, and a vector `dimension`.
        """
        is_named = bool(name)
        name = name or f"v{len(self._ids)}"
        if isinstance(name, str) and re.search("[\ud800-\udfff]", name):
            raise InvalidArgument(f"the name {name!r} holds a surrogate, but must be valid Unicode")
        if name in self._ids:
            raise InvalidArgument(f"the graph already has a variable named {name}")
        labels = None
        if isinstance(states, Iterable):
            if isinstance(states, str):
                raise InvalidArgument(f"variable {name}: states is {states!r}, but must be a count or a list of names")
            labels = [str(state) for state in states]
            states = len(labels)
        shapes = {"states": states, "dimension": dimension}
        for key, shape in shapes.items():
            if (shape is None) == (key == _SHAPES.get(family)):
                raise InvalidArgument(
                    f"variable {name}: the {family} family {'needs' if shape is None else 'takes no'} {key}"
                )
            if shape is not None and shape < 1:
                raise InvalidArgument(f"variable {name}: {key} is {shape}, but must be at least 1")
        self._ids[name] = self._native.add_variable(name, family, states or dimension or 1, labels)
        handle = Variable(name)
        if not is_named:
            self._origins[name] = os.urandom(8)
            object.__setattr__(handle, "_origin", self._origins[name])
        return handle

    def _id(self, variable: Variable | str) -> int:
        name, origin = (variable.name, variable._origin) if isinstance(variable, Variable) else (variable, None)
        if name not in self._ids:
            raise InvalidArgument(f"the graph has no variable named {name}")
        # Every graph makes up the same names, so two that agree say nothing.
        if origin is not None and self._origins.get(name, origin) != origin:
            raise InvalidArgument(
                f"the handle {name} belongs to another graph; to use one handle in several, name its variable"
            )
        return self._ids[name]

    def add_factor(self, factor: Factor, *variables: Variable | str | Sequence[Variable | str]) -> int:
        """Joins variables, given one by one or as a list, and returns the factor's number."""
        given = [one for entry in variables for one in ([entry] if isinstance(entry, Variable | str) else entry)]
        ids = [self._id(one) for one in given]
        made = native(factor)
        if isinstance(factor, Table):
            self._require_shape(np.shape(factor.values), ids)
        number = self._native.add_factor(made, ids)
        self._keep_function(made)
        for branch in factor.branches if isinstance(factor, Gate) else ():
            self._functions += branch._functions
        return number

    def edge(self, factor: int, variable: Variable | str) -> int:
        """The number by which a scheduler knows it."""
        return self._native.edge(factor, self._id(variable))

    def observe(self, states: Mapping[Variable, str | int] | Mapping[str, str | int]) -> None:
        """Fixes categorical variables, by adding a table on each.

        A state is given by its name or, where no state has that name, by its number from 0.
        """
        named = [
            (key if isinstance(key, str) else self._native.name(self._id(key)), str(state))
            for key, state in states.items()
        ]
        self._native.observe(named)

    def _require_shape(self, shape: tuple[int, ...], ids: list[int]) -> None:
        """Each axis of a table stands for one variable, or for several in a row."""
        states = [count for index in ids if (count := self._native.states(index))]
        if len(shape) < 2 or len(states) < len(ids) or set(accumulate(shape, mul)) <= {1, *accumulate(states, mul)}:
            return
        raise InvalidArgument(
            f"factor {self._native.factor_count()} (table on {', '.join(map(self._native.name, ids))}): "
            f"values has the shape {shape}, but must have the shape {tuple(states)}, an axis for each variable in turn"
        )

    def add_parameter(
        self,
        name: str,
        value: float,
        lower: float = -math.inf,
        upper: float = math.inf,
        *,
        prior: Factor | None = None,
    ) -> int:
        """A number between these bounds, which any factors may share. The search for it starts at `value`.

        Without a prior it is learned, and a result has it in `learned`. With one, which is any factor that has a
        density and is cut off at the bounds, it is integrated out, and a result has it in `parameters`.
        """
        made = None if prior is None else native(prior)
        number = self._native.add_parameter(name, value, lower, upper, made)
        if made is not None:
            self._keep_function(made)
        return number

    def learn(self, factor: int, key: str, parameter: int, component: int = 0) -> None:
        """Has the parameter stand for one of a factor's numbers."""
        self.bind(factor, key, parameter, component=component)

    def bind(
        self,
        factor: int,
        key: str,
        parameter: int,
        *,
        component: int = 0,
        exponent: float = 1.0,
        multiplier: float = 1.0,
    ) -> None:
        """The same for multiplier × parameter ** exponent, which needs a parameter that has a prior."""
        self._native.bind(factor, key, parameter, component, exponent, multiplier)

    def __repr__(self) -> str:
        return f"<Graph of {self._native.variable_count()} variables and {self._native.factor_count()} factors>"


@dataclass(frozen=True)
class Gate(Factor):
    """A categorical selector picks one of several graphs, each weighted by its evidence.

    It is on the selector, and then on any variables that the branches share with the graph outside. Every branch's
    first variables stand for those, and its first parameters for the `arguments`. Result.branch() looks within.
    """

    branches: Sequence[Graph]
    arguments: Sequence[float] = ()

    def _native(self) -> _core.Factor:
        return _core.gate(list(map(_native_graph, self.branches)), list(self.arguments))


def _native_graph(graph: Graph) -> _core.Graph:
    if not isinstance(graph, Graph):
        raise TypeError(f"graph is a {type(graph).__name__}, but must be a Graph, as a model's graph() gives")
    return graph._native


def infer(graph: Graph, *, leave_one_out: bool = False, **options: Unpack[Options]) -> Result:
    """Runs EP on a graph, and warns if it does not converge."""
    return result_of(fields(_core.infer(_native_graph(graph), leave_one_out, settings(options))), graph._functions)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Tabular):
    """Runs of one graph, schedule by schedule and within each policy by policy."""

    runs: list[Result]

    def at(self, schedule: str, policy: str | None = None) -> Result:
        """The first run of this schedule, and of this policy if one is named."""
        for run in self.runs:
            if run.schedule == schedule and policy in (None, run.policy):
                return run
        error = KeyError((schedule, policy))
        error.add_note(f"the comparison's runs are {', '.join(f'{run.schedule}/{run.policy}' for run in self.runs)}")
        raise error

    def to_dict(self) -> Columns:
        keys = ("schedule", "policy", "status", "sweeps", "updates", "seconds", "residual", "distance")
        return from_rows([{key: getattr(run, key) for key in keys} | run.interventions for run in self.runs])


def compare(
    graph: Graph,
    schedules: Sequence[AnySchedule] | None = None,
    policies: Sequence[AnyPolicy] | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Runs a graph under each schedule, by default all, with each policy. It does not warn: look at each status."""
    given = settings(options, ("schedule", "trace"))
    rules = listed(policies)
    given["has_python_policy"] |= is_own(rules)
    runs = _core.compare(_native_graph(graph), listed(schedules), rules, given)
    return Comparison([result_of(fields(run, warn=False), graph._functions) for run in runs])
