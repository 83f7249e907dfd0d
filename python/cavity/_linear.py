"""y = A x + noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Numbers
from ._errors import InvalidArgument
from ._factor import Prior, arrangement
from ._graph import Graph
from ._likelihood import AnyLikelihood, likelihood_source
from ._runs import Options, Summary, fields, settings
from ._tables import Columns


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution(Summary):
    """The posterior of each unknown. Where a belief does not normalise it is NaN."""

    #: The matrix's column names, or x1, x2, ...
    names: list[str]
    mean: Array
    variance: Array
    #: For a real `solve`: the moments of each prior times its cavity. With a `transform`, these two and the next
    #: are of its elements.
    tilted_mean: Array | None = None
    tilted_variance: Array | None = None
    #: The probability of not being zero.
    inclusion: Array | None = None
    #: As given or learned, or its posterior mean, if it is one number.
    noise_variance: float | None = None
    #: If it was asked for.
    covariance: Array | None = None
    #: With `refine`: the corrected mean, the largest correction in standard deviations, and why it was declined.
    refined_mean: Array | None = None
    correction: float | None = None
    declined: str = ""
    #: Whether the priors were on a `transform`.
    _is_transformed: bool = False

    def to_dict(self) -> Columns:
        columns: dict[str, Any] = {
            "name": self.names,
            **({"mean": self.mean} if self.mean.ndim == 1 else {f"mean{k}": v for k, v in enumerate(self.mean.T, 1)}),
            "variance": self.variance if self.variance.ndim == 1 else self.variance[:, 0],
            "inclusion": None if self._is_transformed else self.inclusion,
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
    matrix: Numbers,
    observations: Numbers,
    variance: Numbers,
    covariance: Numbers,
    prior: Prior,
    groups: Numbers = None,
    transform: Numbers = None,
) -> None:
    rows = {"matrix": matrix, "observations": observations, "noise_variance": variance, "noise_covariance": covariance}
    _arrays.require_aligned(rows | {"the columns of noise_covariance": _arrays.across(covariance)})
    unknowns, own = {"the columns of matrix": _arrays.across(matrix)}, {"prior": prior, "groups": groups}
    if transform is None:
        _arrays.require_aligned(unknowns | own)
    else:
        _arrays.require_aligned(unknowns | {"the columns of transform": _arrays.across(transform)})
        _arrays.require_aligned({"transform": transform} | own)


def _solution(names: list[str], noise: float | Array | None, found: dict[str, Any]) -> Solution:
    integrated = {belief.name: belief.mean for belief in found["_parameters"]}
    variance = (found["learned"] | integrated).get("noise_variance", noise)
    is_one = variance is not None and np.ndim(variance) == 0
    return Solution(names=names, noise_variance=float(variance) if is_one else None, **found)


def _kind(priors: dict[str, Any], *arrays: Any) -> type:
    """Complex if any of the arrays is, or the prior."""
    named = isinstance(priors["prior"], str) and _core.is_complex_prior(priors["prior"])
    return complex if named or any(map(np.iscomplexobj, arrays)) else float


def _solve(
    matrix: Numbers,
    observations: Array,
    noise: tuple[Numbers, Numbers],
    priors: dict[str, Any],
    refine: bool,
    covariance: bool,
    options: Options,
) -> list[Solution]:
    if refine and priors["integrate"]:
        raise InvalidArgument("refine corrects one run, so it cannot go with integrate")
    held = _arrays.as_stored("matrix", matrix)
    dtype = _kind(priors, held, observations, noise[1])
    held = _arrays.any_matrix("matrix", held, dtype)
    columns = _arrays.matrix("observations", observations, dtype, columns=True)
    given = _noise(*noise, dtype)
    if dtype is float:
        answers = _core.solve(held, columns, given, priors, refine, covariance, settings(options))
    elif refine:
        raise InvalidArgument("refine takes real numbers, but these are complex")
    else:
        answers = [_core.solve_complex(held, y, given, priors, covariance, settings(options)) for y in columns.T]
    names = _arrays.unknown_names(matrix, held.shape[1])
    solutions = []
    for answer in answers:
        answer["_is_transformed"] = priors["transform"] is not None
        solutions.append(_solution(names, given, fields(answer, depth=2)))
    return solutions


def solve(
    matrix: Numbers,
    observations: Numbers,
    noise_variance: Numbers = None,
    prior: Prior = "spike-slab",
    *,
    noise_covariance: Numbers = None,
    groups: Numbers = None,
    transform: Numbers = None,
    refine: bool = False,
    covariance: bool = False,
    integrate: bool = False,
    **options: Unpack[Options],
) -> Solution:
    """The posterior of x in observations = matrix @ x + noise, real or complex.

    `noise_variance` is one number or one for each observation. It is learned if no noise is given, as are the
    numbers that the prior leaves out; `integrate` then integrates them out. `refine` adds the pair-corrected mean,
    and `covariance` the whole covariance. `Options` lists the other keywords.

    A sparse matrix stays sparse. `groups` has a label for each unknown, and those that share one are zero together.
    With a `transform`, such as `differences(rows, columns)`, the prior is on each element of transform @ x.
    """
    _require_aligned(matrix, observations, noise_variance, noise_covariance, prior, groups, transform)
    held = _arrays.numbers("observations", observations)
    if held.size not in (1, *held.shape):
        raise InvalidArgument(
            f"observations has the shape {held.shape}, but must be a vector; solve_many takes several"
        )
    priors = arrangement(prior, integrate, groups, transform)
    return _solve(matrix, held.reshape(-1), (noise_variance, noise_covariance), priors, refine, covariance, options)[0]


def solve_many(
    matrix: Numbers,
    observations: Numbers,
    noise_variance: Numbers = None,
    prior: Prior = "spike-slab",
    *,
    noise_covariance: Numbers = None,
    groups: Numbers = None,
    transform: Numbers = None,
    refine: bool = False,
    covariance: bool = False,
    integrate: bool = False,
    **options: Unpack[Options],
) -> list[Solution]:
    """`solve` for each column of the observations. Unless it learns or refines, it does a real matrix's work once."""
    _require_aligned(matrix, observations, noise_variance, noise_covariance, prior, groups, transform)
    held = _arrays.numbers("observations", observations)
    priors = arrangement(prior, integrate, groups, transform)
    return _solve(matrix, held, (noise_variance, noise_covariance), priors, refine, covariance, options)


def solve_jointly(
    matrix: Numbers,
    observations: Numbers,
    noise_variance: float | None = None,
    prior: Prior = "spike-slab",
    *,
    integrate: bool = False,
    **options: Unpack[Options],
) -> Solution:
    """The posterior of X in observations = matrix @ X + noise, where each row of X is zero or not as a whole.

    The prior is a spike-and-slab. What is left out is learned. `mean` and `variance` have X's shape, and `inclusion`
    has an element for each row. A sparse matrix is made dense.
    """
    _require_aligned(matrix, observations, None, None, prior)
    if np.asarray(noise_variance).ndim > 0:
        raise InvalidArgument("solve_jointly takes one noise_variance for all the observations")
    priors = arrangement(prior, integrate)
    held, columns = _arrays.as_stored("matrix", matrix), _arrays.numbers("observations", observations)
    dtype = _kind(priors, held, columns)
    answer = (_core.solve_jointly if dtype is float else _core.solve_jointly_complex)(
        _arrays.any_matrix("matrix", held, dtype),
        _arrays.matrix("observations", columns, dtype, columns=True),
        noise_variance,
        priors,
        settings(options),
    )
    answer["variance"] = answer["variance"][:, np.newaxis].repeat(answer["mean"].shape[1], axis=1)
    return _solution(_arrays.unknown_names(matrix, len(answer["mean"])), noise_variance, fields(answer))


def differences(rows: int | tuple[int, ...], columns: int = 1) -> Any:
    """The differences between neighbours in a signal, or in an image that is raveled, as a SciPy sparse matrix.

    It takes the two sizes, or a shape. Those along the rows come first.
    """
    shape = (*rows, columns) if isinstance(rows, tuple) else (rows, columns)
    if len(shape) < 2 or shape[2:] not in ((), (1,)):
        raise InvalidArgument(f"differences takes the shape of a signal or an image, not {rows}")
    return _core.differences(*shape[:2])


def _model(
    matrix: Numbers, observations: Numbers, variance: Numbers, covariance: Numbers, priors: dict[str, Any]
) -> tuple[Any, Array, Any, Any]:
    held, values = _arrays.as_stored("matrix", matrix), _arrays.numbers("observations", observations)
    dtype = _kind(priors, held, values, covariance)
    return (
        _arrays.any_matrix("matrix", held, dtype),
        _arrays.vector("observations", values, dtype),
        _noise(variance, covariance, dtype),
        priors,
    )


def linear_graph(
    matrix: Numbers,
    observations: Numbers,
    noise_variance: Numbers = None,
    prior: Prior = "spike-slab",
    *,
    noise_covariance: Numbers = None,
    groups: Numbers = None,
    transform: Numbers = None,
) -> Graph:
    """The graph that `solve` runs, to extend or to `compare`. Its variables are x1, x2, ... and then any d1, d2, ..."""
    _require_aligned(matrix, observations, noise_variance, noise_covariance, prior, groups, transform)
    model = _model(matrix, observations, noise_variance, noise_covariance, arrangement(prior, False, groups, transform))
    return Graph._around((_core.linear_graph_complex if np.iscomplexobj(model[1]) else _core.linear_graph)(*model))


class Estimate(NamedTuple):
    """An answer to compare EP with."""

    mean: Array
    variance: Array
    log_evidence: float


def _reference(matrix: Numbers, observations: Numbers, variance: Numbers, prior: Prior, exact: bool) -> Estimate:
    _require_aligned(matrix, observations, variance, None, prior)
    model = _model(matrix, observations, variance, None, arrangement(prior))
    return Estimate(*(_core.reference_complex if np.iscomplexobj(model[1]) else _core.reference)(*model, exact))


def lmmse(matrix: Numbers, observations: Numbers, noise_variance: Numbers, prior: Prior) -> Estimate:
    """The best linear estimate, real or complex."""
    return _reference(matrix, observations, noise_variance, prior, False)


def exact_posterior(matrix: Numbers, observations: Numbers, noise_variance: Numbers, prior: Prior) -> Estimate:
    """By enumerating the components of real mixture priors, up to 2**24 choices."""
    return _reference(matrix, observations, noise_variance, prior, True)


@dataclass(frozen=True)
class Operator:
    """A matrix given by its products. Over complex numbers the second is with the conjugate transpose.

    Giving `row_norms` declares that the rows are orthogonal, and have these lengths.
    """

    rows: int
    columns: int
    apply: Callable[[Array], Numbers]
    apply_transposed: Callable[[Array], Numbers]
    row_norms: Numbers = None


def _product(name: str, function: Callable[[Array], Numbers], dtype: type) -> Callable[[Array], Array]:
    def product(given: Array) -> Array:
        try:
            return _arrays.vector(f"{name}'s result", function(given), dtype)
        except NotImplementedError as error:
            raise InvalidArgument(f"vamp needs the operator's {name}: {error}") from error

    return product


def vamp(
    matrix: Numbers | Operator,
    observations: Numbers,
    noise_variance: float | None = None,
    prior: Prior = "spike-slab",
    *,
    likelihood: AnyLikelihood | None = None,
    integrate: bool = False,
    **options: Unpack[Options],
) -> Solution:
    """`solve` for large problems, with one prior and one variance shared by all the unknowns.

    The matrix may be an `Operator`, or SciPy's `LinearOperator`. A `likelihood`, such as "one-bit", takes the place
    of the Gaussian noise. It reads the real and the imaginary part of a complex number apart.
    """
    _require_aligned(matrix, observations, None, None, prior)
    if np.asarray(noise_variance).ndim > 0:
        raise InvalidArgument("vamp takes one noise_variance for all the observations")
    if noise_variance is not None and likelihood is not None:
        raise InvalidArgument("give noise_variance or a likelihood, which holds its own noise, not both")
    priors, values = arrangement(prior, integrate), _arrays.numbers("observations", observations)
    source: Any
    if isinstance(matrix, Operator):
        dtype = _kind(priors, values)
        forth = _product("apply", matrix.apply, dtype)
        back = _product("apply_transposed", matrix.apply_transposed, dtype)
        source = matrix.rows, matrix.columns, forth, back, _arrays.vector("row_norms", matrix.row_norms)
    elif hasattr(matrix, "rmatvec"):
        dtype = _kind(priors, values, np.zeros(0, matrix.dtype))
        forth, back = _product("matvec", matrix.matvec, dtype), _product("rmatvec", matrix.rmatvec, dtype)
        source = *map(int, matrix.shape), forth, back, np.zeros(0)
    else:
        source = _arrays.as_stored("matrix", matrix)
        dtype = _kind(priors, values, source)
        source = _arrays.any_matrix("matrix", source, dtype)
    # The library only borrows a function.
    reading = None if likelihood is None else likelihood_source(likelihood)
    answer = (_core.vamp if dtype is float else _core.vamp_complex)(
        source, _arrays.vector("observations", values, dtype), noise_variance, reading, priors, settings(options)
    )
    names = _arrays.unknown_names(None if isinstance(source, tuple) else matrix, len(answer["mean"]))
    return _solution(names, noise_variance, fields(answer))
