#include "cavity/core/dirichlet.hpp"

#include <algorithm>
#include <numeric>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/error.hpp"

namespace cavity {
namespace {

void require_moments(const Dirichlet::View& message) {
  if (!message.is_proper())
    throw ImproperMessage("a Dirichlet message with a concentration that is not positive has no moments");
}

std::vector<double> of_each_marginal(const Dirichlet::View& message, double (Beta::*moment)() const) {
  require_moments(message);
  std::vector<double> values(message.parameters().size());
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = (message.marginal(k).*moment)();
  return values;
}

}  // namespace

void detail::match_dirichlet(MutableParameters means, double total_variance) {
  double widest = 0;
  for (const double mean : means) widest += mean * (1 - mean);
  for (double& mean : means) mean = mean * (widest / total_variance - 1) - 1;
}

Dirichlet::View::View(Parameters counts)
    : counts_(counts),
      total_(std::accumulate(counts.begin(), counts.end(), static_cast<double>(counts.size()))) {}

bool Dirichlet::View::is_proper() const { return counts_.size() > 1 && std::ranges::min(counts_) > -1; }
bool Dirichlet::View::is_negative() const { return std::ranges::min(counts_) < 0; }

double Dirichlet::View::log_partition() const {
  require_moments(*this);
  double sum = -detail::log_gamma(total_);
  for (const double count : counts_) sum += detail::log_gamma(count + 1);
  return sum;
}

double Dirichlet::View::distance(const View& other) const {
  double largest = 0;
  for (std::size_t k = 0; k < counts_.size(); ++k)
    largest = std::max(largest, marginal(k).distance(other.marginal(k)));
  return largest;
}

void Dirichlet::View::blend(const View& other, double weight, MutableParameters out) const {
  double variance = 0;
  for (std::size_t k = 0; k < out.size(); ++k) {
    const Beta from = marginal(k);
    const Beta to = other.marginal(k);
    variance += (1 - weight) * from.variance() + weight * to.variance();
    out[k] = (1 - weight) * from.mean() + weight * to.mean();
  }
  detail::match_dirichlet(out, variance);
}

void Dirichlet::View::mean_keeping_site(const View& cavity, MutableParameters out) const {
  double growth = 1;
  for (std::size_t k = 0; k < out.size(); ++k)
    growth = std::max(growth, (cavity.counts_[k] + 1) / (counts_[k] + 1));
  for (std::size_t k = 0; k < out.size(); ++k)
    out[k] = std::max(0.0, growth * (counts_[k] + 1) - (cavity.counts_[k] + 1));
}

Dirichlet Dirichlet::from_concentration(const std::vector<double>& concentration) {
  detail::require(name, "concentration", concentration, detail::Domain::positive);
  Dirichlet message{View(concentration)};
  for (double& count : message.counts_) count -= 1;
  return message;
}

std::vector<double> Dirichlet::concentration() const {
  std::vector<double> values = counts_;
  for (double& value : values) value += 1;
  return values;
}

std::vector<double> Dirichlet::mean() const { return of_each_marginal(View(counts_), &Beta::mean); }
std::vector<double> Dirichlet::variance() const { return of_each_marginal(View(counts_), &Beta::variance); }

}  // namespace cavity
