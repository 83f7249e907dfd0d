#include "integration/rules.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/sobol.hpp>
#include <numeric>
#include <set>

#include "cavity/core/detail/special.hpp"

namespace cavity::detail {
namespace {

using Eigen::Index;

/// Points whose log posterior is this far below the mode's end a grid or a profile.
constexpr double faint = 8;

/// A point to run, with the logarithm of its share of the volume, and of what it may weigh if its run fails.
struct Request {
  Vector place;
  double log_volume = 0;
  double log_guess = 0;
  std::array<int, 2> cell{};
};

/// Puts each after its nearest, so that warm runs are short. Then runs them, and appends them to the rule.
void add_points(Runs& runs, const Mode& best, std::vector<Request>& requests, Weighed after, Rule& rule) {
  constexpr std::size_t chain = 8;
  const Vector units = best.root.rowwise().norm();
  for (auto next = requests.begin(); next != requests.end(); ++next) {
    const Vector& last = next == requests.begin() ? best.place : next[-1].place;
    const auto distance = [&](const Request& request) {
      return (request.place - last).cwiseQuotient(units).squaredNorm();
    };
    std::iter_swap(next, std::ranges::min_element(next, requests.end(), {}, distance));
  }
  const std::size_t first = rule.points.size();
  for (const Request& request : requests) rule.points.push_back({request.place});
  rule.weights.resize(rule.points.size());
  const std::span points = std::span(rule.points).subspan(first);
  runs.run(points, requests.size() > chain ? chain : 1, &best.messages, [&](Engine& engine, std::size_t k) {
    rule.weights[first + k] = std::exp(points[k].log_posterior + requests[k].log_volume - best.log_posterior);
    if (rule.weights[first + k] > 0) after(engine, first + k, rule.weights[first + k]);
  });
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (points[k].has_weight()) {
      rule.doubtful_weight += points[k].converged ? 0 : rule.weights[first + k];
    } else if (runs.log_prior(points[k].place) > -HUGE_VAL) {
      rule.doubtful_weight += std::exp(requests[k].log_guess + requests[k].log_volume - best.log_posterior);
    }
  }
}

/// The standard deviation along each axis with the others held.
Vector conditional_deviations(const Mode& mode) {
  Matrix inverse = Matrix::Identity(mode.root.rows(), mode.root.rows());
  for (auto column : inverse.colwise()) mode.root.triangularView<Eigen::Lower>().solveInPlace(column);
  return inverse.colwise().norm().cwiseInverse().transpose();
}

Rule fill_grid(Runs& runs, const std::vector<Mode>& modes, Weighed after) {
  constexpr std::size_t most_points = 4000;
  const Mode& best = modes.front();
  Rule rule;
  rule.steps = 0.8 * conditional_deviations(best);
  for (const Mode& mode : modes) rule.steps = rule.steps.cwiseMin(0.8 * conditional_deviations(mode));
  for (Index j = 0; j < runs.size(); ++j) {
    // The beliefs change with a scale even where its posterior does not.
    if (runs.axes()[j].is_bounded()) rule.steps[j] = std::min(rule.steps[j], 0.5);
  }
  rule.log_scale = best.log_posterior + rule.steps.array().log().sum();

  std::set<std::array<int, 2>> seen;
  std::vector<Request> coming;
  const auto reach = [&](const std::array<int, 2>& cell, double guess) {
    const auto place_at = [&](Index j) { return best.place[j] + cell.at(j) * rule.steps[j]; };
    if (seen.insert(cell).second)
      coming.push_back({Vector::NullaryExpr(runs.size(), place_at), 0, guess, cell});
  };
  for (const Mode& mode : modes) {
    std::array<int, 2> cell{};
    for (Index j = 0; j < runs.size(); ++j)
      cell.at(j) = static_cast<int>(
          std::clamp(std::round((mode.place[j] - best.place[j]) / rule.steps[j]), -1e9, 1e9));
    reach(cell, mode.log_posterior);
  }
  while (!coming.empty() && rule.points.size() < most_points) {
    std::vector<Request> wave = std::exchange(coming, {});
    add_points(runs, best, wave, after, rule);
    for (std::size_t k = 0; k < wave.size(); ++k) {
      const Point& point = rule.points[rule.points.size() - wave.size() + k];
      // A tail is followed further where it holds a parameter's variance.
      double growth = 0;
      for (Index j = 0; j < runs.size(); ++j)
        growth = std::max(
            growth, runs.axes()[j].log_jacobian(point.place[j]) - runs.axes()[j].log_jacobian(best.place[j]));
      if (!(point.log_posterior + std::min(2 * growth, faint) > best.log_posterior - faint)) continue;
      for (Index j = 0; j < runs.size(); ++j) {
        for (const int side : {-1, 1}) {
          std::array<int, 2> cell = wave[k].cell;
          cell.at(j) += side;
          reach(cell, point.log_posterior);
        }
      }
    }
  }
  if (!coming.empty()) rule.fault = fmt::format("it had not fallen away after {} points", rule.points.size());
  return rule;
}

/// Along each column of a mode's root, the posterior's own profile to a power below one. The tails of a scale
/// towards zero are far longer than a Gaussian's.
class Proposal {
 public:
  Proposal(Runs& runs, const Mode& mode) : mode_(mode) {
    std::vector<std::map<double, double>> drops(runs.size(), {{0, 0}});
    std::vector<std::pair<Index, double>> open;
    for (Index j = 0; j < runs.size(); ++j) open.insert(open.end(), {{j, -1.7}, {j, 1.7}});
    for (int round = 0; round < 7 && !open.empty(); ++round) {
      std::vector<Point> points;
      for (const auto& [j, distance] : open) points.push_back({mode.place + distance * mode.root.col(j)});
      runs.run(points, 1, &mode.messages);
      std::vector<std::pair<Index, double>> further;
      for (std::size_t k = 0; k < points.size(); ++k) {
        const auto [j, distance] = open[k];
        const double drop =
            std::clamp(mode.log_posterior - points[k].log_posterior, 0.01 * std::abs(distance), 5 * faint);
        drops[j][distance] = drop;
        if (drop < 0.6 * faint) further.emplace_back(j, 2 * distance);
      }
      open = std::move(further);
    }
    for (const auto& known : drops) curves_.push_back(smoothed(known));
  }

  Vector place(std::span<const double> probabilities) const {
    const auto white = [&](Index j) { return curves_[j].quantile(probabilities[j]); };
    return mode_.place + mode_.root.lazyProduct(Vector(Vector::NullaryExpr(std::ssize(curves_), white)));
  }

  /// Its density there, and the posterior's if that were the product of its profiles.
  std::pair<double, double> log_densities(const Vector& place) const {
    Vector white = place - mode_.place;
    mode_.root.triangularView<Eigen::Lower>().solveInPlace(white);
    std::pair logs{-mode_.root.diagonal().array().log().sum(), mode_.log_posterior};
    for (Index j = 0; j < white.size(); ++j) {
      logs.first += curves_[j].log_density(white[j]);
      logs.second += (curves_[j].log_density(white[j]) + curves_[j].log_mass()) / power;
    }
    return logs;
  }

 private:
  static constexpr double power = 0.7;

  /// Between the knots the root of the drop is linear, as a Gaussian's is. Past them the density is made to
  /// fall.
  static Curve smoothed(const std::map<double, double>& drops) {
    constexpr int parts = 6;
    std::map<double, double> logs;
    for (auto right = std::next(drops.begin()); right != drops.end(); ++right) {
      const auto left = std::prev(right);
      for (int part = 0; part <= parts; ++part) {
        const double share = static_cast<double>(part) / parts;
        logs[std::lerp(left->first, right->first, share)] =
            -power * std::pow(std::lerp(std::sqrt(left->second), std::sqrt(right->second), share), 2);
      }
    }
    for (const auto& [end, log] : {std::pair(*logs.begin()), std::pair(*logs.rbegin())})
      logs[2 * end] = std::min(2 * log, log - 1);
    return Curve(logs);
  }

  const Mode& mode_;
  std::vector<Curve> curves_;
};

Rule draw_sample(Runs& runs, const std::vector<Mode>& modes, Weighed after) {
  constexpr std::size_t first_count = 128;
  constexpr std::size_t most_points = 2048;
  constexpr double enough = 80;
  constexpr double too_few = 30;
  const Mode& best = modes.front();
  std::vector<Proposal> proposals;
  std::vector<double> shares;
  const double most = std::ranges::max_element(modes, {}, &Mode::log_mass)->log_mass();
  for (const Mode& mode : modes) {
    proposals.emplace_back(runs, mode);
    shares.push_back(std::max(0.1, std::exp(mode.log_mass() - most)));
  }
  const double all_shares = std::reduce(shares.begin(), shares.end());
  const auto request_at = [&](const Vector& place) {
    std::vector<double> logs;
    double guess = -HUGE_VAL;
    for (std::size_t k = 0; k < modes.size(); ++k) {
      const auto [own, posterior] = proposals[k].log_densities(place);
      logs.push_back(own + std::log(shares[k] / all_shares));
      guess = std::max(guess, posterior);
    }
    return Request{place, -log_sum_exp(logs), guess};
  };
  const double central_volume = request_at(best.place).log_volume;

  // The sequence begins at its origin, which Boost leaves out, and a fixed shift of its digits keeps it off
  // the edges.
  boost::random::sobol sobol(runs.size() + 1);
  std::vector<std::uint64_t> shifts(runs.size() + 1);
  std::ranges::generate(shifts, boost::random::mt19937_64());
  std::vector<double> probabilities(shifts.size());
  Rule rule;
  while (rule.points.empty() || (rule.effective_points() < enough && rule.points.size() < most_points)) {
    std::vector<Request> requests;
    while (requests.size() < std::max(first_count, rule.points.size())) {
      const bool is_origin = rule.points.empty() && requests.empty();
      for (std::size_t j = 0; j < shifts.size(); ++j)
        probabilities[j] =
            std::ldexp(static_cast<double>(((is_origin ? 0 : sobol()) ^ shifts[j]) >> 12) + 0.5, -52);
      std::size_t k = 0;
      for (double left = probabilities.back() * all_shares; k + 1 < modes.size() && left > shares[k];)
        left -= shares[k++];
      requests.push_back(request_at(proposals[k].place(probabilities)));
      requests.back().log_volume -= central_volume;
    }
    add_points(runs, best, requests, after, rule);
  }
  rule.log_scale = best.log_posterior + central_volume - std::log(static_cast<double>(rule.points.size()));
  if (!(rule.effective_points() >= too_few))
    rule.fault =
        fmt::format("its {} points count as only {:.3g}", rule.points.size(), rule.effective_points());
  return rule;
}

}  // namespace

double Rule::total() const { return std::reduce(weights.begin(), weights.end()); }

double Rule::effective_points() const {
  return total() * total() / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
}

Rule find_rule(Runs& runs, const std::vector<Mode>& modes, Weighed after) {
  const Mode& best = modes.front();
  const bool is_narrow = conditional_deviations(best)[0] < 0.15 * best.root(0, 0);
  return runs.size() <= 2 && !is_narrow ? fill_grid(runs, modes, after) : draw_sample(runs, modes, after);
}

}  // namespace cavity::detail
