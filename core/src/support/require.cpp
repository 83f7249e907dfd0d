#include "cavity/core/detail/require.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cavity/core/error.hpp"

namespace cavity::detail {
namespace {

bool within(double value, Range range) {
  switch (range) {
    case Range::finite:
      return std::isfinite(value);
    case Range::positive:
      return std::isfinite(value) && value > 0;
    case Range::non_negative:
      return std::isfinite(value) && value >= 0;
    case Range::probability:
      return value >= 0 && value <= 1;
    case Range::not_nan:
      break;
  }
  return !std::isnan(value);
}

std::string_view wording(Range range) {
  switch (range) {
    case Range::finite:
      return "finite";
    case Range::positive:
      return "positive and finite";
    case Range::non_negative:
      return "non-negative and finite";
    case Range::probability:
      return "between 0 and 1";
    case Range::not_nan:
      break;
  }
  return "a number";
}

}  // namespace

void refuse(std::string_view where, std::string_view argument, double value, std::string_view requirement) {
  throw InvalidArgument(fmt::format("{}: {} is {}, but must be {}", where, argument, value, requirement));
}

void require(std::string_view where, std::string_view argument, double value, Range range) {
  if (!within(value, range)) refuse(where, argument, value, wording(range));
}

void require(std::string_view where, std::string_view argument, std::span<const double> values, Range range) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!within(values[i], range))
      refuse(where, fmt::format("{}[{}]", argument, i), values[i], wording(range));
  }
}

void require_bounds(std::string_view where, double lower, double upper) {
  require(where, "lower", lower, Range::not_nan);
  if (!(upper > lower)) refuse(where, "upper", upper, fmt::format("above lower, which is {}", lower));
}

void require_trials(std::string_view where, std::int64_t successes, std::int64_t trials) {
  require(where, "trials", static_cast<double>(trials), Range::non_negative);
  if (successes < 0 || successes > trials) {
    refuse(where, "successes", static_cast<double>(successes),
           fmt::format("from 0 to trials, which is {}", trials));
  }
}

void require_weights(std::string_view where, std::string_view argument, std::span<const double> weights) {
  require(where, argument, weights, Range::non_negative);
  if (std::ranges::none_of(weights, [](double weight) { return weight > 0; })) {
    throw InvalidArgument(fmt::format("{}: {} are {}, but one must be positive", where, argument,
                                      weights.empty() ? "empty" : "all 0"));
  }
}

void require_size(std::string_view where, std::string_view argument, std::size_t size, std::size_t expected,
                  std::string_view reason) {
  if (size != expected) {
    throw InvalidArgument(fmt::format("{}: {} has size {}, but must have size {}, {}", where, argument, size,
                                      expected, reason));
  }
}

}  // namespace cavity::detail
