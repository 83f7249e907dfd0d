#include "figures.hpp"

#include <algorithm>
#include <array>
#include <boost/random/uniform_int_distribution.hpp>
#include <cmath>

#include "cavity/core/detail/interruption.hpp"
#include "seeding.hpp"

namespace cavity::detail {
namespace {

constexpr int resamples = 400;

/// What the figures are sums of: two pairs of an error and a power, and six plain values.
using Sums = Eigen::Array<double, 10, 1>;
using Values = std::array<double, 8>;

Sums terms(const Trial& t) {
  return Sums{t.error,
              t.posterior_power,
              t.signal_error,
              t.signal_power,
              t.converged ? 1.0 : 0.0,
              static_cast<double>(t.sweeps),
              static_cast<double>(t.interventions),
              t.seconds,
              t.coverage,
              t.width};
}

/// An error of exactly zero is shown at the level of double's rounding.
double decibels(double error, double power) {
  return error > 0 ? 10 * std::log10(std::max(error / power, 1e-32)) : -320;
}

Values values_of(const Sums& sums, std::size_t count) {
  const Sums means = sums / static_cast<double>(count);
  return {decibels(sums[0], sums[1]),
          decibels(sums[2], sums[3]),
          means[4],
          means[5],
          means[6],
          means[7],
          means[8],
          means[9]};
}

}  // namespace

void summarise(StudyPoint& point, std::uint64_t seed, bool has_posterior) {
  const std::size_t count = point.trials.size();
  std::vector<Sums> all;
  Sums total = Sums::Zero();
  for (const Trial& trial : point.trials) total += all.emplace_back(terms(trial));

  Generator random = generator(seed, Stream::bootstrap, 0);
  std::vector<Values> resampled;
  for (int k = 0; k < resamples; ++k) {
    check_interruption();
    Sums sums = Sums::Zero();
    for (std::size_t i = 0; i < count; ++i)
      sums += all[boost::random::uniform_int_distribution<std::uint64_t>(0, count - 1)(random)];
    resampled.push_back(values_of(sums, count));
  }
  const auto figure = [&](std::size_t which) {
    std::ranges::sort(resampled, {}, [&](const Values& values) { return values[which]; });
    return Figure{values_of(total, count)[which], resampled[resamples / 40][which],
                  resampled[resamples - 1 - resamples / 40][which]};
  };
  if (has_posterior) point.nmse_db = figure(0);
  std::size_t which = 1;
  for (Figure* target : {&point.signal_nmse_db, &point.converged, &point.sweeps, &point.interventions,
                         &point.seconds, &point.coverage, &point.width}) {
    *target = figure(which++);
  }
}

}  // namespace cavity::detail
