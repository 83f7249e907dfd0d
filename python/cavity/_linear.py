"""y = A x + noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._factor import Prior, prior_source
from ._graph import Graph
from ._runs import Options, Summary, fields, settings
from ._tables import Columns


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution(Summary):
    """The posterior of each unknown. Where a belief does not normalise it is NaN."""

    #: The matrix's column names, or x1, x2, ...
    names: list[str]
    mean: Array
    variance: Array
    #: For a real `solve`: the moments of each prior times its cavity, and the probability that it is not zero.
    tilted_mean: Array | None = None
    tilted_variance: Array | None = None
    inclusion: Array | None = None
    #: As given or learned, or its posterior mean, if it is one number.
    noise_variance: float | None = None
    #: If it was asked for.
    covariance: Array | None = None
    #: With `refine`: the corrected mean, the largest correction in standard deviations, and why it was declined.
    refined_mean: Array | None = None
    correction: float | None = None
    declined: str = ""

    def to_dict(self) -> Columns:
        columns: dict[str, Any] = {
            "name": self.names,
            "mean": self.mean,
            "variance": self.variance,
            "inclusion": self.inclusion,
            "refined_mean": self.refined_mean,
        }
        return {key: values for key, values in columns.items() if values is not None}


def _noise(variance: Numbers, covariance: Numbers, dtype: type = float) -> float | Array | None:
    if variance is not None and covariance is not None:
        raise InvalidArgument("give noise_variance or noise_covariance, not both")
    if covariance is not None:
        return _arrays.matrix("noise_covariance", covariance, dtype, columns=True)
    if variance is None:
        return None
    variances = _arrays.vector("noise_variance", variance)
    return float(variances[0]) if variances.size == 1 else variances.astype(dtype)[:, np.newaxis]


def _require_aligned(
    matrix: Numbers, observations: Numbers, variance: Numbers, covariance: Numbers, prior: Prior
) -> None:
    rows = {"matrix": matrix, "observations": observations, "noise_variance": variance, "noise_covariance": covariance}
    _arrays.require_aligned(rows | {"the columns of noise_covariance": _arrays.across(covariance)})
    _arrays.require_aligned({"the columns of matrix": _arrays.across(matrix), "prior": prior})


def _solution(names: list[str], noise: float | Array | None, found: dict[str, Any]) -> Solution:
    integrated = {belief.name: belief.mean for belief in found["_parameters"]}
    variance = (found["learned"] | integrated).get("noise_variance", noise)
    return Solution(names=names, noise_variance=float(variance) if np.ndim(variance) == 0 else None, **found)


def _solve(
    matrix: Numbers,
    observations: Array,
    noise: tuple[Numbers, Numbers],
    prior: Prior,
    refine: bool,
    covariance: bool,
    integrate: bool,
    options: Options,
) -> list[Solution]:
    if refine and integrate:
        raise InvalidArgument("refine corrects one run, so it cannot go with integrate")
    held = _arrays.numbers("matrix", matrix)
    source = prior_source(prior)
    is_complex = any(map(np.iscomplexobj, (held, observations, noise[1]))) or (
        isinstance(source, str) and _core.is_complex_prior(source)
    )
    dtype = complex if is_complex else float
    held = _arrays.matrix("matrix", held, dtype)
    columns = _arrays.matrix("observations", observations, dtype, columns=True)
    if not is_complex:
        answers = _core.solve(held, columns, _noise(*noise), source, refine, covariance, integrate, settings(options))
    elif refine:
        raise InvalidArgument("refine takes real numbers, but these are complex")
    else:
        answers = [
            _core.solve_complex(held, y, _noise(*noise, complex), source, covariance, integrate, settings(options))
            for y in columns.T
        ]
    names = _arrays.unknown_names(matrix, held.shape[1])
    solutions = []
    for answer in answers:
        solutions.append(_solution(names, _noise(*noise, dtype), fields(answer, depth=2)))
    return solutions


def solve(
    matrix: Numbers,
    observations: Numbers,
    noise_variance: Numbers = None,
    prior: Prior = "spike-slab",
    *,
    noise_covariance: Numbers = None,
    refine: bool = False,
    covariance: bool = False,
    integrate: bool = False,
    **options: Unpack[Options],
) -> Solution:
    """The posterior of x in observations = matrix @ x + noise, real or complex.

    `noise_variance` is one number or one for each observation. It is learned if no noise is given, as are the
    numbers that the prior leaves out; `integrate` then integrates them out. `refine` adds the pair-corrected mean,
    and `covariance` the whole covariance. `Options` lists the other keywords.
    """
    _require_aligned(matrix, observations, noise_variance, noise_covariance, prior)
    held = _arrays.numbers("observations", observations)
    if held.size not in (1, *held.shape):
        raise InvalidArgument(
            f"observations has the shape {held.shape}, but must be a vector; solve_many takes several"
        )
    return _solve(
        matrix, held.reshape(-1), (noise_variance, noise_covariance), prior, refine, covariance, integrate, options
    )[0]


def solve_many(
    matrix: Numbers,
    observations: Numbers,
    noise_variance: Numbers = None,
    prior: Prior = "spike-slab",
    *,
    noise_covariance: Numbers = None,
    refine: bool = False,
    covariance: bool = False,
    integrate: bool = False,
    **options: Unpack[Options],
) -> list[Solution]:
    """`solve` for each column of the observations. Unless it learns or refines, it does a real matrix's work once."""
    _require_aligned(matrix, observations, noise_variance, noise_covariance, prior)
    held = _arrays.numbers("observations", observations)
    return _solve(matrix, held, (noise_variance, noise_covariance), prior, refine, covariance, integrate, options)


def _model(
    matrix: Numbers, observations: Numbers, variance: Numbers, covariance: Numbers, prior: Prior
) -> tuple[Array, Array, Any, Any]:
    _require_aligned(matrix, observations, variance, covariance, prior)
    return (
        _arrays.matrix("matrix", matrix),
        _arrays.vector("observations", observations),
        _noise(variance, covariance),
        prior_source(prior),
    )


def linear_graph(
    matrix: Numbers,
    observations: Numbers,
    noise_variance: Numbers = None,
    prior: Prior = "spike-slab",
    *,
    noise_covariance: Numbers = None,
) -> Graph:
    """The graph that `solve` runs on real numbers, to extend or to `compare`. Its variables are x1, x2, ..."""
    return Graph._around(_core.linear_graph(*_model(matrix, observations, noise_variance, noise_covariance, prior)))


class Estimate(NamedTuple):
    """An answer to compare EP with."""

    mean: Array
    variance: Array
    log_evidence: float


def lmmse(matrix: Numbers, observations: Numbers, noise_variance: Numbers, prior: Prior) -> Estimate:
    """The best linear estimate."""
    return Estimate(*_core.reference(*_model(matrix, observations, noise_variance, None, prior), False))


def exact_posterior(matrix: Numbers, observations: Numbers, noise_variance: Numbers, prior: Prior) -> Estimate:
    """By enumerating the components of mixture priors, up to 2**24 choices."""
    return Estimate(*_core.reference(*_model(matrix, observations, noise_variance, None, prior), True))


@dataclass(frozen=True)
class Operator:
    """A matrix with orthogonal rows, given by its products. `row_norms` are their lengths, if those are not one."""

    rows: int
    columns: int
    apply: Callable[[Array], Numbers]
    apply_transposed: Callable[[Array], Numbers]
    row_norms: Numbers = None


def vamp(
    matrix: Numbers | Operator,
    observations: Numbers,
    noise_variance: float | None = None,
    prior: Prior = "spike-slab",
    *,
    integrate: bool = False,
    **options: Unpack[Options],
) -> Solution:
    """`solve` for large real problems, with one prior and one variance shared by all the unknowns."""
    _require_aligned(matrix, observations, None, None, prior)
    if np.asarray(noise_variance).ndim > 0:
        raise InvalidArgument("vamp takes one noise_variance for all the observations")
    source: Any
    if isinstance(matrix, Operator):
        source = (
            matrix.rows,
            matrix.columns,
            lambda x: _arrays.vector("apply's result", matrix.apply(x)),
            lambda y: _arrays.vector("apply_transposed's result", matrix.apply_transposed(y)),
            _arrays.vector("row_norms", matrix.row_norms),
        )
    else:
        source = _arrays.matrix("matrix", matrix)
    answer = _core.vamp(
        source,
        _arrays.vector("observations", observations),
        noise_variance,
        prior_source(prior),
        integrate,
        settings(options),
    )
    names = _arrays.unknown_names(None if isinstance(matrix, Operator) else matrix, len(answer["mean"]))
    return _solution(names, noise_variance, fields(answer))
