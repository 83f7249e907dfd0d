#include "json/spelling.hpp"

#include "cavity/core/error.hpp"
#include "cavity/factors/complex.hpp"
#include "cavity/factors/isotropic.hpp"
#include "cavity/factors/linear_predictor.hpp"
#include "json/factor_json.hpp"

namespace cavity::detail {
namespace {

/// The real and the complex likelihood differ only in how they read numbers.
template <class F, auto read_vector, auto read_matrix>
Spelling spell_likelihood(std::string_view meaning) {
  const auto read = [](const Fields& fields) {
    if (fields.has("noise_variance") == fields.has("noise_covariance"))
      throw InvalidArgument("it needs either noise_variance or noise_covariance");
    using AnyNoise = decltype(std::declval<F>().noise());
    const auto observations = (fields.*read_vector)("observations");
    AnyNoise noise = 1;
    if (fields.has("noise_covariance")) {
      noise = AnyNoise::full((fields.*read_matrix)("noise_covariance", false));
    } else {
      noise = fields.get("noise_variance").is_array() ? AnyNoise::diagonal(fields.vector("noise_variance"))
                                                      : AnyNoise(fields.number("noise_variance"));
    }
    return F((fields.*read_matrix)("matrix", observations.size() > 1), observations, std::move(noise));
  };
  const auto write = [](const F& factor, Json& object) {
    object["matrix"] = to_json(factor.matrix());
    object["observations"] = to_json(factor.observations());
    const auto noise = factor.noise();
    if (noise.variance() != nullptr) object["noise_variance"] = *noise.variance();
    if (noise.variances() != nullptr) object["noise_variance"] = to_json(*noise.variances());
    if (noise.covariance() != nullptr) object["noise_covariance"] = to_json(*noise.covariance());
    return true;
  };
  return spell<F>(meaning,
                  {{"matrix"},
                   {"observations"},
                   {.name = "noise_variance", .absent = Absent::defaulted, .domain = Domain::positive},
                   {.name = "noise_covariance", .absent = Absent::defaulted}},
                  read, write);
}

}  // namespace

Spelling spell_gaussian_likelihood() {
  return spell_likelihood<GaussianLikelihood, &Fields::vector, &Fields::matrix>(
      "N(observations; matrix·x, noise). Give noise_variance, as one number or a list, or noise_covariance.");
}
Spelling spell_complex_likelihood() {
  return spell_likelihood<ComplexLikelihood, &Fields::complex_vector, &Fields::complex_matrix>(
      "GaussianLikelihood over complex variables.");
}

Spelling spell_linear_predictor() {
  return spell<LinearPredictor>(
      "z = matrix·x, on the elements of x and then those of z.", {{"matrix"}},
      [](const Fields& fields) { return LinearPredictor(fields.matrix("matrix")); },
      [](const LinearPredictor& factor, Json& object) {
        object["matrix"] = to_json(Matrix(factor.transposed().transpose()));
        return true;
      });
}

Spelling spell_spectral_likelihood() {
  const auto read = [](const Fields& fields) {
    return SpectralLikelihood(
        Svd{fields.matrix("u", true), fields.vector("values"), fields.matrix("v", true)},
        fields.vector("observations"), fields.number("noise_variance"));
  };
  const auto write = [](const SpectralLikelihood& factor, Json& object) {
    const Svd* svd = factor.svd();
    if (svd == nullptr) return false;
    object.update({{"u", to_json(svd->u)},
                   {"values", to_json(svd->values)},
                   {"v", to_json(svd->v)},
                   {"observations", to_json(factor.observations())},
                   {"noise_variance", factor.noise_variance()}});
    return true;
  };
  return spell<SpectralLikelihood>("N(observations; u·diag(values)·vᵀx, noise_variance).",
                                   {{"u"},
                                    {"values"},
                                    {"v"},
                                    {"observations"},
                                    {"noise_variance", "real", Absent::refused, Domain::positive}},
                                   read, write);
}

Spelling spell_separable() {
  return spell<Separable>(
      "The scalar factor `element` on every element.", {{"element", "factor"}},
      [](const Fields& fields) { return Separable(factor_from_json(fields.get("element"))); },
      [](const Separable& factor, Json& object) {
        object["element"] = factor_to_json(factor.element()).value_or(Json());
        return !object["element"].is_null();
      });
}

}  // namespace cavity::detail
