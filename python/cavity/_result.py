"""The answer for a graph of your own."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._likelihood import JointBelief
from ._parameters import as_arviz, require_draws
from ._runs import Summary, fields, settings
from ._tables import Columns, from_rows


@dataclass(frozen=True)
class Variable:
    """A handle to a variable. Its name serves as well."""

    name: str

    #: The graph's mark, if it made up the name. It is no field, so it is neither compared nor pickled.
    _origin: ClassVar[bytes | None] = None

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_origin"}


Variables: TypeAlias = Variable | str | Iterable[Variable | str]


@dataclass(frozen=True, repr=False)
class Belief:
    """Of one variable. What its family does not have, or what does not exist, is None."""

    name: str
    mean: Any = None
    variance: float | None = None
    covariance: Array | None = None
    probabilities: Array | None = None
    shape: float | None = None
    rate: float | None = None
    alpha: float | None = None
    beta: float | None = None
    #: The names of a categorical's states, if it has them, in the order of `probabilities`.
    states: list[str] | None = None
    concentration: Array | None = None

    @property
    def sd(self) -> Any:
        """The standard deviation."""
        return None if self.variance is None else self.variance**0.5

    def __repr__(self) -> str:
        return f"Belief({', '.join(f'{key}={value!r}' for key, value in vars(self).items() if value is not None)})"


@dataclass(frozen=True)
class _Run:
    """The native result. Copies share it, and a pickle leaves it out, as its factors' functions may not pickle."""

    native: _core.Result | None = None
    #: The native result only borrows them, and calls them when it runs the points of an integral again.
    functions: tuple[Callable[..., Any], ...] = ()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Run, ()

    def __deepcopy__(self, _: object) -> Self:
        return self


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Summary):
    """The beliefs of a graph, in the order of its variables."""

    beliefs: list[Belief]
    #: If asked for, the log predictive density of each factor on one variable, by the factor's number.
    leave_one_out: dict[int, float | None] | None = None
    #: In a comparison: the time of the sweeps, and the distance from the first run that converged.
    seconds: float | None = None
    distance: float | None = None
    _run: _Run = _Run()

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {belief.name: index for index, belief in enumerate(self.beliefs)}

    def _id(self, variable: Variable | str) -> int:
        name = variable.name if isinstance(variable, Variable) else variable
        if name not in self._ids:
            raise InvalidArgument(f"the result has no variable named {name}")
        return self._ids[name]

    def belief(self, variable: Variable | str) -> Belief:
        """By handle or by name."""
        return self.beliefs[self._id(variable)]

    def _asked(self, variables: Variables | None) -> tuple[_core.Result, list[int]]:
        if self._run.native is None:
            raise InvalidArgument("a result that was pickled keeps only each variable's belief; run its graph again")
        if variables is None:
            return self._run.native, list(range(len(self.beliefs)))
        listed = [variables] if isinstance(variables, Variable | str) else variables
        return self._run.native, [self._id(variable) for variable in listed]

    def branch(self, gate: int, state: int) -> "Result":
        """The beliefs within a branch of the gate of this number, given that it is the one picked."""
        answer = _core.branch(self._asked([])[0], gate, state, settings({}))
        return result_of(fields(answer, warn=False), self._run.functions)

    def joint(self, variables: Variables | None = None) -> JointBelief:
        """The mean and covariance of Gaussian variables that exact factors link, by default of all.

        A complex variable has two coordinates, its parts, and a vector has its elements.
        """
        run, ids = self._asked(variables)
        return JointBelief(*run.joint(ids))

    def sum(self, variables: Variables, weights: Numbers) -> Belief:
        """The belief of a weighted sum of those coordinates."""
        run, ids = self._asked(variables)
        return Belief("sum", *run.sum(ids, _arrays.vector("weights", weights).tolist()))

    def probabilities(self, variables: Variables) -> Array:
        """The joint probabilities of categorical variables, with an axis for each."""
        run, ids = self._asked(variables)
        flat = np.array(run.probabilities(ids))
        return flat.reshape([np.asarray(self.beliefs[index].probabilities).size for index in ids])

    def most_probable(self, variables: Variables | None = None) -> dict[str, str | int]:
        """Each one's state, by name if it has one, in the most probable assignment of all that are linked to it."""
        run, ids = self._asked(variables)
        found = zip((self.beliefs[index] for index in ids), run.most_probable(ids), strict=True)
        return {belief.name: belief.states[state] if belief.states else state for belief, state in found}

    def draw(self, variables: Variables | None = None, count: int = 1, seed: int = 0) -> Array:
        """Joint draws, one in each row, of coordinates or of states' numbers. A seed gives the same everywhere."""
        run, ids = self._asked(variables)
        require_draws(count, seed)
        draws = run.draw(ids, count, seed)
        return draws if self.beliefs[ids[0]].probabilities is None else draws.astype(int)

    def draw_parameters(self, count: int = 1, seed: int = 0) -> dict[str, Array]:
        """The parameters that go with the draws of the same count and seed."""
        require_draws(count, seed)
        return dict(zip(self.parameters, self._asked([])[0].draw_parameters(count, seed).T, strict=True))

    def interval(self, variable: Variable | str, level: float = 0.95) -> tuple[float, float]:
        """The central interval of a parameter, or of a Gaussian, Gamma or Beta variabl."""
        name = variable.name if isinstance(variable, Variable) else variable
        if name in self.parameters:
            return self.parameters[name].interval(level)
        run, ids = self._asked(variable)
        return run.interval(ids[0], level)

    def to_arviz(self, variables: Variables | None = None, draws: int = 1000, chains: int = 4, seed: int = 0) -> Any:
        """Independent joint draws of these variables and all parameters, in the form that ArviZ takes."""
        beliefs = [self.beliefs[index] for index in self._asked(variables)[1]]
        beliefs = [belief for belief in beliefs if belief.name not in self.parameters]
        named = self.draw_parameters(chains * draws, seed)
        rest = self.draw([belief.name for belief in beliefs], chains * draws, seed) if beliefs else np.empty((0, 0))
        for belief in beliefs:
            width = 2 if isinstance(belief.mean, complex) else np.size(belief.mean)
            own, rest = rest[:, :width], rest[:, width:]
            named[belief.name] = own if width > 1 else own[:, 0]
        return as_arviz(named, chains, {})

    def to_dict(self) -> Columns:
        return from_rows([asdict(belief) for belief in self.beliefs])


def _belief(entry: dict[str, Any]) -> Belief:
    if "mean_real" in entry:
        real, imag = entry.pop("mean_real"), entry.pop("mean_imag")
        entry["mean"] = None if real is None else complex(real, imag)
    return Belief(**entry)


def result_of(given: dict[str, Any], functions: Iterable[Callable[..., Any]]) -> Result:
    run = _Run(given.pop("run"), tuple(functions))
    return Result(beliefs=[_belief(entry) for entry in given.pop("beliefs")], _run=run, **given)
