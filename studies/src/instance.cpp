#include "instance.hpp"

#include <fmt/format.h>

#include <boost/random/discrete_distribution.hpp>
#include <boost/random/exponential_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/laplace_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/student_t_distribution.hpp>
#include <boost/random/uniform_int_distribution.hpp>
#include <boost/random/uniform_real_distribution.hpp>

#include "cavity/core/detail/require.hpp"
#include "cavity/factors/priors.hpp"
#include "ensemble.hpp"
#include "scalar_channel.hpp"

namespace cavity {
namespace {

using detail::Generator;
using Eigen::Index;
namespace random = boost::random;

[[noreturn]] void refuse_to_draw(const AnyFactor& prior) {
  throw InvalidArgument(fmt::format("study: there is no way to draw from a {} prior", prior.name()));
}

double draw_unknown(const AnyFactor& prior, Generator& generator, std::size_t& component) {
  if (const auto mixture = as_mixture(prior)) {
    component = random::discrete_distribution<std::size_t>(mixture->weights)(generator);
    return mixture->means[component] +
           std::sqrt(mixture->variances[component]) * random::normal_distribution<>()(generator);
  }
  if (const auto* p = prior.get_if<Laplace>())
    return random::laplace_distribution<>(p->location, p->scale)(generator);
  if (const auto* p = prior.get_if<StudentT>())
    return p->location + p->scale * random::student_t_distribution<>(p->dof)(generator);
  if (const auto* p = prior.get_if<Exponential>())
    return random::exponential_distribution<>(p->rate)(generator);
  if (const auto* p = prior.get_if<Uniform>())
    return random::uniform_real_distribution<>(p->lower, p->upper)(generator);
  refuse_to_draw(prior);
}

Complex draw_complex_unknown(const AnyFactor& prior, Generator& generator, std::size_t& component) {
  const Complex normal = detail::normal_matrix<ComplexMatrix>(generator, 1, 1)(0);
  if (const auto mixture = detail::as_complex_mixture(prior)) {
    component = random::discrete_distribution<std::size_t>(mixture->weights)(generator);
    return mixture->means[component] + std::sqrt(mixture->variances[component]) * normal;
  }
  if (const auto* p = prior.get_if<ComplexLaplace>())
    return p->location + std::polar(random::gamma_distribution<>(2, p->scale)(generator), std::arg(normal));
  refuse_to_draw(prior);
}

template <class Drawn, class Draw>
Drawn draw_with(const Study& study, std::size_t index, double snr, const Draw& draw) {
  using Dense = decltype(Drawn::matrix);
  detail::validate_setup(study);
  if (detail::is_complex(study) != std::same_as<Drawn, ComplexInstance>)
    throw InvalidArgument(
        "study: draw_instance() is for a real study, and draw_complex_instance() for a complex one");
  Generator generator = detail::generator(study.seed, detail::Stream::instance, index);
  Drawn instance{detail::draw_matrix<Dense>(study, index, generator),
                 decltype(Drawn::signal)(study.columns),
                 {},
                 detail::noise_variance_at(study, snr),
                 std::vector<std::size_t>(study.columns)};
  for (Index n = 0; n < study.columns; ++n) instance.signal[n] = draw(n, generator, instance.components[n]);
  instance.observations =
      instance.matrix * instance.signal +
      std::sqrt(instance.noise_variance) * detail::normal_matrix<Dense>(generator, study.rows, 1);
  return instance;
}

}  // namespace

std::optional<ComplexMixture> detail::as_complex_mixture(const AnyFactor& prior) {
  if (const auto* p = prior.get_if<ComplexMixture>()) return *p;
  if (const auto* p = prior.get_if<ComplexGaussianPrior>())
    return ComplexMixture{{1}, {p->mean}, {p->variance}};
  if (const auto* p = prior.get_if<ComplexSpikeSlab>())
    return ComplexMixture{{1 - p->density, p->density}, {0, p->mean}, {0, p->variance}};
  const auto* p = prior.get_if<ComplexDiscrete>();
  if (p == nullptr) return std::nullopt;
  return ComplexMixture{p->weights.empty() ? std::vector(p->values.size(), 1.0) : p->weights, p->values,
                        std::vector(p->values.size(), 0.0)};
}

double detail::signal_power(const Study& study) {
  double power = 0;
  if (study.constellation) {
    for (const Complex point : study.constellation->points()) power += std::norm(point);
    return power / static_cast<double>(study.constellation->points().size());
  }
  for (int n = 0; n < study.columns; ++n) power += ScalarChannel("study", prior_of(study, n)).power();
  return power / study.columns;
}

double detail::noise_variance_at(const Study& study, double snr) {
  require("study", "an SNR", snr, {"from -300 to 300 dB", -300, 300});
  return study.ensemble.gain * signal_power(study) * std::pow(10, -snr / 10);
}

void detail::validate_setup(const Study& study) {
  constexpr int largest_side = 1 << 15;
  for (const auto& [name, size] : {std::pair{"rows", study.rows}, {"columns", study.columns}}) {
    if (size < 1 || size > largest_side)
      refuse("study", name, size, fmt::format("from 1 to {}", largest_side));
  }
  validate_ensemble(study.ensemble);
  if (study.constellation) {
    if (!study.priors.empty()) throw InvalidArgument("study: give either a prior or a constellation");
    return;
  }
  if (study.max_frame_errors > 0)
    throw InvalidArgument("study: only a study with a constellation counts errors");
  if (study.priors.size() != 1)
    require_size("study", "priors", study.priors.size(), study.columns, "one for each column (or 1)");
  for (const AnyFactor& prior : study.priors) {
    if (ScalarChannel("study", prior).is_complex() != is_complex(study))
      throw InvalidArgument("study: the priors must be all real or all complex");
  }
}

Instance draw_instance(const Study& study, std::size_t index, double snr) {
  return draw_with<Instance>(study, index, snr, [&](Index n, Generator& generator, std::size_t& component) {
    return draw_unknown(detail::prior_of(study, n), generator, component);
  });
}

ComplexInstance draw_complex_instance(const Study& study, std::size_t index, double snr) {
  return draw_with<ComplexInstance>(
      study, index, snr, [&](Index n, Generator& generator, std::size_t& component) {
        if (!study.constellation)
          return draw_complex_unknown(detail::prior_of(study, n), generator, component);
        const std::vector<Complex>& points = study.constellation->points();
        component = random::uniform_int_distribution<std::uint64_t>(0, points.size() - 1)(generator);
        return points[component];
      });
}

}  // namespace cavity
