"""What every run shares: its options, and how it went."""

import difflib
import json
import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypedDict

import numpy as np

from ._arrays import Array
from ._core import SweepEvent, Update
from ._errors import ConvergenceWarning, ReliabilityWarning
from ._parameters import ParameterBelief
from ._plugins import AnyPolicy, AnySchedule, Stage, checked_stages, is_own
from ._tables import Tabular, as_text, from_rows

Progress: TypeAlias = bool | Callable[[int, Any], object]


class Options(TypedDict, total=False):
    """The keyword arguments of `infer`, `compare`, `Engine` and the presets other than `detect` and `decode`."""

    # generated: options, by python/generate.py
    #: What to do about negative variances ("auto", "plain", "persistent-strict", "persistent-relaxed",
    #: "non-persistent-strict", "non-persistent-relaxed", "continuation", "clipping", "keep" or "noise-unbiasing").
    #: By default auto.
    policy: AnyPolicy
    #: The weight of the new message (in (0, 1]). By default 1, which auto may shorten.
    step: float | None
    #: What a step averages ("natural" or "moments"). By default moments for auto, else natural.
    damping: str | None
    #: The most sweeps, of all stages together (≥ 0). By default 500.
    max_sweeps: int
    #: The residual that counts as converged; 0 runs all the sweeps (≥ 0). By default 1e-06.
    tolerance: float
    #: Threads to use (≥ 0). By default all.
    threads: int | None
    #: Extrapolate from this many sweeps, where they travel slowly (in [0, 100]). By default 0.
    acceleration: int
    #: Whether exact factors that close cycles run as one ("auto", "joined" or "as-written"). By default auto.
    structure: str
    #: For the random schedule, and the start of a symmetric model. By default 0.
    seed: int
    #: The order of the updates ("sequential", "parallel", "random", "residual", "tree" or "layered"). By default
    #: one that suits the graph.
    schedule: AnySchedule | None
    # end of generated
    #: True shows progress on standard error. A function gets the sweep and the residual, up to ten times a second.
    progress: Progress
    #: True keeps a row for each update in the result's `trace`.
    trace: bool
    #: A run of your own design, in place of policy, step and damping.
    stages: Sequence[Stage] | None
    #: Called after each sweep. Returning False ends the run as stopped.
    on_sweep: Callable[[SweepEvent], bool | None] | None
    #: Called after each update.
    on_update: Callable[[Update], object] | None


def progress_function(progress: Progress, template: str) -> Callable[[int, Any], object] | None:
    if callable(progress):
        return progress
    shown = float("-inf")

    def show(first: int, second: Any) -> None:
        nonlocal shown
        if time.monotonic() - shown >= 1:
            shown = time.monotonic()
            print("cavity:", template.format(first, second), file=sys.stderr)

    return show if progress else None


def settings(options: Mapping[str, Any], without: tuple[str, ...] = ()) -> dict[str, Any]:
    known = [name for name in Options.__annotations__ if name not in without]
    for name in options:
        if name not in known:
            near = "".join(f"; did you mean '{match}'?" for match in difflib.get_close_matches(name, known, 1))
            raise TypeError(f"unknown option '{name}'{near}")
    for name in ("on_sweep", "on_update"):
        if options.get(name) is not None and not callable(options[name]):
            raise TypeError(f"{name} is {options[name]!r}, but must be a function")
    stages = checked_stages(options.get("stages"), **{key: options.get(key) for key in ("policy", "step", "damping")})
    return {
        **options,
        "stages": stages,
        "has_python_policy": is_own([options.get("policy"), *(stage.policy for stage in stages or ())]),
        "progress": progress_function(options.get("progress", False), "sweep {}, residual {:.2g}"),
    }


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Summary(Tabular):
    """How a run went. Every result is one of these, and pickles."""

    #: "converged", "completed", "stalled", "max-sweeps", "blocked" or "stopped"; and the same in a sentence.
    status: str
    reason: str
    #: Grounds for doubt that the status does not show, a sentence each.
    warnings: tuple[str, ...] = ()
    #: "exact", "projected" or "loopy"; and for the last, why and what to do. None in a result of release 0.1.
    exactness: str | None = None
    caveat: str | None = None
    #: The kind, size and cost of each set of factors that ran as one.
    blocks: tuple[dict[str, Any], ...] = ()
    sweeps: int
    updates: int
    #: How far an undamped update would still move a belief; and the same for each sweep.
    residual: float
    residuals: Array
    #: None if a belief does not normalise.
    log_evidence: float | None
    policy: str
    schedule: str
    interventions: dict[str, int]
    negatives: dict[str, int]
    stages: list[dict[str, Any]]
    stalled: list[dict[str, Any]]
    #: The parameters that were learned, by name.
    learned: dict[str, float]
    #: Columns with a row for each update, if that was asked for.
    trace: dict[str, Array] | None
    #: How far to trust an integral over parameters: its points, their effective number, and those that did not
    #: converge. None if there was none.
    integration: dict[str, float] | None = None
    _parameters: tuple[ParameterBelief, ...] = ()

    @property
    def parameters(self) -> dict[str, ParameterBelief]:
        """Those that were integrated out, by name."""
        return {belief.name: belief for belief in self._parameters}

    @property
    def converged(self) -> bool:
        """Whether the status is converged or completed."""
        return self.status in ("converged", "completed")

    def _tables(self) -> list[str]:
        tables = [as_text(self.to_dict())]
        if self._parameters:
            rows = from_rows([belief._row() for belief in self._parameters])
            tables.append("parameters, with 95% intervals:\n" + as_text(rows))
        return tables

    def __repr__(self) -> str:
        status = self.reason if self.reason.startswith(self.status) else f"{self.status}, {self.reason}"
        lines = ["\n\n".join(self._tables()), "", f"status: {status}"]
        if self.exactness:
            lines.append(f"exactness: {self.exactness}" + (f", as {self.caveat}" if self.caveat else ""))
        lines += [f"warning: {warning}" for warning in self.warnings]
        if self.log_evidence is not None:
            lines.append(f"log evidence: {self.log_evidence:.10g}")
        return "\n".join(lines + [f"learned {name}: {value:.6g}" for name, value in self.learned.items()])


def fields(answer: dict[str, Any], *, warn: bool = True, depth: int = 1) -> dict[str, Any]:
    """A run's answer as the fields of its result. `depth` counts the package's frames above this one."""
    summary = json.loads(answer.pop("summary"))
    summary["learned"] = {entry["name"]: entry["value"] for entry in summary.get("learned", [])}
    beliefs = zip(summary.pop("parameters", []), answer.pop("curves"), strict=True)
    summary["_parameters"] = tuple(ParameterBelief(**moments, **curve) for moments, curve in beliefs)
    if summary["residual"] is None:
        summary["residual"] = float("inf")
    if warn and summary["status"] not in ("converged", "completed", "stopped"):
        warnings.warn(
            f"not converged ({summary['status']}): {summary['reason']}",
            ConvergenceWarning,
            stacklevel=2 + depth,
        )
    summary["warnings"], summary["blocks"] = tuple(summary["warnings"]), tuple(summary["blocks"])
    for warning in summary["warnings"] if warn else ():
        warnings.warn(warning, ReliabilityWarning, stacklevel=2 + depth)
    trace = answer["trace"] and {name: np.asarray(column) for name, column in answer["trace"].items()}
    return {**summary, **answer, "residuals": np.array(answer["residuals"]), "trace": trace}
