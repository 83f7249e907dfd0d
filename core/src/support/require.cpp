#include "cavity/core/detail/require.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/error.hpp"

namespace cavity::detail {

void refuse(std::string_view where, std::string_view argument, double value, std::string_view requirement) {
  throw InvalidArgument(fmt::format("{}: {} is {}, but must be {}", where, argument, value, requirement));
}

void refuse_element(std::string_view where, std::string_view argument, std::size_t index, double value,
                    std::string_view requirement) {
  refuse(where, fmt::format("{}[{}]", argument, index), value, requirement);
}

void require_bounds(std::string_view where, double lower, double upper) {
  require(where, "lower", lower, Domain::not_nan);
  if (!(upper > lower)) refuse(where, "upper", upper, fmt::format("above lower, which is {}", lower));
}

void require_trials(std::string_view where, std::int64_t successes, std::int64_t trials) {
  require(where, "trials", static_cast<double>(trials), Domain::non_negative);
  if (successes < 0 || successes > trials) {
    refuse(where, "successes", static_cast<double>(successes),
           fmt::format("from 0 to trials, which is {}", trials));
  }
}

void require_weights(std::string_view where, std::string_view argument, std::span<const double> weights) {
  require(where, argument, weights, Domain::non_negative);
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
