"""Monte Carlo comparisons over the signal-to-noise ratio."""

import json
import math
import operator
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._factor import Factor, native, spelt
from ._parts import run_in_parts
from ._plugins import AnyPolicy, AnySchedule, is_own, listed
from ._runs import Progress, progress_function
from ._tables import Columns, Tabular, as_text, from_rows


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StudyResult(Tabular):
    """A row for each method and SNR, with the columns that `cavity study` writes."""

    name: str
    seed: int
    instances: int
    points: list[dict[str, Any]]

    @property
    def error_key(self) -> str:
        """The symbol error rate of a detection. Else the error against the exact posterior mean or, where there is
        none or beside state evolution, against the signal."""
        first = self.points[0]
        if "ser" in first:
            return "ser"
        return "signal_nmse_db" if first["nmse_db"] is None or "state_evolution" in first else "nmse_db"

    @property
    def state_evolution(self) -> dict[float, float]:
        """State evolution's figure at each SNR, if that was asked for."""
        return {point["snr"]: point["state_evolution"] for point in self.points if "state_evolution" in point}

    def at(self, method: str, snr: float) -> dict[str, Any]:
        """One row."""
        return {(point["method"], point["snr"]): point for point in self.points}[method, snr]

    def to_dict(self) -> Columns:
        return from_rows(self.points)

    def __repr__(self) -> str:
        rows: dict[str, dict[str, Any]] = {}
        is_rate = self.error_key == "ser"

        def add(method: str, snr: float, value: float, bound: float = 0) -> None:
            shown = f"<{bound:.1g}" if value == 0 < bound else f"{value:.3g}" if is_rate else round(value, 1)
            rows.setdefault(method, {"method": method})[f"{snr:g} dB"] = shown

        for point in self.points:
            add(point["method"], point["snr"], point[self.error_key], point.get("ser_high", 0))
        for snr, value in self.state_evolution.items():
            add("state evolution", snr, value)
        table = as_text(from_rows(list(rows.values())), len(rows))
        most = "up to " if is_rate else ""
        return f"{self.name}: {self.error_key} over {most}{self.instances} instances\n{table}"


def _spelling(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Factor):
        return value._spelling()
    plain = np.asarray(value).tolist()
    return spelt(plain) if np.iscomplexobj(value) else plain


def _source(setup: str | os.PathLike[str] | Mapping[str, Any], remote: bool) -> str:
    if isinstance(setup, Mapping):
        return json.dumps(dict(setup), default=_spelling)
    path = Path(setup)
    if not remote or not path.suffix:
        return os.fspath(setup)
    # Workers may not see the file.
    keys = {"name": path.stem} | json.loads(path.read_bytes())
    if isinstance(keys.get("matrix"), dict) and "path" in keys["matrix"]:
        keys["matrix"]["path"] = str(path.resolve().parent / keys["matrix"]["path"])
    return json.dumps(keys)


class _Matrices:
    """The user's own: a stack to take in turn, or a function of a random generator."""

    def __init__(self, source: Numbers | Callable[[np.random.Generator], Numbers]) -> None:
        self.source: Any = source
        if not callable(source):
            held = _arrays.numbers("matrix", source)
            if held.ndim < 2 or held.size == 0:
                raise InvalidArgument(f"matrix has the shape {held.shape}, but must be (..., rows, columns)")
            self.source = held.reshape(-1, *held.shape[-2:])
        self.shape = self(0, 0).shape
        count = min(max(2**22 // max(math.prod(self.shape), 1), 8), 2048) if callable(source) else len(self.source)
        self.gain = float(np.mean([np.sum(abs(self(0, index)) ** 2) for index in range(count)]) / self.shape[0])
        if not np.isfinite(self.gain):
            raise InvalidArgument("matrix holds a number that is not finite")

    def __call__(self, seed: int, index: int) -> Array:
        if callable(self.source):
            return _arrays.matrix(
                "the matrix that was drawn", self.source(np.random.default_rng([seed, index])), complex
            )
        return _arrays.matrix("matrix", self.source[index % len(self.source)], complex)


def _trials(*arguments: Any) -> Array:
    return _core.study_trials(*arguments)


def study(
    setup: str | os.PathLike[str] | Mapping[str, Any],
    *,
    snr: Numbers = None,
    instances: int | None = None,
    max_frame_errors: int | None = None,
    seed: int | None = None,
    policies: Sequence[AnyPolicy] | None = None,
    schedules: Sequence[AnySchedule] | None = None,
    state_evolution: bool | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: Progress = False,
) -> StudyResult:
    """Compares methods for the linear model, or with a constellation for detection.

    `setup` is "sparse", "bpsk", a study file, or a dictionary of such a file's keys. There a prior may be a factor,
    and the matrix an array (..., rows, columns) or a function that draws one from a NumPy generator. The other
    arguments replace its values. With a Dask `client` it runs on that cluster, and gives the same figures.
    """
    matrices = None
    if isinstance(setup, Mapping):
        if not isinstance(setup.get("matrix"), str | Mapping | None):
            matrices = _Matrices(setup["matrix"])
            setup = {**dict(zip(("rows", "columns"), matrices.shape, strict=True)), **setup, "matrix": None}
        policies = setup.get("policies") if policies is None else policies
        schedules = setup.get("schedules") if schedules is None else schedules
        setup = {**setup, "policies": None, "schedules": None}
    if instances is not None and instances < 1:
        raise InvalidArgument(f"instances is {instances}, but must be at least 1")
    parts: dict[str, Any] = {
        "source": _source(setup, client is not None),
        "snr": _core.parse_snrs(snr) if isinstance(snr, str) else _arrays.vector("snr", snr).tolist() or None,
        "seed": seed,
        "instances": instances,
        "max_frame_errors": max_frame_errors,
        "state_evolution": None if state_evolution is None else bool(state_evolution),
        "policies": listed(policies),
        "schedules": listed(schedules),
        "matrices": matrices,
    }
    each = threads or int(client is not None or is_own(parts["policies"] + parts["schedules"]))
    show = progress_function(progress, "{} of {}")

    def run_round(begin: int, count: int, points: list[int], total: int) -> Array:
        trials = run_in_parts(
            _trials,
            lambda first, size: (parts, begin + first, size, points, each),
            count,
            least=1,
            most=1024,
            client=client,
            progress=False if show is None else lambda done, _: show(begin + done, total),
        )
        return np.concatenate(trials)

    report = json.loads(_core.study(parts, run_round, threads or 0))
    return StudyResult(name=report["name"], seed=report["seed"], instances=report["instances"], points=report["points"])


def state_evolution(
    singular_values: Numbers, columns: int, noise_variance: float, prior: Factor | Sequence[Factor]
) -> Array:
    """The mean squared error of an unknown after each sweep of `vamp`, until that settles.

    It is a limit for large matrices whose right singular vectors are uniformly random, under the true prior and
    noise. Singular values that are left out are zero. The prior is any on one real variable that has a variance, or
    a complex one that is circular. Of several, each holds for an equal share of the unknowns.
    """
    given: Any = prior if isinstance(prior, list | tuple) else [prior]
    priors = [native(factor) for factor in given]
    values = _arrays.vector("singular_values", singular_values)
    return np.array(_core.state_evolution(values, operator.index(columns), noise_variance, priors))
