#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include "cavity/cavity.hpp"

namespace support {

/// The exact belief of a graph of Gaussian factors, by conditioning a covariance in long double. It shares
/// nothing with the library's blocks. The first factor on each variable must be its prior, or have it last
/// and give its law.
class Conditioned {
 public:
  explicit Conditioned(const cavity::Graph& graph, cavity::FactorId left_out = -1) : graph_(graph) {
    for (cavity::VariableId id = 0; id < graph.variable_count(); ++id)
      first_.push_back(first_.back() + graph.type(id).shape);
    for (cavity::FactorId id = 0; id < graph.factor_count(); ++id) {
      if (id != left_out) take(id);
    }
  }

  cavity::JointBelief belief(const cavity::Variables& variables) const {
    const std::vector<std::size_t> own = places(variables.ids);
    const auto size = std::ssize(own);
    cavity::JointBelief belief{cavity::Vector(size), cavity::Matrix(size, size)};
    for (int i = 0; i < size; ++i) {
      belief.mean[i] = static_cast<double>(mean_[own[i]]);
      for (int j = 0; j < size; ++j)
        belief.covariance(i, j) = static_cast<double>(covariance_[own[i]][own[j]]);
    }
    return belief;
  }

  double log_evidence = 0;

 private:
  using Numbers = std::vector<long double>;

  std::vector<std::size_t> places(std::span<const cavity::VariableId> variables) const {
    std::vector<std::size_t> found;
    for (const cavity::VariableId id : variables) {
      for (std::size_t at = first_[id]; at < first_[id + 1]; ++at) found.push_back(place_[at]);
    }
    return found;
  }

  /// Appends matrix·(those at `from`) + offset + noise.
  void append(const std::vector<std::size_t>& from, const cavity::Matrix& matrix,
              const cavity::Vector& offset, const cavity::Matrix& noise) {
    const std::size_t old = mean_.size();
    for (int i = 0; i < offset.size(); ++i) {
      Numbers row(old + i + 1);
      mean_.push_back(offset[i]);
      for (int k = 0; k < std::ssize(from); ++k) {
        mean_.back() += matrix(i, k) * mean_[from[k]];
        for (std::size_t j = 0; j < old + i; ++j) row[j] += matrix(i, k) * covariance_[from[k]][j];
      }
      for (int k = 0; k < std::ssize(from); ++k) row.back() += matrix(i, k) * row[from[k]];
      for (int j = 0; j <= i; ++j) row[old + j] += noise(i, j);
      for (std::size_t j = 0; j < old + i; ++j) covariance_[j].push_back(row[j]);
      covariance_.push_back(row);
    }
  }

  /// Learns that the last is zero, and forgets it.
  void observe_last() {
    const Numbers row = covariance_.back();
    const long double gap = -mean_.back();
    log_evidence -=
        static_cast<double>(std::log(2 * std::numbers::pi * row.back()) + gap * gap / row.back()) / 2;
    mean_.pop_back();
    covariance_.pop_back();
    for (std::size_t i = 0; i < mean_.size(); ++i) {
      mean_[i] += row[i] / row.back() * gap;
      covariance_[i].pop_back();
      for (std::size_t j = 0; j < mean_.size(); ++j) covariance_[i][j] -= row[i] * row[j] / row.back();
    }
  }

  /// N(weights·x; mean, noise). For a variable that is new, the weights must be a multiple of the identity.
  void take(std::span<const cavity::VariableId> variables, const cavity::Matrix& weights,
            const cavity::Vector& mean, const cavity::Matrix& noise) {
    place_.resize(first_.back(), -1);
    std::size_t known = 0;
    while (known < variables.size() && place_[first_[variables[known]]] != static_cast<std::size_t>(-1))
      ++known;
    const std::vector<std::size_t> from = places(variables.first(known));
    if (known == variables.size()) {
      append(from, weights, -mean, noise);
      for (int i = 0; i < mean.size(); ++i) observe_last();
      return;
    }
    const double own = weights(0, std::ssize(from));
    std::size_t next = mean_.size();
    append(from, weights / -own, mean / own, noise / own / own);
    log_evidence -= static_cast<double>(mean.size()) * std::log(std::abs(own));
    for (const cavity::VariableId id : variables.subspan(known)) {
      for (std::size_t at = first_[id]; at < first_[id + 1]; ++at) place_[at] = next++;
    }
  }

  void take(cavity::FactorId id) {
    using namespace cavity;
    const AnyFactor& any = graph_.factor(id);
    const auto variables = graph_.variables(id);
    const auto one_row = [&](const Vector& weights, double mean, double variance) {
      take(variables, weights.transpose(), Vector::Constant(1, mean), Matrix::Constant(1, 1, variance));
    };
    const auto beside_identity = [](const Matrix& left) {
      Matrix both(left.rows(), left.cols() + left.rows());
      both << -left, Matrix::Identity(left.rows(), left.rows());
      return both;
    };
    if (const auto* f = any.get_if<GaussianPrior>()) return one_row(Vector::Ones(1), f->mean, f->variance);
    if (const auto* f = any.get_if<Normal>())
      return one_row(Vector{{1, -1}}, 0, 1 / f->precision.value_or(1));
    if (const auto* f = any.get_if<Linear>())
      return one_row(Vector::Map(f->weights.data(), std::ssize(f->weights)), f->mean, f->variance);
    if (const auto* f = any.get_if<InnerProduct>())
      return one_row(beside_identity(f->weights.transpose()).transpose(), 0, f->noise_variance);
    if (const auto* f = any.get_if<Element>()) {
      const auto size = static_cast<int>(graph_.type(variables[0]).shape);
      return one_row(Vector::Unit(size + 1, size) - Vector::Unit(size + 1, f->index), 0, 0);
    }
    if (const auto* f = any.get_if<VectorGaussianPrior>())
      return take(variables, beside_identity(Matrix(f->mean.size(), 0)), f->mean, f->covariance);
    if (const auto* f = any.get_if<JointGaussian>())
      return take(variables, beside_identity(Matrix(f->mean.size(), 0)), f->mean, f->covariance);
    if (const auto* f = any.get_if<LinearMap>())
      return take(variables, beside_identity(f->matrix),
                  f->offset.size() > 0 ? f->offset : Vector(Vector::Zero(f->matrix.rows())),
                  f->noise_covariance);
    if (const auto* f = any.get_if<LinearPredictor>()) {
      const Eigen::Index rows = f->transposed().cols();
      return take(variables, beside_identity(f->transposed().transpose()), Vector::Zero(rows),
                  Matrix::Zero(rows, rows));
    }
    const auto& likelihood = graph_.factor(FactorHandle<GaussianLikelihood>{id});
    const Noise noise = likelihood.noise();
    take(variables, likelihood.matrix(), likelihood.observations(), *noise.covariance());
  }

  const cavity::Graph& graph_;
  std::vector<std::size_t> first_{0};
  std::vector<std::size_t> place_;
  Numbers mean_;
  std::vector<Numbers> covariance_;
};

}  // namespace support
