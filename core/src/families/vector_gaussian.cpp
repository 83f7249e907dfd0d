#include "cavity/core/vector_gaussian.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <limits>
#include <numbers>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/detail/small_buffer.hpp"
#include "cavity/core/error.hpp"
#include "cavity/linalg/blas.hpp"
#include "families/joint_site.hpp"

namespace cavity {
namespace {

using Eigen::Index;
constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// A pivot below this share of its diagonal entry is rounding.
constexpr double least_pivot = 1e-14;

/// A matrix on the stack, if it is small.
class Scratch {
 public:
  Scratch(Index rows, Index columns) : buffer_(rows * columns), matrix(buffer_.data(), rows, columns) {}

 private:
  detail::SmallBuffer<double, 1024> buffer_;

 public:
  Eigen::Map<Eigen::MatrixXd> matrix;
};

/// L·Lᵀ = matrix + lift × its diagonal.
class Root {
 public:
  explicit Root(const Eigen::Map<const Matrix>& matrix, double lift = 0)
      : factor_(matrix.rows(), matrix.rows()) {
    Eigen::Ref<Eigen::MatrixXd> work = factor_.matrix;
    work = matrix;
    work.diagonal() *= 1 + lift;
    for (Index i = 0; lift > 0 && i < matrix.rows(); ++i) {
      if (matrix.col(i).isZero(0)) work(i, i) = 1;
    }
    if (Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(work).info() != Eigen::Success) return;
    least_share_ = (work.diagonal().array().square() / matrix.diagonal().array()).minCoeff();
  }

  bool exists() const { return least_share_ > 0; }
  bool is_proper() const { return least_share_ > least_pivot; }
  const Root& checked() const {
    if (!is_proper())
      throw ImproperMessage("a vector Gaussian whose precision is not positive definite has no moments");
    return *this;
  }

  /// The relative error of what is solved with it.
  double rounding() const { return 8 * epsilon / least_share_; }
  double log_determinant() const { return 2 * factor_.matrix.diagonal().array().log().sum(); }

  Matrix lower() const { return factor_.matrix.triangularView<Eigen::Lower>(); }

  /// These two overwrite what x refers to.
  void whiten(const Eigen::Ref<Eigen::MatrixXd>& x) const {
    factor_.matrix.triangularView<Eigen::Lower>().solveInPlace(x);
  }
  void solve(const Eigen::Ref<Eigen::MatrixXd>& x) const {
    whiten(x);
    factor_.matrix.transpose().triangularView<Eigen::Upper>().solveInPlace(x);
  }

 private:
  Scratch factor_;
  double least_share_ = 0;
};

double log_integral(const VectorGaussian::View& message, Scratch& gradient) {
  const Root root(message.precision());
  root.checked().whiten(gradient.matrix);
  return 0.5 * (static_cast<double>(message.dimension()) * std::log(2 * std::numbers::pi) -
                root.log_determinant() + gradient.matrix.squaredNorm());
}

/// For improper messages: the largest change of a parameter, relative to those of its own coordinates.
double parameter_change(const VectorGaussian::View& a, const VectorGaussian::View& b) {
  const auto size = [&](Index i) {
    return std::sqrt(std::max(std::abs(a.precision()(i, i)), std::abs(b.precision()(i, i))));
  };
  const auto change = [](double x, double y, double scale) {
    return x == y ? 0 : std::abs(x - y) / std::max({std::abs(x), std::abs(y), scale});
  };
  double largest = 0;
  for (Index j = 0; j < a.dimension(); ++j) {
    largest = std::max(largest, change(a.precision_mean()[j], b.precision_mean()[j], size(j)));
    for (Index i = j; i < a.dimension(); ++i) {
      largest = std::max(largest, change(a.precision()(i, j), b.precision()(i, j), size(i) * size(j)));
    }
  }
  return largest;
}

VectorGaussian copy_of(Parameters message) { return VectorGaussian(VectorGaussian::View(message)); }

void blend_vectors(Parameters from, Parameters to, double weight, MutableParameters out) {
  const VectorGaussian a = copy_of(from);
  const VectorGaussian b = copy_of(to);
  store(VectorGaussian::from_moments((1 - weight) * a.mean() + weight * b.mean(),
                                     (1 - weight) * a.covariance() + weight * b.covariance()),
        out);
}

void floor_variances(Parameters belief, double floor, MutableParameters out) {
  const VectorGaussian given = copy_of(belief);
  Matrix covariance = given.covariance();
  covariance.diagonal() = covariance.diagonal().cwiseMax(floor);
  store(VectorGaussian::from_moments(given.mean(), covariance), out);
}

/// The site without its negative directions, which are taken where the tilted belief is white.
void keep_vector_mean(Parameters tilted, Parameters cavity, MutableParameters out) {
  const VectorGaussian belief = copy_of(tilted);
  const VectorGaussian::View rest(cavity);
  const Index size = rest.dimension();
  const Matrix precision = belief.precision();
  const Root root({precision.data(), size, size});
  Eigen::MatrixXd directions = precision - rest.precision();
  root.whiten(directions);
  directions.transposeInPlace();
  root.whiten(directions);
  Vector values(size);
  if (!detail::blas::eigenvectors(detail::block(directions), size, values.data())) values.setZero();
  const Matrix kept = root.lower().lazyProduct(directions) * values.cwiseMax(0).cwiseSqrt().asDiagonal();
  Eigen::Map<Matrix> site(out.data(), size, size + 1);
  site.leftCols(size) = kept.lazyProduct(kept.transpose());
  site.col(size) =
      (site.leftCols(size) + rest.precision()).lazyProduct(belief.mean()) - rest.precision_mean();
}

}  // namespace

const FamilyInfo& detail::joint_site_family() {
  static constexpr FamilyInfo family = [] {
    FamilyInfo info = family_info<VectorGaussian>;
    info.blend = blend_vectors;
    info.floor_variance = floor_variances;
    info.mean_keeping_site = keep_vector_mean;
    return info;
  }();
  return family;
}

VectorGaussian::View::View(Parameters parameters)
    : parameters_(parameters),
      dimension_(static_cast<Index>(std::sqrt(static_cast<double>(parameters.size())))) {}

bool VectorGaussian::View::is_proper() const { return Root(precision()).is_proper(); }
bool VectorGaussian::View::is_negative() const { return !Root(precision(), 100 * least_pivot).exists(); }

double VectorGaussian::View::log_partition() const {
  Scratch gradient(dimension_, 1);
  gradient.matrix = precision_mean();
  return log_integral(*this, gradient);
}

double VectorGaussian::View::log_partition_about(const View& belief) const {
  Scratch centre(dimension_, 1);
  centre.matrix = belief.precision_mean();
  Root(belief.precision()).checked().solve(centre.matrix);
  Scratch gradient(dimension_, 1);
  gradient.matrix = precision_mean() - precision().lazyProduct(centre.matrix);
  return log_integral(*this, gradient);
}

double VectorGaussian::View::distance(const View& other) const {
  if (std::ranges::equal(parameters_, other.parameters_)) return 0;
  const Root root(precision());
  if (!root.is_proper()) return parameter_change(*this, other);

  // To first order the mean moves by covariance·(Δprecision_mean − Δprecision·mean).
  Scratch mean(dimension_, 1);
  mean.matrix = precision_mean();
  root.solve(mean.matrix);
  Scratch change(dimension_, dimension_ + 1);
  auto spread = change.matrix.leftCols(dimension_);
  spread = other.precision() - precision();
  change.matrix.col(dimension_) = other.precision_mean() - precision_mean() - spread.lazyProduct(mean.matrix);
  root.whiten(change.matrix);
  spread.transposeInPlace();
  root.whiten(spread);

  const double offset = (mean.matrix.array().abs() * precision().diagonal().array().sqrt()).sum();
  const double shift =
      change.matrix.col(dimension_).norm() - offset * std::sqrt(8 * epsilon * root.rounding());
  const double relative = std::max(0.0, spread.cwiseAbs().maxCoeff() - root.rounding());
  return std::max(shift, relative) / (1 + relative);
}

VectorGaussian VectorGaussian::from_moments(const Vector& mean, const Matrix& covariance) {
  const Index size = mean.size();
  detail::require(name, "mean", detail::elements(mean), detail::Domain::finite);
  detail::require_symmetric(name, "covariance", covariance, size);
  const Matrix symmetric = 0.5 * (covariance + covariance.transpose());
  const Root root({symmetric.data(), size, size});
  if (!root.is_proper())
    throw InvalidArgument("vector-gaussian: covariance must be positive definite, but is not");

  Eigen::MatrixXd natural(size, size + 1);
  natural << Matrix::Identity(size, size), mean;
  root.solve(natural);
  natural.leftCols(size) = Matrix(natural.leftCols(size).selfadjointView<Eigen::Lower>());
  return VectorGaussian(View({natural.data(), static_cast<std::size_t>(natural.size())}));
}

Vector VectorGaussian::mean() const {
  Vector mean = precision_mean();
  Root(View(parameters_).precision()).checked().solve(mean);
  return mean;
}

Matrix VectorGaussian::covariance() const {
  Matrix covariance = Matrix::Identity(dimension(), dimension());
  Root(View(parameters_).precision()).checked().solve(covariance);
  return covariance.selfadjointView<Eigen::Lower>();
}

}  // namespace cavity
