#include "cavity/core/detail/special.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

namespace cavity::detail {

using InDouble =
    boost::math::policies::policy<boost::math::policies::promote_double<false>,
                                  boost::math::policies::overflow_error<boost::math::policies::ignore_error>>;

double log_gamma(double x) { return boost::math::lgamma(x, InDouble()); }
double gamma_cdf(double shape, double x) { return boost::math::gamma_p(shape, x, InDouble()); }
double beta_cdf(double alpha, double beta, double x) {
  return boost::math::ibeta(alpha, beta, x, InDouble());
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
