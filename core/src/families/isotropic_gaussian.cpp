#include "cavity/core/isotropic_gaussian.hpp"

#include <numbers>

#include "cavity/core/detail/resolved.hpp"

namespace cavity {
namespace {

/// The output may be an input, so the shared precision is written last.
template <class Element>
void write_elements(MutableParameters out, const Element& element) {
  const double precision = element(0).precision;
  for (std::size_t n = 1; n < out.size(); ++n) out[n] = element(n - 1).precision_mean;
  out[0] = precision;
}

double volume(const IsotropicGaussian::View& message) {
  return 0.5 * static_cast<double>(message.dimension()) *
         std::log(2 * std::numbers::pi * message[0].variance());
}

}  // namespace

double IsotropicGaussian::View::log_partition() const {
  return volume(*this) + 0.5 * precision_mean().squaredNorm() / precision();
}

double IsotropicGaussian::View::log_partition_about(const View& belief) const {
  double total = volume(*this);
  for (std::size_t n = 0; n < dimension(); ++n) {
    const double gradient = detail::resolved_slope((*this)[n], belief[n].mean());
    total += 0.5 * gradient * (gradient / precision());
  }
  return total;
}

double IsotropicGaussian::View::distance(const View& other) const {
  double largest = 0;
  for (std::size_t n = 0; n < dimension(); ++n) largest = std::max(largest, (*this)[n].distance(other[n]));
  return largest;
}

void IsotropicGaussian::View::blend(const View& other, double weight, MutableParameters out) const {
  write_elements(out, [&](std::size_t n) { return (*this)[n].blend(other[n], weight); });
}

void IsotropicGaussian::View::with_variance_floor(double floor, MutableParameters out) const {
  write_elements(out, [&](std::size_t n) { return (*this)[n].with_variance_floor(floor); });
}

void IsotropicGaussian::View::mean_keeping_site(const View& cavity, MutableParameters out) const {
  write_elements(out, [&](std::size_t n) { return (*this)[n].mean_keeping_site(cavity[n]); });
}

}  // namespace cavity
