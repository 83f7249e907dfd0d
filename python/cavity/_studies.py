"""Monte Carlo comparisons over the signal-to-noise ratio."""

import json
import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._factor import Factor
from ._graph import names
from ._parts import run_in_parts
from ._runs import Progress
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
        """The error against the exact posterior mean if there is one, and otherwise against the signal."""
        return "signal_nmse_db" if self.points[0]["nmse_db"] is None else "nmse_db"

    def at(self, method: str, snr: float) -> dict[str, Any]:
        """One row."""
        return {(point["method"], point["snr"]): point for point in self.points}[method, snr]

    def to_dict(self) -> Columns:
        return from_rows(self.points)

    def __repr__(self) -> str:
        rows: dict[str, dict[str, Any]] = {}
        for point in self.points:
            rows.setdefault(point["method"], {"method": point["method"]})[f"{point['snr']:g} dB"] = round(
                point[self.error_key], 1
            )
        table = as_text(from_rows(list(rows.values())), len(rows))
        return f"{self.name}: {self.error_key} over {self.instances} instances\n{table}"


def _spelling(value: Any) -> Any:
    return value._spelling() if isinstance(value, Factor) else np.asarray(value).tolist()


def _source(setup: str | os.PathLike[str] | Mapping[str, Any], remote: bool) -> str:
    if isinstance(setup, Mapping):
        return json.dumps(dict(setup), default=_spelling)
    path = Path(setup)
    if not remote or not path.suffix:
        return os.fspath(setup)
    # Workers may not see the file.
    return json.dumps({"name": path.stem} | json.loads(path.read_bytes()))


def _trials(*arguments: Any) -> Array:
    return _core.study_trials(*arguments)


def study(
    setup: str | os.PathLike[str] | Mapping[str, Any],
    *,
    snr: Numbers = None,
    instances: int | None = None,
    seed: int | None = None,
    policies: Sequence[str] | None = None,
    schedules: Sequence[str] | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: Progress = False,
) -> StudyResult:
    """Compares methods for the linear model.

    `setup` is "sparse", "bpsk", a study file, or a dictionary of such a file's keys, in which a prior may be a factor.
    The other arguments replace its values. With a Dask `client` it runs on that cluster, and gives the same figures.
    """
    snrs = _core.parse_snrs(snr) if isinstance(snr, str) else _arrays.vector("snr", snr).tolist()
    parts = (_source(setup, client is not None), snrs, seed, names(policies), names(schedules))
    default = _core.study_instances(parts)
    total = default if instances is None else operator.index(instances)
    if total < 1:
        raise InvalidArgument(f"instances is {total}, but must be at least 1")
    each = threads or (0 if client is None else 1)
    trials = run_in_parts(
        _trials,
        lambda first, count: (parts, first, count, each),
        total,
        least=1,
        most=1024,
        client=client,
        progress=progress,
    )
    report = json.loads(_core.study_figures(parts, np.concatenate(trials)))
    return StudyResult(name=report["name"], seed=report["seed"], instances=report["instances"], points=report["points"])
