"""The calls with which a model is written."""

import operator
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import numpy as np

from .._errors import InvalidArgument
from .._factor import Factor
from .._graph import Graph
from .._runs import Options, fields
from .assembly import Assembly
from .expression import Data, Evaluation, Expression, aligned, operand, text_of
from .fit import ModelFit, checked_data, kept
from .labels import Labels, is_default, is_pandas, merged_labels
from .runs import Recipe, Run, graph_of
from .statements import Censored, Line, Statement, enter
from .values import Handles, Picked, Range, is_constant

#: A new name, or unknowns that were declared before.
Subject: TypeAlias = str | Expression
#: Lengths, or an expression that has them.
Shape: TypeAlias = int | Sequence[int] | Expression | None

#: A function of a score, and the keyword that takes the score itself.
_LINKS = {("p", "expit"): "logit", ("p", "ndtr"): "probit", ("rate", "exp"): "log_rate"}


class Model:
    """A model, written line by line as on paper. It only builds a Graph.

    Each distribution takes a new name, and gives an Expression for its unknowns. With `observed=` it states readings
    instead. In place of a name, unknowns that exist get a further factor, as in `normal(x[1:], x[:-1], 0.1)`.
    Arguments broadcast as in NumPy, to `shape=` if that is given, which may be data to follow.
    `index=` gives labels to the first axis, or as a tuple of lists to several. A line that is refused leaves the
    model as it was.
    """

    def __init__(self) -> None:
        self._draft = Evaluation(Assembly())
        self._statements: list[Statement] = []
        self._data: list[str] = []
        self._names: set[str] = set()
        self._where: Any = np.zeros((), int)

    def __repr__(self) -> str:
        return f"<Model of {', '.join(own.line.name for own in self._statements[:12]) or 'nothing'}>"

    def _require_new(self, name: Any) -> None:
        if not isinstance(name, str) or not name or any(sign in name for sign in "[~"):
            raise InvalidArgument(f"the name is {name!r}, but must come first, and be text without [ or ~")
        if name in self._names:
            raise InvalidArgument(f"the model already has something named {name}")

    def _state(
        self,
        distribution: str,
        subject: Subject,
        given: dict[str, Any],
        observed: Any = None,
        shape: Shape = None,
        index: Any = None,
        states: Sequence[Any] | None = None,
        **options: Any,
    ) -> Expression:
        target, name = (subject, subject._text) if isinstance(subject, Expression) else (None, subject)
        is_named = target is None and distribution not in ("constrain", "factor")
        if is_named:
            self._require_new(name)
        if target is not None and any(own is not None for own in (observed, shape, index)):
            raise InvalidArgument(f"{name}: it is declared already, so it takes no observed, shape or index")
        sizes, labels = _layout(name, shape, index)
        lists = {"cuts", "concentration", *(given if distribution == "categorical" else ())}
        inherited = [own._labels for key, own in given.items() if isinstance(own, Expression) and key not in lists]
        labels = merged_labels(name, [labels if target is None else target._labels, *inherited])
        readings = (observed.lower, observed.upper) if isinstance(observed, Censored) else (observed,)
        names = self._state_names(name, distribution, states, given, observed)
        tail = None if names is None or distribution == "ordinal" else _index(names)
        caller = sys._getframe(2)
        line = Line(
            name,
            distribution,
            {key: aligned(name, own, (*labels, tail) if key in lists else labels) for key, own in given.items()},
            self._where,
            f"{caller.f_code.co_filename}, line {caller.f_lineno}",
            () if observed is None else tuple(aligned(name, own, labels) for own in readings),
            target,
            sizes,
            labels,
            is_named,
            names,
            options,
        )
        wanted = dict(self._draft.assembly.parameters)
        try:
            statement = Statement(self._draft, line)
        except InvalidArgument:
            self._draft.assembly.parameters = wanted
            raise
        self._statements.append(statement)
        self._names.update([name][:is_named])
        return statement

    def _state_names(
        self, name: str, distribution: str, states: Sequence[Any] | None, given: dict[str, Any], observed: Any
    ) -> tuple[Any, ...] | None:
        """By default those of the chances, or else the categories of pandas' readings."""
        if states is not None:
            if np.ndim(states) != 1 or len(set(states)) < len(states):
                raise InvalidArgument(f"{name}: states is {states!r}, but must list a name of its own for each")
            return tuple(np.asarray(states, object).tolist())
        for own in given.values() if distribution in ("categorical", "dirichlet") else ():
            value = self._draft(own)
            value = value.options if isinstance(value, Picked) else value
            index = own.axes[-1] if is_pandas(own) else own._labels[-1] if getattr(own, "_labels", ()) else None
            if isinstance(value, Handles):
                index = value.names
            if index is not None and not is_default(index):
                return tuple(index)
        readings = observed.declared if isinstance(observed, Data) else observed
        kinds = getattr(getattr(readings, "dtype", None), "categories", None)
        if kinds is not None and distribution == "ordinal" and not readings.dtype.ordered:
            raise InvalidArgument(f"{name}: the categories of observed have no order; give it as states=")
        return None if kinds is None else tuple(kinds)

    def data(self, name: str, values: Any) -> Expression:
        """Numbers or labels that fit() and predict() can replace, by others of any length. Unknowns can index them."""
        self._require_new(name)
        if isinstance(operand(values), Expression):
            raise InvalidArgument(f"{name}: data must be known; define() names an expression")
        self._names.add(name)
        self._data.append(name)
        return Data(self._draft, name, kept(values))

    def define(self, name: str, value: Expression) -> Expression:
        """Names an expression, so that a fit shows it."""
        return self._state("define", name, {"value": value})

    def flat(
        self, name: str, *, states: int | Sequence[Any] | None = None, shape: Shape = None, index: Any = None
    ) -> Expression:
        """Unknowns with no factor yet: real, or with `states` categorical. Later lines can give them their factors."""
        if states is None:
            return self._state("flat", name, {}, None, shape, index)
        count, names = (states, None) if isinstance(states, int) else (len(states), states)
        if count < 2:
            raise InvalidArgument(f"{name}: it has {count} states, but must have at least 2")
        return self._state("flat", name, {}, None, shape, index, names, count=count)

    def normal(
        self,
        name: Subject,
        mean: Any,
        sd: Any = None,
        *,
        variance: Any = None,
        precision: Any = None,
        observed: Any = None,
        shape: Shape = None,
        index: Any = None,
    ) -> Expression:
        """Give one of the three spreads. What is observed may be Censored."""
        spread = _one_of(name, sd=sd, variance=variance, precision=precision)
        return self._state("normal", name, {"mean": mean, **spread}, observed, shape, index)

    def student_t(
        self,
        name: Subject,
        dof: Any,
        mean: Any,
        scale: Any,
        *,
        observed: Any = None,
        shape: Shape = None,
        index: Any = None,
    ) -> Expression:
        """Heavy tails, with `dof` degrees of freedom."""
        return self._state("student_t", name, {"mean": mean, "scale": scale, "dof": dof}, observed, shape, index)

    def laplace(
        self, name: Subject, mean: Any, scale: Any, *, observed: Any = None, shape: Shape = None, index: Any = None
    ) -> Expression:
        """exp(-|x - mean| / scale) / (2 scale)."""
        return self._state("laplace", name, {"mean": mean, "scale": scale}, observed, shape, index)

    def half_normal(self, name: str, sd: Any, *, shape: Shape = None, index: Any = None) -> Expression:
        """The size of a normal about zero. Like the next five it takes only numbers."""
        return self._state("half_normal", name, {"sd": sd}, None, shape, index)

    def half_student_t(self, name: str, dof: Any, scale: Any, *, shape: Shape = None, index: Any = None) -> Expression:
        """With one degree of freedom it is the half-Cauchy."""
        return self._state("half_student_t", name, {"scale": scale, "dof": dof}, None, shape, index)

    def exponential(self, name: str, rate: Any, *, shape: Shape = None, index: Any = None) -> Expression:
        """Of the mean 1 / rate."""
        return self._state("exponential", name, {"rate": rate}, None, shape, index)

    def uniform(self, name: str, lower: Any, upper: Any, *, shape: Shape = None, index: Any = None) -> Expression:
        """A real number. For a chance, use beta(name, 1, 1)."""
        return self._state("uniform", name, {"lower": lower, "upper": upper}, None, shape, index)

    def gamma(self, name: str, alpha: Any, rate: Any, *, shape: Shape = None, index: Any = None) -> Expression:
        """A precision or a Poisson rate, of the mean alpha / rate."""
        return self._state("gamma", name, {"alpha": alpha, "rate": rate}, None, shape, index)

    def beta(self, name: str, alpha: Any, beta: Any, *, shape: Shape = None, index: Any = None) -> Expression:
        """A chance, of the mean alpha / (alpha + beta)."""
        return self._state("beta", name, {"alpha": alpha, "beta": beta}, None, shape, index)

    def dirichlet(
        self,
        name: str,
        concentration: Any,
        *,
        states: Sequence[Any] | None = None,
        shape: Shape = None,
        index: Any = None,
    ) -> Expression:
        """Rows of probabilities. The last axis of `concentration` is their states, and no axis of the array."""
        return self._state("dirichlet", name, {"concentration": concentration}, None, shape, index, states)

    def bernoulli(
        self,
        name: Subject,
        p: Any = None,
        *,
        probit: Any = None,
        logit: Any = None,
        observed: Any = None,
        shape: Shape = None,
        index: Any = None,
    ) -> Expression:
        """True with the chance p, or with that which a real score gives through a link."""
        return self._state("bernoulli", name, _one_of(name, p=p, probit=probit, logit=logit), observed, shape, index)

    def categorical(
        self,
        name: Subject,
        p: Any = None,
        *,
        logit: Any = None,
        states: Sequence[Any] | None = None,
        observed: Any = None,
        shape: Shape = None,
        index: Any = None,
    ) -> Expression:
        """One of the states 0, 1, …, which `states` may name.

        p is a dirichlet, or has the chances along its last axis. `logit` has the scores of a softmax there.
        """
        return self._state("categorical", name, _one_of(name, p=p, logit=logit), observed, shape, index, states)

    def ordinal(
        self,
        name: Subject,
        location: Any,
        cuts: Any,
        *,
        link: str = "probit",
        states: Sequence[Any] | None = None,
        observed: Any = None,
        shape: Shape = None,
        index: Any = None,
    ) -> Expression:
        """How many of the rising cut points location + noise is above. The link is "probit" or "logistic"."""
        if link not in ("probit", "logistic"):
            raise InvalidArgument(f"{text_of(name)}: link is {link!r}, but must be 'probit' or 'logistic'")
        given = {"location": location, "cuts": cuts}
        return self._state("ordinal", name, given, observed, shape, index, states, link=link)

    def binomial(
        self, name: str, trials: Any, p: Any = None, *, probit: Any = None, logit: Any = None, observed: Any = None
    ) -> Expression:
        """Successes, which must be observed."""
        chance = _one_of(name, p=p, probit=probit, logit=logit)
        return self._state("binomial", name, {"trials": trials, **chance}, observed)

    def poisson(
        self, name: str, rate: Any = None, *, log_rate: Any = None, exposure: Any = 1, observed: Any = None
    ) -> Expression:
        """Counts at exposure × rate, which must be observed."""
        return self._state(
            "poisson", name, {"exposure": exposure, **_one_of(name, rate=rate, log_rate=log_rate)}, observed
        )

    def constrain(self, condition: Expression) -> None:
        """Every element of the condition is true. The evidence then includes the probability of that."""
        parts, conditions = [operand(condition)], []
        while parts:
            own = parts.pop()
            operands = own._arguments if isinstance(own, Expression) else ()
            is_both = bool(operands) and operands[0] is np.bitwise_and and not isinstance(self._draft(own), Range)
            parts += operands[1:] if is_both else ()
            conditions += [] if is_both else [own]
        count = len(self._statements)
        try:
            for own in conditions:
                self._state("constrain", text_of(own), {"condition": own})
        except InvalidArgument:
            del self._statements[count:]
            raise

    def factor(self, factor: Factor, *unknowns: Expression) -> None:
        """Any factor of a Graph, on each element of these arrays."""
        if not unknowns or any(is_constant(self._draft(operand(own))) for own in unknowns):
            raise InvalidArgument(f"{type(factor).__name__}: it takes unknowns, and its numbers are its own keys")
        text = f"{type(factor).__name__}({', '.join(map(text_of, unknowns))})"
        self._state("factor", text, {f"unknown {k + 1}": own for k, own in enumerate(unknowns)}, factor=factor)

    @contextmanager
    def when(self, condition: Expression) -> Iterator[None]:
        """The lines within hold only if the condition does, which is then weighed by their evidence.

        With an array of conditions, each element of those lines has its own. What they declare exists only within,
        and a fit gives its belief given the condition.
        """
        outer = self._where
        self._where = Expression(self._draft, f"when({text_of(condition)})", enter, [outer, operand(condition)])
        try:
            yield
        finally:
            self._where = outer

    def _recipe(self, data: Mapping[str, Any] | None) -> Recipe:
        if not self._statements:
            raise InvalidArgument("the model is empty")
        recipe = Recipe(tuple(self._statements), checked_data(data, self._data), tuple(self._data))
        # The draft has also seen expressions that no statement uses.
        is_open = self._draft.assembly.parameters or recipe.data
        return replace(recipe, parameters=tuple(recipe.evaluate().assembly.parameters) if is_open else ())

    def graph(self, data: Mapping[str, Any] | None = None) -> Graph:
        """To draw, save, `compare` or add to. Its variables are named as "w[0]", and helpers' names hold a ~."""
        return graph_of(self._recipe(data).evaluate().assembly.nesting())

    def fit(
        self, data: Mapping[str, Any] | None = None, *, start: ModelFit | None = None, **options: Unpack[Options]
    ) -> ModelFit:
        """Runs `infer` on the graph, with any of the data replaced for this fit alone.

        It begins where the fit `start` ended, if that had a graph of the same form and nothing is integrated out.
        """
        if not isinstance(start, ModelFit | None):
            raise TypeError(f"start is a {type(start).__name__}, but must be an earlier fit")
        recipe = self._recipe(data)
        run = Run(recipe.evaluate(), options, None if start is None else start._live[1])
        names = [own.line.name for own in recipe.statements if own.line.is_named and not own.line.observed]
        quiet = {key: own for key, own in options.items() if key not in ("progress", "trace", "on_sweep", "on_update")}
        return ModelFit(names=tuple(names), _recipe=recipe, _run=run, _options=quiet, **fields(run.answer))


def _one_of(name: Subject, **given: Any) -> dict[str, Any]:
    chosen = {key: own for key, own in given.items() if own is not None}
    if len(chosen) != 1:
        raise InvalidArgument(f"{text_of(name)}: give just one of {', '.join(given)}")
    ((key, value),) = chosen.items()
    if isinstance(value, Expression) and isinstance(next(iter(value._arguments), None), np.ufunc):
        function, *operands = value._arguments
        if (link := _LINKS.get((key, function.__name__))) in given:
            return {str(link): operands[0]}
    return chosen


def _layout(name: str, shape: Shape, index: Any) -> tuple[Any, Labels]:
    if isinstance(shape, Expression) and index is None:
        return shape, shape._labels
    try:
        sizes = () if shape is None else tuple(map(operator.index, np.atleast_1d(np.asarray(shape)).tolist()))
    except TypeError:
        raise InvalidArgument(f"{name}: shape is {shape!r}, but must be a whole number or several") from None
    if any(size < 1 for size in sizes):
        raise InvalidArgument(f"{name}: shape is {shape!r}, but each length must be at least 1")
    if index is None:
        return sizes, ()
    import pandas

    is_several = isinstance(index, tuple) and all(np.ndim(own) == 1 for own in index)
    if not is_several and np.ndim(index) != 1:
        raise InvalidArgument(f"{name}: index is {index!r}, but must be a list of labels")
    labels = tuple(pandas.Index(own) for own in (index if is_several else [index]))
    if not all(own.is_unique and not own.isna().any() for own in labels):
        raise InvalidArgument(f"{name}: index must have each label once, and none missing, as unique() gives them")
    lengths = tuple(map(len, labels))
    if sizes and sizes[: len(lengths)] != lengths:
        raise InvalidArgument(f"{name}: shape is {sizes}, but must begin with the index's {lengths}")
    return sizes or lengths, labels + (None,) * (len(sizes) - len(labels))


def _index(labels: Any) -> Any:
    """None without pandas, since nothing can then be aligned with it."""
    return sys.modules["pandas"].Index(labels) if "pandas" in sys.modules else None
