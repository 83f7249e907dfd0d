#include "cavity/core/detail/special.hpp"

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

namespace cavity::detail {

double log_gamma(double x) {
  using namespace boost::math::policies;
  return boost::math::lgamma(x, policy<promote_double<false>, overflow_error<ignore_error>>());
}

double log_choose(double n, double k) {
  return k == 0 || k == n ? 0 : log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1);
}

double log_sum_exp(std::span<const double> values) {
  const double top = *std::ranges::max_element(values);
  if (std::isinf(top)) return top;
  double sum = 0;
  for (const double value : values) sum += value == top ? 1 : std::exp(value - top);
  return top + std::log(sum);
}

}  // namespace cavity::detail
