#include "result/points.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/uniform_01.hpp>
#include <numeric>

#include "cavity/core/beta.hpp"
#include "cavity/core/detail/joint_mixture.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/gamma.hpp"
#include "result/queries.hpp"

namespace cavity::detail {

namespace {

/// Where a rising function crosses a value.
double crossing(FunctionRef<double(double)> rising, double value, double low, double high) {
  for (int halving = 0; halving < 56; ++halving) {
    const double middle = std::midpoint(low, high);
    (rising(middle) < value ? low : high) = middle;
  }
  return std::midpoint(low, high);
}

double quantile_of(const Message& belief, double probability) {
  if (belief.is<Gaussian>())
    return mixture_quantile(std::array{belief.as<Gaussian>()}, std::array{1.0}, probability);
  // In the logarithm, since a small shape puts a quantile very near zero.
  constexpr double least = -745;
  if (belief.is<Beta>()) {
    const Beta beta = belief.as<Beta>();
    const auto below = [&](double s) { return beta_cdf(beta.alpha(), beta.beta(), std::exp(s)); };
    return std::exp(crossing(below, probability, least, 0));
  }
  const auto gamma = belief.as<Gamma>();
  const auto below = [&](double s) { return gamma_cdf(gamma.shape(), std::exp(s)); };
  return std::exp(crossing(below, probability, least, std::log(2 * gamma.shape() + 100))) / gamma.rate;
}

}  // namespace

Bounds central_interval(const Message& belief, double level) {
  if (!(level > 0 && level < 1)) refuse("interval", "level", level, "above 0 and below 1");
  if (!belief.is<Gaussian>() && !belief.is<Beta>() && !belief.is<Gamma>()) {
    throw InvalidArgument(fmt::format(
        "interval: the variable has family {}, but must be gaussian, gamma or beta", belief.family().name));
  }
  if (!belief.is_proper()) throw ImproperMessage("interval: the belief does not normalise");
  return {quantile_of(belief, (1 - level) / 2), quantile_of(belief, (1 + level) / 2)};
}

double mixture_quantile(std::span<const Gaussian> beliefs, std::span<const double> weights,
                        double probability) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (std::size_t k = 0; k < beliefs.size(); ++k) {
    if (weights[k] == 0) continue;
    low = std::min(low, beliefs[k].mean() - 9 * std::sqrt(beliefs[k].variance()));
    high = std::max(high, beliefs[k].mean() + 9 * std::sqrt(beliefs[k].variance()));
  }
  const auto below = [&](double x) {
    double total = 0;
    for (std::size_t k = 0; k < beliefs.size(); ++k) {
      if (weights[k] > 0)
        total += weights[k] * normal_cdf((x - beliefs[k].mean()) * std::sqrt(beliefs[k].precision));
    }
    return total;
  };
  return crossing(below, probability, low, high);
}

std::vector<Gaussian> Points::page_of(const Graph& graph, VariableId first,
                                      FunctionRef<Message(VariableId)> belief) {
  std::vector<Gaussian> page(std::min<std::size_t>(page_size, graph.variable_count() - first));
  for (VariableId k = 0; k < page.size(); ++k) {
    if (const Message found = belief(first + k); found.is<Gaussian>()) page[k] = found.as<Gaussian>();
  }
  return page;
}

Points::Points(Matrix values, std::vector<double> weights, Page first_page, Rerun rerun)
    : values_(std::move(values)),
      weights_(std::move(weights)),
      rerun_(std::move(rerun)),
      page_(std::move(first_page)) {
  for (std::size_t point = 0; point < weights_.size(); ++point) {
    if (weights_[point] > 0) weighty_.push_back(point);
  }
}

void Points::for_each(FunctionRef<void(const Result&, double weight)> use) const {
  rerun_(weighty_, [&](const Result& at, std::size_t point) { use(at, weights_[point]); });
}

JointBelief Points::mix(FunctionRef<JointBelief(const Result&)> belief) const {
  JointMixture mixed;
  for_each([&](const Result& at, double weight) { mixed.add(belief(at), weight); });
  return mixed.take();
}

Bounds Points::interval(const Result& result, VariableId variable, double level) {
  const std::scoped_lock lock(mutex_);
  if (const VariableId first = variable - variable % page_size; first != page_begin_) {
    Page page(weights_.size());
    rerun_(weighty_, [&](const Result& at, std::size_t point) {
      page[point] = page_of(result.graph(), first, [&](VariableId id) { return at.belief(id); });
    });
    page_ = std::move(page);
    page_begin_ = first;
  }
  std::vector<Gaussian> beliefs(weights_.size());
  for (const std::size_t point : weighty_) beliefs[point] = page_[point][variable - page_begin_];
  return {mixture_quantile(beliefs, weights_, (1 - level) / 2),
          mixture_quantile(beliefs, weights_, (1 + level) / 2)};
}

/// 1/p(y | the rest) is the posterior mean of 1/p(y | the rest, parameters). One pass serves every factor of
/// this kind whose score is cheap.
std::optional<double> Points::leave_one_out(const Result& result, FactorId id) {
  const std::scoped_lock lock(mutex_);
  if (const auto known = scores_.find(id); known != scores_.end()) return known->second;
  const Graph& graph = result.graph();
  std::map<FactorId, double> inverses{{id, -HUGE_VAL}};
  bool is_first = true;
  for_each([&](const Result& at, double weight) {
    for (FactorId other = 0; is_first && other < graph.factor_count(); ++other) {
      const bool is_alike =
          graph.factor(other).name() == graph.factor(id).name() || graph.variables(other).size() == 1;
      if (is_alike && !scores_.contains(other) && at.queries_->is_quick_to_leave_out(at, other))
        inverses.emplace(other, -HUGE_VAL);
    }
    is_first = false;
    for (auto& [other, inverse] : inverses) {
      if (std::isnan(inverse)) continue;
      const std::optional<double> score = at.leave_one_out(other);
      inverse = score ? log_sum_exp(std::array{inverse, std::log(weight) - *score}) : NAN;
    }
  });
  for (const auto& [other, inverse] : inverses)
    scores_[other] = std::isnan(inverse) ? std::nullopt : std::optional(-inverse);
  return scores_[id];
}

/// A point for each draw.
std::vector<std::size_t> Points::choose(std::size_t count, std::uint64_t seed) const {
  require_memory("draw", "the draws", 16 * static_cast<double>(count));
  boost::random::mt19937_64 random(seed);
  std::vector<double> below(weighty_.size());
  std::transform_inclusive_scan(weighty_.begin(), weighty_.end(), below.begin(), std::plus(),
                                [&](std::size_t point) { return weights_[point]; });
  std::vector<std::size_t> chosen(count);
  for (std::size_t& point : chosen) {
    const double place = boost::random::uniform_01<double>()(random);
    point = weighty_[std::upper_bound(below.begin(), below.end() - 1, place) - below.begin()];
  }
  return chosen;
}

Matrix Points::draw(const Variables& variables, std::size_t count, std::uint64_t seed) const {
  const std::vector<std::size_t> chosen = choose(count, seed);
  // Even no draws need one point, for their width.
  std::map<std::size_t, std::vector<Eigen::Index>> rows{{weighty_.front(), {}}};
  for (std::size_t row = 0; row < count; ++row) rows[chosen[row]].push_back(static_cast<Eigen::Index>(row));
  std::vector<std::size_t> points;
  for (const auto& entry : rows) points.push_back(entry.first);
  Matrix draws;
  rerun_(points, [&](const Result& at, std::size_t point) {
    const Matrix own = at.draw(variables, rows[point].size(), seed * weights_.size() + point);
    require_memory("draw", "the draws", 8 * static_cast<double>(count) * static_cast<double>(own.cols()));
    draws.conservativeResize(static_cast<Eigen::Index>(count), own.cols());
    for (Eigen::Index k = 0; k < own.rows(); ++k) draws.row(rows[point][k]) = own.row(k);
  });
  return draws;
}

/// A point stands for a slice of each parameter's posterior, and a draw lies anywhere in that.
Matrix Points::draw_parameters(const Result& result, std::size_t count, std::uint64_t seed) const {
  const std::vector<std::size_t> chosen = choose(count, seed);
  boost::random::mt19937_64 random(~seed);
  Matrix draws(count, values_.cols());
  for (Eigen::Index j = 0; j < draws.cols(); ++j) {
    std::map<double, Bounds> slices;
    for (const std::size_t point : weighty_)
      slices[values_(static_cast<Eigen::Index>(point), j)].upper += weights_[point];
    double below = 0;
    for (auto& [value, slice] : slices) {
      slice = {below, std::min(1.0, below + slice.upper)};
      below = slice.upper;
    }
    for (Eigen::Index i = 0; i < draws.rows(); ++i) {
      const Bounds& slice = slices[values_(static_cast<Eigen::Index>(chosen[i]), j)];
      const double within = boost::random::uniform_01<double>()(random);
      draws(i, j) = result.parameters[j].quantile(std::lerp(slice.lower, slice.upper, within));
    }
  }
  return draws;
}

}  // namespace cavity::detail
