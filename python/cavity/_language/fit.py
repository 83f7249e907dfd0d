"""A model's posterior, by the user's names."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import ConvergenceWarning, InvalidArgument, ReliabilityWarning
from .._graph import Graph
from .._runs import Summary, fields
from .._tables import Columns, as_text
from .conversions import as_event
from .expression import Evaluation, Expression
from .labels import as_array, fitting, is_pandas
from .marginals import Marginals, of_chances, of_draws
from .predictions import Plan, plan_prediction
from .runs import Recipe, Run, graph_of
from .sampling import SampledEvaluation, needs_draws, unknowns_in
from .statements import Statement, as_read
from .values import Powers, Refusal, Sums

#: A question takes this many draws, or fewer of a large array, but never under a tenth of them.
_DRAWS, _DRAWN_NUMBERS = 40_000, 20_000_000


def checked_data(data: Mapping[str, Any] | None, known: Sequence[str]) -> dict[str, Any]:
    if not isinstance(data, Mapping | None) and not hasattr(data, "columns"):
        raise TypeError(f"data is a {type(data).__name__}, but must map the names of the model's data to arrays")
    for name in () if data is None else data:
        if name not in known:
            raise InvalidArgument(f"the model has no data named {name}{_nearest(name, known)}; model.data() names some")
    return {} if data is None else {name: kept(data[name]) for name in data}


def _nearest(name: str, known: Sequence[str]) -> str:
    return "".join(f" (did you mean {match}?)" for match in get_close_matches(str(name), known, 1))


def kept(values: Any) -> Any:
    """A copy of the user's data, with any labels."""
    return values.copy() if is_pandas(values) else as_array(values)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ModelFit(Summary):
    """The posterior of a Model. `fit["name"]` gives the Marginals of what was named, and `fit[a - b]` of the rest.

    A sum, a condition on sums or a prediction is added to the graph, which runs again, so ask for whole arrays. Any
    other expression is worked out on draws from the posterior.
    A fit that has been pickled keeps only what was named.
    """

    #: The unknowns that the model names.
    names: tuple[str, ...]
    _recipe: Recipe | None
    _run: Run | None
    _options: dict[str, Any]
    _read: dict[str, Marginals] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        state = {key: own for key, own in vars(self).items() if key != "_statements"}
        return state | {"_recipe": None, "_run": None, "_options": {}, "_read": {name: self[name] for name in self}}

    @property
    def _live(self) -> tuple[Recipe, Run]:
        if self._recipe is None or self._run is None:
            raise InvalidArgument("a fit that was pickled keeps only what was named; fit its model again")
        return self._recipe, self._run

    @cached_property
    def _statements(self) -> dict[str, Statement]:
        return (
            {} if self._recipe is None else {own.line.name: own for own in self._recipe.statements if own.line.is_named}
        )

    @property
    def graph(self) -> Graph:
        """The graph that was run."""
        return graph_of(self._live[1].nesting)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, asked: str | Expression) -> Marginals:
        if isinstance(asked, Statement) and self._statements.get(asked.line.name) is asked:
            asked = asked.line.name
        if isinstance(asked, Expression):
            return self._answer(asked)
        if asked not in self.names:
            seen = asked in self._statements and self._statements[asked].line.observed
            hint = ", but readings, which predict() takes" if seen else _nearest(asked, self.names)
            raise InvalidArgument(f"the fit has no unknown named {asked}{hint}")
        if asked not in self._read:
            run, statement = self._live[1], self._statements[asked]
            is_defined = statement.line.distribution == "define"
            value = run.evaluation.defined.get(asked) if is_defined else run.evaluation(statement)
            self._read[asked] = self._answer(statement) if value is None else run.read(asked, value, statement._labels)
        return self._read[asked]

    def _require_own(self, asked: Expression) -> None:
        statements = self._live[0].statements
        if asked._draft is not statements[0]._draft:
            raise InvalidArgument(f"{asked._text} belongs to another model")
        fitted = {own._key for own in statements}
        for own in unknowns_in(asked)[0]:
            if own._key not in fitted:
                raise InvalidArgument(f"{own._text} was added to the model after this fit")

    def _answer(self, asked: Expression) -> Marginals:
        self._require_own(asked)
        evaluation = self._live[1].evaluation
        if needs_draws(asked, evaluation):
            return self._by_draws(asked, {})
        is_gaussian = all(isinstance(evaluation(own), Sums | Powers) for own in unknowns_in(asked)[0])
        value, run, closes_cycles = self._ask(
            asked, lambda own: as_read(own.assembly, own(asked)), warns=not is_gaussian
        )
        if is_gaussian and closes_cycles:
            return self._by_draws(asked, {})
        return run.read(asked._text, value, asked._labels)

    def _by_draws(self, asked: Expression, data: Mapping[str, Any]) -> Marginals:
        (recipe, run), unknowns = self._live, unknowns_in(asked)[0]
        if self.log_evidence is None:
            raise InvalidArgument(f"{asked._text}: the fit has no posterior to draw from: {self.reason}")
        values = [run.evaluation(own) for own in unknowns]
        size = sum(int(np.prod(own.shape)) for own in (*values, asked))
        count = int(np.clip(_DRAWN_NUMBERS // size, _DRAWS // 10, _DRAWS))
        sampled, is_joint = run.draws(values, count, self._options.get("seed", 0))
        if not is_joint and self.exactness != "loopy":
            message = f"{asked._text}: the fit holds no joint belief of its unknowns, so they were drawn independently"
            warnings.warn(message, ReliabilityWarning, stacklevel=4)
        given = {own._key: value for own, value in zip(unknowns, sampled, strict=True)}
        value = SampledEvaluation({**recipe.data, **data}).give(asked, given)
        return of_draws(asked._text, value.draws, fitting(asked._labels, value.shape))

    def _ask(self, asked: Expression, add: Callable[[Evaluation], Any], warns: bool = True) -> tuple[Any, Run, bool]:
        """What `add` gives, the run with it, and whether it has closed cycles."""
        recipe, run = self._live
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
        closes_cycles = answer["exactness"] == "loopy" and self.exactness != "loopy"
        if warns and closes_cycles:
            warnings.warn(f"{asked._text}: {answer['caveat']}", ReliabilityWarning, stacklevel=3)
        return added, again, closes_cycles

    def probability(self, condition: Expression) -> Any:
        """That it holds, for each element."""
        if not isinstance(condition, Expression):
            raise TypeError(f"condition is {condition!r}, but must be one on the model's unknowns, such as a > b")
        try:
            as_event(condition._draft.assembly, condition._draft(condition))
        except Refusal as cause:
            raise InvalidArgument(f"{condition._text}: {cause}") from None
        return self[condition].mean

    def predict(self, name: str | Expression, data: Mapping[str, Any] | None = None) -> Marginals:
        """New readings of a statement, noise included, or the value of an expression, where the data are these.

        Unknowns that depend on those data, also by `shape=` one of them, are drawn anew. Others keep their posterior.
        """
        recipe, run = self._live
        if not isinstance(name, str | Expression):
            raise TypeError(f"name is {name!r}, but must be that of a statement, or an expression")
        if isinstance(name, str) and name not in self._statements:
            raise InvalidArgument(f"the model has nothing named {name}{_nearest(name, list(self._statements))}")
        asked, new = self._statements[name] if isinstance(name, str) else name, checked_data(data, recipe.known)
        self._require_own(asked)
        unknowns = unknowns_in(asked)[0]
        is_fitted = all(own is not asked and own._data.isdisjoint(new) for own in unknowns)
        if is_fitted and needs_draws(asked, run.evaluation):
            return self._by_draws(asked, new)
        plan: Plan
        plan, run, _ = self._ask(asked, lambda own: plan_prediction(Evaluation(own.assembly, {**new}, own), asked))
        labels = fitting(asked._labels, plan.shape)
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
