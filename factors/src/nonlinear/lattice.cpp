#include "nonlinear/lattice.hpp"

#include <Eigen/Cholesky>
#include <array>
#include <mutex>

#include "scalar/pieces.hpp"

namespace cavity::detail {
namespace {

using Eigen::Index;

constexpr double ball_radius = 7.5;
constexpr double rim_radius = 6.5;
constexpr int most_moves = 60;

/// How often the step may be halved, by dimension. The finest lattices have 5,500, 23,000 and 41,000 nodes.
constexpr std::array<int, 3> most_halvings{7, 3, 1};

/// The lattices of twice the step must agree this well. The whole one is then good to about the square.
constexpr double agreement = 1e-3;

/// Quasi-random nodes serve as they are while they count as this many.
constexpr double plenty = 2000;

/// Points for a standard normal.
struct Nodes {
  Matrix points;
  Vector log_volumes;
  Vector squares;
  std::vector<std::uint8_t> classes;  ///< Which lattice of twice the step each is in. Empty if quasi-random.
};

Nodes lattice_nodes(Index size, int halvings) {
  const double step = std::ldexp(size == 1 ? 0.35 : 0.7, -halvings);
  const auto reach = static_cast<int>(ball_radius / step);
  Nodes nodes;
  std::vector<double> kept;
  for (int index = 0; index < static_cast<int>(std::pow(2 * reach + 1, size)); ++index) {
    std::array<double, 3> point{};
    int parity = 0;
    for (int j = 0, rest = index; j < size; ++j, rest /= 2 * reach + 1) {
      point.at(j) = step * (rest % (2 * reach + 1) - reach);
      parity = 2 * parity + rest % (2 * reach + 1) % 2;
    }
    if (std::hypot(point[0], point[1], point[2]) > ball_radius) continue;
    kept.insert(kept.end(), point.begin(), point.begin() + size);
    nodes.classes.push_back(static_cast<std::uint8_t>(parity));
  }
  nodes.points = Matrix::Map(kept.data(), size, std::ssize(nodes.classes)).transpose();
  nodes.squares = nodes.points.rowwise().squaredNorm();
  nodes.log_volumes = Vector::Constant(nodes.points.rows(), static_cast<double>(size) * std::log(step));
  return nodes;
}

/// Multiples of the primes' square roots, through Box and Muller's map, in opposite pairs. They are a little
/// wider than the normal, and their second moments under it are exact.
Nodes scattered_nodes(Index size) {
  constexpr Index pairs = 2048;
  constexpr std::array<double, most_dimensions> primes{2,  3,  5,  7,   11,  13,  17,  19,  23,  29, 31,
                                                       37, 41, 43, 47,  53,  59,  61,  67,  71,  73, 79,
                                                       83, 89, 97, 101, 103, 107, 109, 113, 127, 131};
  const double width = 1 + 1 / static_cast<double>(size);
  const auto uniform = [&](Index i, Index j) {
    return std::fmod((static_cast<double>(i) + 0.5) * std::sqrt(primes.at(j)), 1.0);
  };
  Nodes nodes{Matrix(2 * pairs, size)};
  for (Index i = 0; i < pairs; ++i) {
    for (Index j = 0; j < size; ++j) {
      const double radius = width * std::sqrt(-2 * std::log(uniform(i, j - j % 2)));
      const double angle = two_pi * uniform(i, j - j % 2 + 1);
      nodes.points(pairs + i, j) =
          -(nodes.points(i, j) = radius * (j % 2 == 0 ? std::cos(angle) : std::sin(angle)));
    }
  }
  Vector weights = (0.5 * (1 / (width * width) - 1) * nodes.points.rowwise().squaredNorm()).array().exp();
  weights /= weights.sum();
  const Matrix weighted = weights.asDiagonal() * nodes.points;
  const Matrix covariance = weighted.transpose().lazyProduct(nodes.points);
  const Matrix whitening = solve_symmetric(covariance, lower_root(covariance).value());
  nodes.points = nodes.points.lazyProduct(whitening).eval();
  nodes.squares = nodes.points.rowwise().squaredNorm();
  nodes.log_volumes =
      weights.array().log() + 0.5 * (nodes.squares.array() + static_cast<double>(size) * std::log(two_pi));
  return nodes;
}

const Nodes& nodes_for(Index size, int halvings) {
  static std::array<std::array<std::pair<std::once_flag, Nodes>, most_halvings[0] + 1>, most_dimensions> all;
  auto& held = all.at(size - 1).at(halvings);
  std::call_once(held.first,
                 [&] { held.second = size <= 3 ? lattice_nodes(size, halvings) : scattered_nodes(size); });
  return held.second;
}

/// The density on one set of nodes.
class Sample {
 public:
  Sample(const Nodes& nodes, const Vector& centre, const Matrix& root, Evaluate evaluate) : nodes_(&nodes) {
    const Matrix points = nodes.points.lazyProduct(root.transpose()).rowwise() + centre.transpose();
    const Matrix given = evaluate(points);
    values_.resize(points.rows(), points.cols() + given.cols() - 1);
    values_.leftCols(points.cols()) = points;
    values_.rightCols(given.cols() - 1) = given.rightCols(given.cols() - 1);
    log_weights_ = given.col(0) + nodes.log_volumes;
    for (Index i = 0; i < given.rows(); ++i) {
      if (std::isfinite(given.row(i).sum())) continue;
      log_weights_[i] = -infinity;
      values_.row(i).setZero();
    }
    log_weights_.array() += root.diagonal().array().log().sum();
  }

  bool has_mass() const { return log_weights_.maxCoeff() > -infinity; }

  /// Of density^share × Gaussian^(1 − share). It gives the effective number of nodes.
  double weigh(double share) {
    weights_ = share * log_weights_ + (1 - share) * (nodes_->log_volumes - 0.5 * nodes_->squares);
    const double top = weights_.maxCoeff();
    for (double& weight : weights_) weight = weight > top - 100 ? std::exp(weight - top) : 0;
    log_mass_ = top + std::log(weights_.sum());
    weights_ /= weights_.sum();
    return 1 / weights_.squaredNorm();
  }

  JointTilted moments() const {
    const Vector mean = values_.transpose().lazyProduct(weights_);
    const Matrix gaps = weights_.cwiseSqrt().asDiagonal() * (values_.rowwise() - mean.transpose());
    return {{mean, gaps.transpose().lazyProduct(gaps)}, log_mass_};
  }

  bool spills() const {
    return !nodes_->classes.empty() &&
           (nodes_->squares.array() > rim_radius * rim_radius).select(weights_, 0.0).sum() > 1e-6;
  }

  /// Whether the lattices of twice the step give one mass and one mean.
  bool agrees(const JointTilted& whole) const {
    const Index count = Index{1} << nodes_->points.cols();
    Matrix sums = Matrix::Zero(values_.cols() + 1, count);
    for (Index j = 0; j <= values_.cols(); ++j) {
      for (Index i = 0; i < values_.rows(); ++i)
        sums(j, nodes_->classes[i]) += weights_[i] * (j < values_.cols() ? values_(i, j) - whole.mean[j] : 1);
    }
    sums *= static_cast<double>(count);
    Vector allowed(sums.rows());
    allowed << agreement * whole.covariance.diagonal().cwiseSqrt() + 1e-13 * whole.mean.cwiseAbs(), agreement;
    sums.bottomRows(1).array() -= 1;
    return (sums.cwiseAbs().rowwise().maxCoeff().array() <= allowed.array()).all();
  }

 private:
  const Nodes* nodes_;
  Matrix values_;
  Vector log_weights_;
  Vector weights_;
  double log_mass_ = 0;
};

/// Weighs the sample by the largest share of the density that leaves enough nodes, and gives that share.
double temper(Sample& sample, double enough) {
  if (sample.weigh(1) >= enough) return 1;
  double low = -60;
  double high = 0;
  for (int halving = 0; halving < 12; ++halving) {
    const double middle = 0.5 * (low + high);
    (sample.weigh(std::exp(middle)) >= enough ? low : high) = middle;
  }
  sample.weigh(std::exp(low));
  return std::exp(low);
}

}  // namespace

std::optional<Matrix> lower_root(const Matrix& matrix) {
  const Eigen::LLT<Matrix> root(matrix);
  if (root.info() != Eigen::Success || !matrix.allFinite()) return std::nullopt;
  return Matrix(root.matrixL());
}

Matrix solve_symmetric(const Matrix& matrix, const Matrix& right) {
  const Eigen::LDLT<Matrix> factor(matrix);
  Matrix solved(right.rows(), right.cols());
  for (Index j = 0; j < right.cols(); ++j) solved.col(j) = factor.solve(Vector(right.col(j)));
  return solved;
}

Vector log_gaussian(const Matrix& points, const JointBelief& belief) {
  const Matrix root = lower_root(belief.covariance).value();
  const Matrix gaps = points.rowwise() - belief.mean.transpose();
  const Matrix white = gaps.lazyProduct(solve_symmetric(belief.covariance, root));
  return -0.5 * white.rowwise().squaredNorm().array() -
         (std::sqrt(two_pi) * root.diagonal()).array().log().sum();
}

std::optional<JointTilted> integrate_jointly(JointBelief guess, Evaluate evaluate) {
  const Index size = guess.mean.size();
  const bool is_lattice = size <= 3;
  const double enough = is_lattice ? std::pow(5, size) : 400;
  for (int moves = 0; moves < most_moves; ++moves) {
    const std::optional<Matrix> root = lower_root(guess.covariance);
    if (!root) return std::nullopt;
    std::optional<Sample> sample;
    for (int halvings = 0; halvings <= (is_lattice ? most_halvings.at(size - 1) : 0); ++halvings) {
      if (!sample.emplace(nodes_for(size, halvings), guess.mean, *root, evaluate).has_mass())
        return std::nullopt;
      const double effective = sample->weigh(1);
      if (sample->spills()) break;
      JointTilted whole = sample->moments();
      if (is_lattice ? sample->agrees(whole) : effective > plenty) return whole;
    }
    const bool spills = sample->spills();
    const double share = temper(*sample, enough);
    JointTilted found = sample->moments();
    const JointBelief before =
        std::exchange(guess, {found.mean.head(size), found.covariance.topLeftCorner(size, size)});
    // Wider than the density, for its tails, and wider than before if they were cut off.
    if (is_lattice)
      guess.covariance = spills ? Matrix(guess.covariance + 2 * before.covariance) : 2 * guess.covariance;
    const Matrix whitening = solve_symmetric(before.covariance, *root);
    const Matrix turned = whitening.transpose().lazyProduct(guess.covariance);
    const double moved = std::max(whitening.transpose().lazyProduct(guess.mean - before.mean).norm(),
                                  (turned.lazyProduct(whitening) - Matrix::Identity(size, size)).norm());
    // A kink never lets the lattices agree. Its answer is then as good as the finest can give.
    if (share == 1 && !spills && (moved < 1e-7 || moves >= most_moves / 3)) return found;
  }
  return std::nullopt;
}

}  // namespace cavity::detail
