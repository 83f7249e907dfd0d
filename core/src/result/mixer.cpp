#include "cavity/core/detail/mixer.hpp"

#include "cavity/core/beta.hpp"
#include "cavity/core/categorical.hpp"
#include "cavity/core/complex_gaussian.hpp"
#include "cavity/core/dirichlet.hpp"
#include "cavity/core/gamma.hpp"
#include "cavity/core/isotropic_gaussian.hpp"
#include "cavity/core/vector_gaussian.hpp"

namespace cavity::detail {
namespace {

/// Moves a mean and a covariance, which lie in a row, this share of the way to another pair.
void mix_in(MutableParameters mixed, Parameters mean, Parameters covariance, double share) {
  const std::size_t size = mean.size();
  for (std::size_t k = 0; k < size * size; ++k) {
    const double gaps = (mean[k / size] - mixed[k / size]) * (mean[k % size] - mixed[k % size]);
    mixed[size + k] = (1 - share) * (mixed[size + k] + share * gaps) + share * covariance[k];
  }
  for (std::size_t k = 0; k < size; ++k) mixed[k] += share * (mean[k] - mixed[k]);
}

/// Calls use(family) for the one among the families with a mean and a variance that this is.
template <class Use>
bool with_scalar_family(const FamilyInfo& family, const Use& use) {
  const auto try_as = [&]<class F>(F blank) { return family == family_info<F> && (use(blank), true); };
  return try_as(Gaussian{}) || try_as(Gamma{}) || try_as(Beta{});
}

}  // namespace

Mixer::Mixer(const Graph& graph, std::size_t variables) : graph_(graph) {
  for (VariableId id = 0; id < variables; ++id) {
    const FamilyInfo& family = *graph.type(id).family;
    const std::size_t width =
        family == family_info<ComplexGaussian> || family == family_info<Dirichlet> ? 2 : 1;
    offsets_.push_back(offsets_.back() + width * graph.type(id).parameter_count());
  }
  moments_.resize(offsets_.back());
}

void Mixer::add(FunctionRef<Message(VariableId)> beliefs, double weight) {
  total_ += weight;
  const double share = weight / total_;
  for (VariableId id = 0; id + 1 < offsets_.size(); ++id) {
    const Message belief = beliefs(id);
    const MutableParameters mixed(&moments_[offsets_[id]], offsets_[id + 1] - offsets_[id]);
    const auto add_scalar = [&]<class F>(F /*blank*/) {
      mix_in(mixed, std::array{belief.as<F>().mean()}, std::array{belief.as<F>().variance()}, share);
    };
    if (with_scalar_family(belief.family(), add_scalar)) continue;
    if (belief.is<ComplexGaussian>()) {
      const auto own = belief.as<ComplexGaussian>();
      mix_in(mixed, std::array{own.mean().real(), own.mean().imag()},
             std::array{own.variance(), 0.0, 0.0, 0.0}, share);
    } else if (belief.is<VectorGaussian>()) {
      const Vector mean = belief.as<VectorGaussian>().mean();
      const Matrix covariance = belief.as<VectorGaussian>().covariance();
      mix_in(mixed, {mean.data(), graph_.type(id).shape}, {covariance.data(), mixed.size() - mean.size()},
             share);
    } else if (belief.is<IsotropicGaussian>()) {
      const Vector gaps =
          belief.as<IsotropicGaussian>().mean() - Vector::Map(&mixed[1], std::ssize(mixed) - 1);
      mixed[0] = (1 - share) * (mixed[0] + share * gaps.cwiseAbs2().mean()) + share / belief.parameters()[0];
      Vector::Map(&mixed[1], gaps.size()) += share * gaps;
    } else if (belief.is<Dirichlet>()) {
      const Dirichlet::View own(belief.parameters());
      for (std::size_t k = 0; 2 * k < mixed.size(); ++k) {
        const Beta marginal = own.marginal(k);
        mix_in(mixed.subspan(2 * k), std::array{marginal.mean()}, std::array{marginal.variance()}, share);
      }
    } else if (belief.is<Categorical>()) {
      const std::vector<double> probabilities = belief.as<Categorical>().probabilities();
      for (std::size_t k = 0; k < mixed.size(); ++k) mixed[k] += share * (probabilities[k] - mixed[k]);
    }
  }
}

bool Mixer::write(VariableId variable, MutableParameters out) const {
  const FamilyInfo& family = *graph_.type(variable).family;
  const double* mixed = &moments_[offsets_[variable]];
  const auto size = static_cast<Eigen::Index>(graph_.type(variable).shape);
  if (family == family_info<ComplexGaussian>) {
    store(ComplexGaussian::from_moments({mixed[0], mixed[1]}, mixed[2] + mixed[5]), out);
  } else if (family == family_info<VectorGaussian>) {
    Matrix covariance = Matrix::Map(mixed + size, size, size);
    // Each point's belief was proper, and this keeps their sum so after rounding.
    covariance.diagonal() *= 1 + 1e-12;
    store(VectorGaussian::from_moments(Vector::Map(mixed, size), covariance), out);
  } else if (family == family_info<IsotropicGaussian>) {
    for (std::size_t k = 0; k < out.size(); ++k) out[k] = (k == 0 ? 1 : mixed[k]) / mixed[0];
  } else if (family == family_info<Dirichlet>) {
    const auto marginals = Matrix::Map(mixed, 2, size);
    Vector::Map(out.data(), size) = marginals.row(0);
    match_dirichlet(out, marginals.row(1).sum());
  } else if (family == family_info<Categorical>) {
    store(Categorical::from_probabilities({mixed, mixed + size}), out);
  } else {
    return with_scalar_family(family,
                              [&]<class F>(F /*blank*/) { store(F::from_moments(mixed[0], mixed[1]), out); });
  }
  return true;
}

}  // namespace cavity::detail
