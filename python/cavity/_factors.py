"""The built-in factors. Where a model takes one as its prior, a number left at None is learned."""

# Written by python/generate.py from the declarations in the factors' headers.

import math
from dataclasses import KW_ONLY, dataclass

from ._arrays import Numbers
from ._factor import Factor


@dataclass(frozen=True)
class GaussianPrior(Factor, type="gaussian"):
    """N(x; mean, variance). Also a Gaussian reading of the variable.

    Ranges: variance > 0.
    """

    mean: float = 0.0
    variance: float | None = None


@dataclass(frozen=True)
class Mixture(Factor, type="mixture"):
    """Σ weights[k]·N(x; means[k], variances[k]). A variance may be 0.

    Ranges: weights ≥ 0; variances ≥ 0.
    """

    weights: Numbers = None
    means: Numbers = None
    variances: Numbers = None


@dataclass(frozen=True)
class SpikeSlab(Factor, type="spike-slab"):
    """N(x; mean, variance) with probability `density`, and otherwise zero.

    Ranges: density in [0, 1]; variance > 0.
    """

    density: float | None = None
    mean: complex = 0.0
    variance: float | None = None


@dataclass(frozen=True)
class Discrete(Factor, type="discrete"):
    """Point masses, by default of equal weight.

    Ranges: weights ≥ 0.
    """

    values: Numbers
    weights: Numbers = None


@dataclass(frozen=True)
class Laplace(Factor, type="laplace"):
    """exp(−|x − location| / scale) / (2·scale).

    Ranges: scale > 0.
    """

    location: complex = 0.0
    scale: float | None = None


@dataclass(frozen=True)
class StudentT(Factor, type="student-t"):
    """Student's t with `dof` degrees of freedom.

    Ranges: scale > 0; dof > 0.
    """

    location: float = 0.0
    scale: float | None = None
    dof: float = 4.0


@dataclass(frozen=True)
class Exponential(Factor, type="exponential"):
    """rate·exp(−rate·x) for x ≥ 0.

    Ranges: rate > 0.
    """

    rate: float | None = None


@dataclass(frozen=True)
class Uniform(Factor, type="uniform"):
    """1 / (upper − lower) between the bounds."""

    lower: float
    upper: float


@dataclass(frozen=True)
class Interval(Factor, type="interval"):
    """The probability that x + noise is between the bounds.

    Ranges: noise_variance ≥ 0.
    """

    lower: float = -math.inf
    upper: float = math.inf
    noise_variance: float = 0.0


@dataclass(frozen=True)
class Probit(Factor, type="probit"):
    """Φ(x) for the label 1, and Φ(−x) for the label 0 or −1.

    Ranges: label in [-1, 1].
    """

    label: int


@dataclass(frozen=True)
class Logistic(Factor, type="logistic"):
    """1 / (1 + exp(−x)) for the label 1, and 1 / (1 + exp(x)) for the label 0 or −1.

    Ranges: label in [-1, 1].
    """

    label: int


@dataclass(frozen=True)
class Binomial(Factor, type="binomial"):
    """The probability of this many successes, with the binomial coefficient, when each trial's is link(x).

    Ranges: successes ≥ 0; trials ≥ 0; link "probit" or "logistic".
    """

    successes: int
    trials: int
    link: str = "probit"


@dataclass(frozen=True)
class Poisson(Factor, type="poisson"):
    """The probability of this count at the rate exposure·exp(x).

    Ranges: count ≥ 0; exposure > 0.
    """

    count: int
    exposure: float = 1.0


@dataclass(frozen=True)
class Linear(Factor, type="linear"):
    """N(Σ weights[i]·x[i]; mean, variance). A variance of 0 is an equality.

    Ranges: variance ≥ 0.
    """

    weights: Numbers
    mean: float = 0.0
    variance: float = 0.0


@dataclass(frozen=True)
class JointGaussian(Factor, type="joint-gaussian"):
    """N(x; mean, covariance). The covariance may be singular."""

    mean: Numbers
    covariance: Numbers


@dataclass(frozen=True)
class Product(Factor, type="product"):
    """z = x·y, on the three in that order."""


@dataclass(frozen=True)
class Ordinal(Factor, type="ordinal"):
    """The probability that x + noise is above just `level` of the rising cut points. On x, unless `location` stands
    for it, and then on the cut points. The noise is standard normal or logistic.

    Ranges: level ≥ 0; link "probit" or "logistic".
    """

    level: int
    link: str = "probit"
    location: float | None = None


@dataclass(frozen=True)
class Softmax(Factor, type="softmax"):
    """exp(x[label]) / Σ exp(x[k]), on a score for each of up to 33 classes.

    Ranges: label ≥ 0.
    """

    label: int


@dataclass(frozen=True)
class Table(Factor, type="table"):
    """A value for each joint state, the last variable changing fastest.

    Ranges: values ≥ 0.
    """

    values: Numbers


@dataclass(frozen=True)
class CategoricalPrior(Factor, type="categorical"):
    """One probability for each state. They are scaled to sum to one.

    Ranges: probabilities ≥ 0.
    """

    probabilities: Numbers


@dataclass(frozen=True)
class SoftBit(Factor, type="soft-bit"):
    """A bit with log P(1)/P(0) = llr, which may be infinite."""

    llr: float


@dataclass(frozen=True)
class Parity(Factor, type="parity"):
    """1 if the bits add up to `sum`, modulo two, and else 0.

    Ranges: sum in [0, 1].
    """

    sum: int = 0


@dataclass(frozen=True)
class Indicator(Factor, type="indicator"):
    """The bit says whether x + noise is between the bounds.

    Ranges: noise_variance ≥ 0.
    """

    lower: float = 0.0
    upper: float = math.inf
    noise_variance: float = 0.0


@dataclass(frozen=True)
class And(Factor, type="and"):
    """The last bit says whether all the others are 1."""


@dataclass(frozen=True)
class Or(Factor, type="or"):
    """The last bit says whether any of the others is 1."""


@dataclass(frozen=True)
class Not(Factor, type="not"):
    """The second of two bits is the opposite of the first."""


@dataclass(frozen=True)
class Modulation(Factor, type="modulation"):
    """On bits and then a real or complex Gaussian symbol, which is the point that the bits number, most significant
    first.
    """

    points: Numbers


@dataclass(frozen=True)
class MixtureComponent(Factor, type="mixture-component"):
    """N(x; means[z], variances[z]), on a categorical z and a Gaussian x. A variance may be 0.

    Ranges: variances ≥ 0.
    """

    means: Numbers
    variances: Numbers


@dataclass(frozen=True)
class Switch(Factor, type="switch"):
    """N(value; means[z], 1 / precisions[z]). On a categorical z, and then on those of the three that are not given:
    a Gaussian, Gaussians and Gammas. What is `shared` is one variable for all the states.

    Ranges: precisions > 0; shared "nothing", "mean" or "precision".
    """

    value: float | None = None
    means: Numbers = None
    precisions: Numbers = None
    shared: str = "nothing"


@dataclass(frozen=True)
class GammaPrior(Factor, type="gamma"):
    """The Gamma density.

    Ranges: shape ≥ 1e-10; rate > 0.
    """

    shape: float
    rate: float


@dataclass(frozen=True)
class Count(Factor, type="count"):
    """The Poisson probability of this count at the rate exposure·x.

    Ranges: count ≥ 0; exposure > 0.
    """

    count: int
    exposure: float = 1.0


@dataclass(frozen=True)
class Normal(Factor, type="normal"):
    """N(value; mean, 1 / precision). Each one that is not given is a variable: Gaussian, Gaussian and Gamma. Exact
    unless it joins the precision to a Gaussian.

    Ranges: precision > 0.
    """

    value: float | None = None
    mean: float | None = None
    precision: float | None = None


@dataclass(frozen=True)
class BetaPrior(Factor, type="beta"):
    """The Beta density.

    Ranges: alpha ≥ 1e-10; beta ≥ 1e-10.
    """

    alpha: float
    beta: float


@dataclass(frozen=True)
class Trials(Factor, type="trials"):
    """The binomial probability of this many successes when each trial's is x.

    Ranges: successes ≥ 0; trials ≥ 0.
    """

    successes: int
    trials: int


@dataclass(frozen=True)
class BernoulliDraw(Factor, type="bernoulli-draw"):
    """The same for a bit, with a Beta probability of its being 1 in place of each row.

    Ranges: value in [0, 1].
    """

    value: int | None = None


@dataclass(frozen=True)
class DirichletPrior(Factor, type="dirichlet"):
    """The Dirichlet density.

    Ranges: concentration ≥ 1e-10.
    """

    concentration: Numbers


@dataclass(frozen=True)
class Multinomial(Factor, type="multinomial"):
    """The multinomial probability of so many draws of each state, when their chances are x.

    Ranges: counts ≥ 0.
    """

    counts: Numbers


@dataclass(frozen=True)
class CategoricalDraw(Factor, type="categorical-draw"):
    """A categorical value is drawn from a Dirichlet row of probabilities. On one row, or on a selector and a row
    for each of its states; and then on the value, unless that is given.

    Ranges: value ≥ 0.
    """

    value: int | None = None


@dataclass(frozen=True)
class VectorGaussianPrior(Factor, type="vector-gaussian"):
    """N(x; mean, covariance). The covariance may be singular, unless the graph runs as written."""

    mean: Numbers
    covariance: Numbers


@dataclass(frozen=True)
class LinearMap(Factor, type="linear-map"):
    """y = matrix·x + offset + noise, on the vectors x and y. By default the last two are zero."""

    matrix: Numbers
    offset: Numbers = None
    noise_covariance: Numbers = None


@dataclass(frozen=True)
class InnerProduct(Factor, type="inner-product"):
    """y = weightsᵀx + noise, on a vector x and a scalar y.

    Ranges: noise_variance ≥ 0.
    """

    weights: Numbers
    noise_variance: float = 0.0


@dataclass(frozen=True)
class Element(Factor, type="element"):
    """y = x[index], on a vector x and a scalar y. The index counts from 0."""

    index: int


@dataclass(frozen=True)
class ComplexGaussianPrior(Factor, type="complex-gaussian"):
    """CN(x; mean, variance), the circular Gaussian.

    Ranges: variance > 0.
    """

    mean: complex = 0.0
    variance: float | None = None


@dataclass(frozen=True)
class ComplexSpikeSlab(Factor, type="complex-spike-slab"):
    """CN(x; mean, variance) with probability `density`, and otherwise zero.

    Ranges: density in [0, 1]; variance > 0.
    """

    density: float | None = None
    mean: complex = 0.0
    variance: float | None = None


@dataclass(frozen=True)
class ComplexDiscrete(Factor, type="complex-discrete"):
    """Point masses on a complex variable, by default of equal weight.

    Ranges: weights ≥ 0.
    """

    values: Numbers
    weights: Numbers = None


@dataclass(frozen=True)
class ComplexMixture(Factor, type="complex-mixture"):
    """Σ weights[k]·CN(x; means[k], variances[k]). A variance may be 0.

    Ranges: weights ≥ 0; variances ≥ 0.
    """

    weights: Numbers = None
    _: KW_ONLY
    means: Numbers
    variances: Numbers = None


@dataclass(frozen=True)
class ComplexLaplace(Factor, type="complex-laplace"):
    """exp(−|x − location| / scale) / (2π·scale²), the prior of the complex lasso.

    Ranges: scale > 0.
    """

    location: complex = 0.0
    scale: float | None = None


@dataclass(frozen=True)
class GroupSpikeSlab(Factor, type="group-spike-slab"):
    """With probability `density` each element of its Gaussian or isotropic variables is N(mean, variance), and
    otherwise all are zero.

    Ranges: density in [0, 1]; variance > 0.
    """

    density: float | None = None
    mean: float = 0.0
    variance: float | None = None


@dataclass(frozen=True)
class ComplexGroupSpikeSlab(Factor, type="complex-group-spike-slab"):
    """With probability `density` each variable is CN(mean, variance), and otherwise all are zero.

    Ranges: density in [0, 1]; variance > 0.
    """

    density: float | None = None
    mean: complex = 0.0
    variance: float | None = None


@dataclass(frozen=True)
class GaussianLikelihood(Factor, type="gaussian-likelihood"):
    """N(observations; matrix·x, noise). Give noise_variance, as one number or a list, or noise_covariance.

    Ranges: noise_variance > 0.
    """

    matrix: Numbers
    observations: Numbers
    noise_variance: Numbers = None
    noise_covariance: Numbers = None


@dataclass(frozen=True)
class ComplexLikelihood(Factor, type="complex-likelihood"):
    """GaussianLikelihood over complex variables.

    Ranges: noise_variance > 0.
    """

    matrix: Numbers
    observations: Numbers
    noise_variance: Numbers = None
    noise_covariance: Numbers = None


@dataclass(frozen=True)
class LinearPredictor(Factor, type="linear-predictor"):
    """z = matrix·x, on the elements of x and then those of z."""

    matrix: Numbers
