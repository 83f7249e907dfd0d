"""Whole arrays of variables and factors on their way into a graph."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._factor import Factor, native
from .values import Powers, Refusal, Source

#: As the engine's integral allows.
MOST_PARAMETERS = 10


class Assembly:
    """A flat graph whose parts each lie in a scope: 0, or a state of a selector within an earlier scope.

    Without `parameters`, the names of the sources that are to be such, it is a dry run. That adds nothing to the
    graph, but makes every check, and finds those names.
    """

    def __init__(self, parameters: Collection[str] | None = None) -> None:
        self.is_dry = parameters is None
        self.parameters = dict.fromkeys(parameters or (), 0)
        #: The statement at hand, after which helpers are named.
        self.statement = ""
        #: The least standard deviation that the user has given, beside which a constant must seem sharp.
        self.least_sd = np.inf
        #: Gives the moments of variables that have been fitted, while a prediction is added to their graph.
        self.fitted: Callable[[Array], tuple[Array, Array]] | None = None
        #: The helpers that have been made, by what they follow from. Two for one thing would close a cycle.
        self._helpers: dict[tuple[Any, ...], dict[bytes, int]] = {}
        #: The selector and the numbers of each helper that is one of a few.
        self.numbers_picked: dict[int, tuple[int, Array]] = {}
        #: Variables that only a question to a fit may mean, and why.
        self.barred: dict[int, str] = {}
        #: Variables that stand for parameters.
        self.copied: set[int] = set()
        #: Counts the products, powers and functions of unknowns.
        self.nonlinear_steps = 0
        #: For each categorical under a when(), whether its states were grouped.
        self.gated: dict[int, bool] = {}
        self._scopes: dict[tuple[int, int, int], int] = {}
        self._parents = np.zeros(1, int)
        self._variable_scopes = np.zeros(0, int)
        self._factor_scopes: list[Array] = [np.zeros(0, int)]
        self._parameter_scopes = np.zeros(0, int)
        self._firsts, self._names = [0], list[str]()

    @cached_property
    def flat(self) -> _core.Graph:
        return _core.Graph()

    def sharp_variances(self, values: Array) -> Array:
        """For variables that stand for these numbers."""
        variances: Array = np.minimum(self.sharp_variance, 1e-12 * np.maximum(values**2, 1))
        return variances

    @property
    def sharp_variance(self) -> float:
        return float(1e-6 * (self.least_sd if np.isfinite(self.least_sd) else 1)) ** 2

    def variables(
        self,
        scopes: Array,
        family: str = "gaussian",
        states: int = 1,
        name: str | None = None,
        axes: Sequence[int | list[str]] | None = None,
        state_names: Sequence[str] = (),
    ) -> Array:
        """One for each scope given. Without a name they are helpers."""
        first, count = self._firsts[-1], scopes.size
        self._firsts.append(first + count)
        self._names.append(name or self.statement)
        if first + count > len(self._variable_scopes):
            self._variable_scopes = np.resize(self._variable_scopes, 2 * (first + count))
        self._variable_scopes[first : first + count] = scopes.ravel()
        if not self.is_dry:
            name = name or f"{self.statement}~{len(self._names)}"
            _core.add_array(self.flat, name, [count] if axes is None else axes, family, states, list(state_names))
        return np.arange(first, first + count).reshape(scopes.shape)

    def once(self, make: Callable[[Array], Array], rows: Array, *kind: Any) -> Array:
        """One helper for all the equal rows of a kind. `make` gets the positions of those that need a new one."""
        keys = np.ascontiguousarray(rows + 0.0).view(f"V{8 * rows.shape[1]}").ravel().tolist()
        known = self._helpers.setdefault(kind, {})
        if new := {key: position for position, key in enumerate(keys) if key not in known}:
            known.update(zip(new, make(np.array([*new.values()])).tolist(), strict=True))
        return np.array([known[key] for key in keys], int)

    def parameter(self, name: str, start: float, lower: float, upper: float, prior: Factor, scope: int) -> int:
        self._parameter_scopes = np.append(self._parameter_scopes, scope)
        return self.flat.add_parameter(name, start, lower, upper, native(prior))

    def scope(self, parents: Array, selectors: Array, states: Array | int) -> Array:
        self.require_visible(selectors[..., None], parents)
        keys = zip(*(own.ravel().tolist() for own in np.broadcast_arrays(parents, selectors, states)), strict=True)
        found = [self._scopes.setdefault(key, len(self._scopes) + 1) for key in keys]
        self._parents = np.array([0, *(key[0] for key in self._scopes)])
        return np.array(found, int).reshape(selectors.shape)

    def scope_of(self, ids: Array) -> Array:
        """The innermost scope of each row's variables."""
        if not self._scopes:
            return np.zeros(ids.shape[:-1], int)
        scopes: Array = np.where(ids < 0, 0, self._variable_scopes[ids]).max(-1, initial=0)
        return scopes

    def scopes_of_source(self, source: Source) -> Array:
        scopes: Array = (self._parameter_scopes if source.is_parameter else self._variable_scopes)[source.ids]
        return scopes

    def _outside(self, owners: Array, scopes: Array) -> Array:
        """Whether each scope is not its owner's, nor within that."""
        scopes = np.broadcast_to(scopes, owners.shape)
        while (is_deeper := scopes > owners).any():
            scopes = np.where(is_deeper, self._parents[scopes], scopes)
        outside: Array = scopes != owners
        return outside

    def require_visible(self, ids: Array, scopes: Array) -> None:
        if self._scopes and (hidden := self._outside(self.scope_of(ids[..., None]), scopes[..., None])).any():
            raise _hidden(self._names[bisect_right(self._firsts, ids[hidden][0]) - 1])

    def factors(
        self,
        make: Callable[..., Factor],
        variables: Array,
        scopes: Array,
        kinds: Array | None = None,
        bound: dict[str, Powers] | None = None,
        **keys: Array,
    ) -> None:
        """A factor on each row of variables, which may end in -1.

        Each of the `keys` has a number or a row of them for each factor, which may end in NaN. `make` takes these,
        after the factor's entry of `kinds` if there are any. It is called once for each kind. Parameters stand for
        the keys that are `bound`.
        """
        self.require_visible(variables, scopes)
        for barred in variables[np.isin(variables, list(self.barred))][:1] if self.barred else ():
            if self.statement:
                raise Refusal(self.barred[barred])
            self.barred |= dict.fromkeys(np.max(variables, 1).tolist(), self.barred[barred])
        for powers in (bound or {}).values():
            owners = self.scopes_of_source(powers.source)[powers.positions]
            if self._outside(owners.T, scopes).any():
                raise _hidden(powers.source.name)
        if self.is_dry or len(variables) == 0:
            return
        distinct, firsts, which = np.unique(np.zeros(1) if kinds is None else kinds, True, True)
        prototypes = [
            native(make(*[kind][: kinds is not None], **{key: _trimmed(rows[first]) for key, rows in keys.items()}))
            for kind, first in zip(distinct.tolist(), firsts, strict=True)
        ]
        varying = {
            key: np.ascontiguousarray(rows.reshape(len(rows), -1), float)
            for key, rows in keys.items()
            if not (rows == rows[0]).all()
        }
        ids = self.flat.factor_count() + np.arange(len(variables))
        which = np.ascontiguousarray(np.broadcast_to(which, len(variables)))
        _core.add_rows(self.flat, prototypes, which, np.ascontiguousarray(variables), varying)
        self._factor_scopes.append(scopes)
        for key, powers in (bound or {}).items():
            parameters, multipliers = (own.reshape(len(ids), -1).T for own in (powers.ids, powers.multiplier))
            for component, (own, multiplier) in enumerate(zip(parameters, multipliers, strict=True)):
                _core.bind_rows(self.flat, ids, key, component, own.copy(), powers.exponent, multiplier.copy())

    def as_parameter(self, source: Source, use: str, instead: str) -> None:
        """The source is used as only a parameter can be."""
        if source.name in self.parameters:
            return
        if not self.is_dry:
            raise Refusal(f"{source.name} was not fitted as {use}; put this in the model, with define()")
        if (count := sum(self.parameters.values()) + source.ids.size) > MOST_PARAMETERS:
            raise Refusal(
                f"as {use}, {source.name} must be integrated out. That makes {count} such unknowns, but at most "
                f"{MOST_PARAMETERS} can be; {instead}"
            )
        self.parameters[source.name] = source.ids.size

    def nesting(self) -> _core.Nesting:
        scopes = self._variable_scopes[: self._firsts[-1]], np.concatenate(self._factor_scopes), self._parameter_scopes
        return _core.Nesting(self.flat, list(self._scopes), *scopes)


def _trimmed(row: Any) -> Any:
    return row[~np.isnan(row)] if np.ndim(row) else float(row)


def _hidden(name: str) -> Refusal:
    return Refusal(
        f"{name} was declared under a when(), and exists only under that condition, element by element; "
        "declare it before the when()"
    )
