"""Mixed models, from lme4's formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from . import _core
from ._arrays import Array
from ._errors import InvalidArgument
from ._factor import Factor, native
from ._likelihood import AnyLikelihood, Prediction, likelihood_source
from ._parameters import as_arviz, require_draws
from ._runs import Options, Summary, fields, settings
from ._tables import Columns, Tabular, as_text

_ESTIMATES = ("name", "mean", "sd", "lower", "upper")


@dataclass(frozen=True, repr=False, eq=False)
class MixedPrediction(Prediction):
    """With the latent value's central interval, and how many rows name a level that the fit has not seen."""

    lower: Array
    upper: Array
    unseen: int


@dataclass(frozen=True, repr=False, eq=False)
class FitTable(Tabular):
    """One of a fit's tables. It takes the name of a column as an index."""

    columns: Columns

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    def to_dict(self) -> Columns:
        return self.columns


@dataclass(frozen=True)
class _Request:
    """All that a fit follows from."""

    formula: str
    frame: Any
    likelihood: AnyLikelihood
    priors: dict[str, Factor]
    named: dict[str, str | None]

    def parse(self) -> Any:
        try:
            from ._formula import Formula
        except ModuleNotFoundError as error:
            raise ImportError(f"mixed needs {error.name}: pip install 'cavity[mixed]'") from error
        return Formula(self.formula, self.frame, self.likelihood, self.named)

    def run(self, parsed: Any, options: Mapping[str, Any]) -> dict[str, Any]:
        priors = {name: native(prior) for name, prior in self.priors.items()}
        source = likelihood_source(self.likelihood, parsed.labels)
        return _core.mixed(
            parsed.design(),
            parsed.observations,
            source,
            parsed.has_intercept,
            priors,
            *parsed.censoring,
            settings(options),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MixedFit(Summary):
    """Posterior means, standard deviations and 95% intervals. It keeps its data, and pickles with them."""

    fixed_effects: FitTable
    #: The standard deviation of each term's effects, and that of the noise.
    spreads: FitTable
    #: Of each level of each term.
    random_effects: FitTable
    priors: FitTable
    #: Of a response of two labels, the one that counts as 1.
    positive: str | None
    #: The levels or classes of an ordinal or softmax likelihood.
    labels: tuple[Any, ...]
    _request: _Request
    _options: dict[str, Any]

    @property
    def formula(self) -> str:
        return self._request.formula

    @cached_property
    def _parsed(self) -> Any:
        return self._request.parse()

    @cached_property
    def _run(self) -> _core.MixedFit:
        run: _core.MixedFit = self._request.run(self._parsed, self._options)["run"]
        return run

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_parsed", "_run")}

    def _terms(self) -> list[str]:
        """Each level's term, as "county" or "floor|county"; under softmax with its class, as "county[bus]"."""
        pairs = zip(self.random_effects["group"], self.random_effects["term"], strict=True)
        terms = [group if term == "intercept" else f"{term}|{group}" for group, term in pairs]
        if "class" not in self.random_effects.columns:
            return terms
        return [f"{term}[{label}]" for term, label in zip(terms, self.random_effects["class"], strict=True)]

    def predict(self, frame: Any = None, level: float = 0.95) -> MixedPrediction:
        """At each row, by default of the data. A level that the fit has not seen gets a new effect.

        It costs about as much as the fit, so ask for all the rows at once.
        """
        return MixedPrediction(**self._run.predict(self._parsed.design(frame), level), labels=self.labels)

    @cached_property
    def leave_one_out(self) -> Array:
        """The log density of each row given the others."""
        return self._run.leave_one_out()

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """The central interval of a fixed effect, a spread, or a level's effect, as "county[Aitkin]"."""
        if name in self.parameters:
            return self.parameters[name].interval(level)
        levels = [f"{term}[{label}]" for term, label in zip(self._terms(), self.random_effects["level"], strict=True)]
        names = [*self.fixed_effects["name"], *levels]
        if name not in names:
            raise InvalidArgument(f"the fit has no effect or spread named {name}")
        return self._run.interval(self._run.effects()[names.index(name)], level)

    def draw(self, count: int = 1, seed: int = 0) -> dict[str, Array]:
        """Independent joint draws of each fixed effect and spread, and of each term with a column for each level."""
        require_draws(count, seed)
        values = self._run.draw(self._run.effects(), count, seed)
        fixed, terms = self.fixed_effects["name"], np.array(self._terms())
        named = dict(zip(fixed, values.T, strict=False))
        named |= zip(self.parameters, self._run.draw_parameters(count, seed).T, strict=True)
        return named | {str(term): values[:, len(fixed) :][:, terms == term] for term in dict.fromkeys(terms)}

    def to_arviz(self, draws: int = 1000, chains: int = 4, seed: int = 0) -> Any:
        """Those draws, in the form that ArviZ takes."""
        levels: dict[str, list[str]] = {}
        for term, label in zip(self._terms(), self.random_effects["level"], strict=True):
            levels.setdefault(term, []).append(label)
        return as_arviz(self.draw(chains * draws, seed), chains, levels)

    def to_dict(self) -> Columns:
        """The fixed effects, and then the spreads."""
        return {key: [*self.fixed_effects[key], *self.spreads[key]] for key in _ESTIMATES}

    def _tables(self) -> list[str]:
        heading = f"formula: {self.formula}" + (f"\n{self.positive} counts as 1" if self.positive else "")
        tables = {
            "priors": self.priors,
            "spreads, as standard deviations": self.spreads,
            "fixed effects": self.fixed_effects,
        }
        shown = [f"{name}:\n{as_text(table.columns, 60)}" for name, table in tables.items() if len(table["name"]) > 0]
        return [heading, *shown]


def mixed(
    formula: str,
    frame: Any,
    likelihood: AnyLikelihood = "gaussian",
    *,
    trials: str | None = None,
    exposure: str | None = None,
    offset: str | None = None,
    up_to: str | None = None,
    event: str | None = None,
    priors: Mapping[str, Factor] | None = None,
    **options: Unpack[Options],
) -> MixedFit:
    """Fits fixed effects and independent random intercepts and slopes, such as "y ~ x + (1 | county)".

    The spreads, and the noise unless the likelihood gives it, are integrated out. `trials`, `exposure` and `offset`
    name columns, as do `up_to` and `event`, which censor as in `regress`. `priors` replace the defaults, by the names
    that the fit prints; "coefficients" stands for all the features, "cuts" for all the cut points, and "spreads" for
    all the random terms.
    """
    named = {"trials": trials, "exposure": exposure, "offset": offset, "up_to": up_to, "event": event}
    for key, name in named.items():
        if not isinstance(name, str | None):
            raise TypeError(f"{key} must be the name of a column")
    request = _Request(formula, frame, likelihood, dict(priors or {}), named)
    parsed = request.parse()
    answer = request.run(parsed, options)
    run = answer.pop("run")
    answer |= {key: FitTable(answer[key]) for key in ("fixed_effects", "spreads", "random_effects", "priors")}
    quiet = {key: value for key, value in options.items() if key not in ("progress", "trace")}
    kept = _Request(formula, parsed.frame, likelihood, request.priors, named)
    fit = MixedFit(positive=parsed.positive, labels=parsed.labels, _request=kept, _options=quiet, **fields(answer))
    vars(fit).update(_parsed=parsed, _run=run)
    return fit
