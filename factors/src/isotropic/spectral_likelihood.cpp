#include <fmt/format.h>

#include <boost/random/mersenne_twister.hpp>
#include <boost/random/uniform_real_distribution.hpp>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/detail/resolved.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/isotropic.hpp"
#include "cavity/linalg/blas.hpp"
#include "scalar/pieces.hpp"

namespace cavity {
namespace {

constexpr std::string_view spectral = SpectralLikelihood::name;

/// Loose enough for a transform in single precision.
constexpr double most_skew = 1e-4;

std::span<double> writable(Vector& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

Vector random_signs(std::size_t size) {
  boost::random::mt19937 random(size);
  return Vector::NullaryExpr(static_cast<Eigen::Index>(size),
                             [&] { return (random() & 1) != 0 ? 1.0 : -1.0; });
}

/// The transpose of a matrix with orthonormal columns. It borrows the matrix.
Operator transpose_of(const Matrix& matrix) {
  const detail::blas::In block{matrix.data(), static_cast<std::size_t>(matrix.rows())};
  return {static_cast<std::size_t>(matrix.cols()), static_cast<std::size_t>(matrix.rows()),
          [block](std::span<const double> x, std::span<double> product) {
            std::ranges::fill(product, 0.0);
            detail::blas::add_transposed_image(product.data(), 1, block, x.data(), x.size(), product.size());
          },
          [block](std::span<const double> y, std::span<double> product) {
            std::ranges::fill(product, 0.0);
            detail::blas::add_image(product.data(), 1, block, y.data(), 1, product.size(), y.size());
          }};
}

/// The same rows at unit length.
Operator unit_rows(const Operator& matrix) {
  if (matrix.row_norms.size() == 0) return matrix;
  const auto norms = std::make_shared<Vector>(matrix.row_norms);
  return {matrix.rows, matrix.columns,
          [norms, apply = matrix.apply](std::span<const double> x, std::span<double> product) {
            apply(x, product);
            Eigen::Map<Vector>(product.data(), norms->size()).array() /= norms->array();
          },
          [norms, apply = matrix.apply_transposed](std::span<const double> y, std::span<double> product) {
            apply(detail::elements(
                      Vector(Eigen::Map<const Vector>(y.data(), norms->size()).cwiseQuotient(*norms))),
                  product);
          }};
}

void require_orthonormal(const Operator& rows, std::string_view what) {
  const Vector probe = random_signs(rows.rows);
  Vector wide(rows.columns);
  Vector back(rows.rows);
  rows.apply_transposed(detail::elements(probe), writable(wide));
  rows.apply(detail::elements(wide), writable(back));
  // The second term fails if the two functions are inverses but not transposes.
  const double skew = (back - probe).norm() / probe.norm() + std::abs(wide.norm() / probe.norm() - 1);
  if (!(skew <= most_skew)) {
    throw InvalidArgument(
        fmt::format("{}: {}; a random vector sent there and back is off by {:.2g}", spectral, what, skew));
  }
}

/// Whether each column has more than rounding in it. One that has is all but sure to show in three random
/// combinations of the rows.
Eigen::ArrayX<bool> find_seen_columns(const Operator& rows) {
  boost::random::mt19937 random(rows.rows);
  Vector probe(rows.rows);
  Vector image(rows.columns);
  Vector squares = Vector::Zero(image.size());
  for (int count = 0; count < 3; ++count) {
    for (double& value : probe) value = boost::random::uniform_real_distribution<double>(-1, 1)(random);
    rows.apply_transposed(detail::elements(probe), writable(image));
    squares += image.cwiseAbs2();
  }
  return squares.array() > 1e-9 * squares.mean();
}

}  // namespace

/// A = u·diag(values)·basis, where the basis has orthonormal rows.
struct SpectralLikelihood::Contents {
  std::optional<Svd> svd;
  Operator basis;
  Vector values;
  Vector observations;
  Vector rotated;          ///< uᵀ·observations.
  double unexplained = 0;  ///< The squared length of the observations outside u's span.
};

SpectralLikelihood::SpectralLikelihood(Operator matrix, const VectorView& observations, double noise_variance)
    : noise_variance_(noise_variance) {
  if (!matrix.apply || !matrix.apply_transposed)
    throw InvalidArgument("spectral-likelihood: the operator needs both its functions");
  if (matrix.rows == 0 || matrix.rows > matrix.columns) {
    detail::refuse(name, "rows", static_cast<double>(matrix.rows),
                   fmt::format("from 1 to the {} columns", matrix.columns));
  }
  detail::require_size(name, "observations", observations.size(), matrix.rows, "one for each row");
  detail::require(name, "observations", detail::elements(observations), detail::Domain::finite);
  if (matrix.row_norms.size() > 0)
    detail::require_size(name, "row_norms", matrix.row_norms.size(), matrix.rows, "one for each row");
  detail::require(name, "row_norms", detail::elements(matrix.row_norms), detail::Domain::positive);
  contents_ = std::make_shared<Contents>(Contents{
      .basis = unit_rows(matrix),
      .values = matrix.row_norms.size() > 0 ? std::move(matrix.row_norms) : Vector::Ones(observations.size()),
      .observations = observations,
      .rotated = observations});
  require_orthonormal(
      contents_->basis,
      "the operator's rows must be orthogonal, with lengths row_norms, and apply_transposed its transpose");
  validate();
}

SpectralLikelihood::SpectralLikelihood(Svd svd, const VectorView& observations, double noise_variance)
    : noise_variance_(noise_variance) {
  detail::require_finite(name, "u", svd.u);
  detail::require_finite(name, "v", svd.v);
  detail::require(name, "values", detail::elements(svd.values), detail::Domain::non_negative);
  detail::require_size(name, "values", svd.values.size(), svd.u.cols(), "one for each column of u");
  detail::require_size(name, "values", svd.values.size(), svd.v.cols(), "one for each column of v");
  detail::require_size(name, "observations", observations.size(), svd.u.rows(),
                       "one for each row of the matrix");
  detail::require(name, "observations", detail::elements(observations), detail::Domain::finite);
  auto contents = std::make_shared<Contents>(
      Contents{.values = svd.values, .observations = observations, .rotated = svd.values});
  const Svd& kept = contents->svd.emplace(std::move(svd));
  contents->basis = transpose_of(kept.v);
  const Operator left = transpose_of(kept.u);
  require_orthonormal(left, "the columns of u must be orthonormal");
  require_orthonormal(contents->basis, "the columns of v must be orthonormal");
  Vector explained(observations.size());
  left.apply(detail::elements(observations), writable(contents->rotated));
  left.apply_transposed(detail::elements(contents->rotated), writable(explained));
  if (kept.u.rows() > kept.u.cols()) contents->unexplained = (observations - explained).squaredNorm();
  contents_ = std::move(contents);
  validate();
}

/// Along singular vector k the tilted belief has precision values[k]²/noise + the cavity's. Elsewhere it is
/// the cavity.
class SpectralLikelihood::State final : public FactorState {
 public:
  explicit State(const SpectralLikelihood& factor) : factor_(factor) {}

  void reset(const Messages& cavities) override { receive(0, cavities[0]); }

  void receive(std::size_t /*slot*/, Parameters cavity) override {
    if (std::ranges::equal(cavity, cavity_) && contents_ == factor_.contents_) return;
    cavity_.assign(cavity.begin(), cavity.end());
    contents_ = factor_.contents_;
    projected_.resize(contents_->values.size());
    contents_->basis.apply(cavity.subspan(1), writable(projected_));
  }

  Outcome send(std::size_t /*slot*/, MutableParameters out) override {
    if (!solve()) return is_flat(cavity_) ? Outcome::waiting : Outcome::improper;
    write_mean(out.subspan(1));
    const double outside = hidden() > 0 ? hidden() / cavity_[0] : 0;
    out[0] = static_cast<double>(out.size() - 1) / (precisions_.cwiseInverse().sum() + outside);
    for (double& mean : out.subspan(1)) mean *= out[0];
    return Outcome::sent;
  }

  std::optional<double> log_normaliser(const Messages& beliefs) override {
    if (!solve()) return std::nullopt;
    const IsotropicGaussian::View cavity(cavity_);
    const auto belief = beliefs.get<IsotropicGaussian>(0);
    std::vector<double> mean(cavity.dimension());
    write_mean(mean);
    const double squares =
        detail::resolved_misfit(misfit(), contents_->observations.squaredNorm(), rows(), noise());
    double total = -0.5 * (squares / noise() + rows() * std::log(detail::two_pi * noise()) +
                           (precisions_ / detail::two_pi).array().log().sum());
    if (hidden() > 0) total -= 0.5 * hidden() * std::log(cavity.precision() / detail::two_pi);
    for (std::size_t n = 0; n < mean.size(); ++n)
      total += detail::resolved_log_ratio(cavity[n], mean[n], belief[n].mean());
    return total;
  }

  /// As GaussianLikelihood's.
  std::optional<Statistic> statistic(std::size_t /*which*/, std::size_t /*component*/,
                                     const Messages& /*beliefs*/) override {
    if (!solve()) return Statistic{};
    const double used = contents_->values.cwiseAbs2().cwiseQuotient(precisions_).sum() / noise();
    return used < 0.95 * rows() ? Statistic{misfit(), rows() - used}
                                : Statistic{misfit() + noise() * used, rows()};
  }

  /// With the tilted precision p along each singular vector, and the cavity's γ, element n has the variance
  /// v = Σ V[n, k]²/p[k] + (1 − Σ V[n, k]²)/γ. Its message has the precision 1/v − γ = h/v, where
  /// h = Σ V[n, k]²·(1 − γ/p[k]) is the observations' share.
  std::vector<Gaussian> element_messages() {
    if (!solve()) return {};
    const IsotropicGaussian::View cavity(cavity_);
    const auto size = static_cast<Eigen::Index>(cavity.dimension());
    const Vector gains = contents_->values.cwiseAbs2().cwiseQuotient(precisions_) / noise();
    const double outside = hidden() > 0 ? 1 / cavity.precision() : 0;
    Vector shares = Vector::Zero(size);
    Vector variances = Vector::Zero(size);
    if (contents_->svd) {
      Vector spanned = Vector::Zero(size);
      for (Eigen::Index k = 0; k < gains.size(); ++k) {
        const auto squares = contents_->svd->v.col(k).cwiseAbs2();
        shares += gains[k] * squares;
        variances += squares / precisions_[k];
        spanned += squares;
      }
      variances.array() += outside * (1 - spanned.array()).max(0);
    } else {
      const Eigen::ArrayX<bool> seen = find_seen_columns(contents_->basis);
      const auto count = static_cast<double>(seen.count());
      const double unspanned = std::max(0.0, count - static_cast<double>(gains.size()));
      shares = seen.select(gains.sum() / count, shares);
      variances.setConstant((precisions_.cwiseInverse().sum() + outside * unspanned) / count);
    }
    Vector mean(size);
    write_mean(writable(mean));
    std::vector<Gaussian> messages(size);
    for (Eigen::Index n = 0; n < size; ++n) {
      if (shares[n] < 1e-24) continue;
      const double precision = shares[n] / variances[n];
      messages[n] = {precision, precision * mean[n] - cavity[n].slope(mean[n])};
    }
    return messages;
  }

 private:
  double noise() const { return factor_.noise_variance_; }
  double rows() const { return static_cast<double>(contents_->observations.size()); }
  double hidden() const { return static_cast<double>(contents_->basis.columns - contents_->basis.rows); }

  /// Of rotated − values·coordinates, arranged so that it does not cancel under little noise.
  double misfit() const {
    return contents_->unexplained +
           (cavity_[0] * contents_->rotated - contents_->values.cwiseProduct(projected_))
               .cwiseQuotient(precisions_)
               .squaredNorm();
  }

  bool solve() {
    precisions_ = contents_->values.array().square() / noise() + cavity_[0];
    if (!(precisions_.minCoeff() > 0) || (hidden() > 0 && !(cavity_[0] > 0))) return false;
    coordinates_ = (contents_->values.cwiseProduct(contents_->rotated) / noise() + projected_)
                       .cwiseQuotient(precisions_);
    return true;
  }

  void write_mean(std::span<double> mean) {
    const double variance = hidden() > 0 ? 1 / cavity_[0] : 0;
    change_ = coordinates_ - variance * projected_;
    contents_->basis.apply_transposed(detail::elements(change_), mean);
    for (std::size_t n = 0; n < mean.size(); ++n) mean[n] += variance * cavity_[n + 1];
  }

  const SpectralLikelihood& factor_;
  std::shared_ptr<const Contents> contents_;
  std::vector<double> cavity_;

  // Along the singular vectors: the cavity's precision_mean, and the tilted belief.
  Vector projected_;
  Vector precisions_;
  Vector coordinates_;
  Vector change_;
};

const Svd* SpectralLikelihood::svd() const { return contents_->svd ? &*contents_->svd : nullptr; }
const Vector& SpectralLikelihood::observations() const { return contents_->observations; }

std::vector<Gaussian> SpectralLikelihood::element_messages(const IsotropicGaussian::View& cavity) const {
  detail::require_size(name, "cavity", cavity.dimension(), contents_->basis.columns, "one for each column");
  State state(*this);
  state.receive(0, cavity.parameters());
  return state.element_messages();
}

void SpectralLikelihood::validate() const {
  detail::require(name, "noise_variance", noise_variance_, detail::Domain::positive);
}

void SpectralLikelihood::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "the variable", variables.front().shape, contents_->basis.columns,
                       "one for each column");
}

std::unique_ptr<FactorState> SpectralLikelihood::make_state() const { return std::make_unique<State>(*this); }

}  // namespace cavity
