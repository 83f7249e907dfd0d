#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <vector>

#include "cavity/core/result.hpp"

namespace cavity::detail {

/// The points of an integral over parameters, and the answers that mix their results. It keeps no result, but
/// runs the points again. Copies of a result share this, from any threads.
class Points {
 public:
  using Use = FunctionRef<void(const Result&, std::size_t point)>;

  /// Runs these points, one after another.
  using Rerun = std::function<void(std::span<const std::size_t> points, Use use)>;

  /// The moments of so many variables in a row are kept for every point, which serves their intervals.
  static constexpr VariableId page_size = 2048;
  using Page = std::vector<std::vector<Gaussian>>;
  static std::vector<Gaussian> page_of(const Graph& graph, VariableId first,
                                       FunctionRef<Message(VariableId)> belief);

  /// `values` has a row for each point. The weights sum to one.
  Points(Matrix values, std::vector<double> weights, Page first_page, Rerun rerun);

  void for_each(FunctionRef<void(const Result&, double weight)> use) const;
  JointBelief mix(FunctionRef<JointBelief(const Result&)> belief) const;
  Bounds interval(const Result& result, VariableId variable, double level);
  std::optional<double> leave_one_out(const Result& result, FactorId id);
  Matrix draw(const Variables& variables, std::size_t count, std::uint64_t seed) const;
  Matrix draw_parameters(const Result& result, std::size_t count, std::uint64_t seed) const;

 private:
  std::vector<std::size_t> choose(std::size_t count, std::uint64_t seed) const;

  Matrix values_;
  std::vector<double> weights_;
  std::vector<std::size_t> weighty_;
  Rerun rerun_;
  std::mutex mutex_;
  VariableId page_begin_ = 0;
  Page page_;
  std::map<FactorId, std::optional<double>> scores_;
};

/// Where the mixture of these has this probability below.
double mixture_quantile(std::span<const Gaussian> beliefs, std::span<const double> weights,
                        double probability);

}  // namespace cavity::detail
