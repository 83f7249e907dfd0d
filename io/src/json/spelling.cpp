#include "json/spelling.hpp"

#include <fmt/format.h>

#include "cavity/core/error.hpp"
#include "cavity/factors/complex.hpp"
#include "cavity/factors/groups.hpp"
#include "cavity/factors/isotropic.hpp"
#include "cavity/factors/linear_predictor.hpp"
#include "cavity/factors/nonlinear.hpp"
#include "cavity/models/gate.hpp"
#include "graphs/json_graph.hpp"
#include "json/factor_json.hpp"
#include "json/sparse_json.hpp"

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
    if (fields.get("matrix").is_object())
      return F(sparse_from_json<typename decltype(observations)::Scalar>(fields.get("matrix")), observations,
               std::move(noise));
    return F((fields.*read_matrix)("matrix", observations.size() > 1), observations, std::move(noise));
  };
  const auto write = [](const F& factor, Json& object) {
    object["matrix"] = factor.sparse_matrix() != nullptr ? sparse_to_json(*factor.sparse_matrix())
                                                         : to_json(factor.matrix());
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

Svd svd_from(const Fields& fields) {
  return {fields.matrix("u", true), fields.vector("values"), fields.matrix("v", true)};
}

/// False for an Operator, which is code.
bool write_svd(const Svd* svd, Json& object) {
  if (svd != nullptr)
    object.update({{"u", to_json(svd->u)}, {"values", to_json(svd->values)}, {"v", to_json(svd->v)}});
  return svd != nullptr;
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
      [](const Fields& fields) {
        return fields.get("matrix").is_object()
                   ? LinearPredictor(sparse_from_json<double>(fields.get("matrix")))
                   : LinearPredictor(fields.matrix("matrix"));
      },
      [](const LinearPredictor& factor, Json& object) {
        object["matrix"] = factor.sparse_matrix() != nullptr
                               ? sparse_to_json(*factor.sparse_matrix())
                               : to_json(Matrix(factor.transposed().transpose()));
        return true;
      });
}

Spelling spell_spectral_likelihood() {
  const auto read = [](const Fields& fields) {
    return SpectralLikelihood(svd_from(fields), fields.vector("observations"),
                              fields.number("noise_variance"));
  };
  const auto write = [](const SpectralLikelihood& factor, Json& object) {
    if (!write_svd(factor.svd(), object)) return false;
    object.update(
        {{"observations", to_json(factor.observations())}, {"noise_variance", factor.noise_variance()}});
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

Spelling spell_spectral_map() {
  return spell<SpectralMap>(
      "z = u·diag(values)·vᵀx, on x and z.", {{"u"}, {"values"}, {"v"}},
      [](const Fields& fields) { return SpectralMap(svd_from(fields)); },
      [](const SpectralMap& factor, Json& object) { return write_svd(factor.svd(), object); });
}

Spelling spell_separable() {
  const auto read = [](const Fields& fields) {
    if (!fields.get("element").is_array()) return Separable(factor_from_json(fields.get("element")));
    std::vector<AnyFactor> elements;
    for (const Json& element : fields.get("element")) elements.push_back(factor_from_json(element));
    return Separable::each(std::move(elements));
  };
  const auto write = [](const Separable& factor, Json& object) {
    Json list;
    for (const AnyFactor& element : factor.elements()) {
      if (list.emplace_back(factor_to_json(element).value_or(Json())).is_null()) return false;
    }
    object["element"] = list.empty() ? factor_to_json(factor.element()).value_or(Json()) : list;
    return !object["element"].is_null();
  };
  return spell<Separable>(
      "The scalar factor `element` on every element, or a list with one for each. A complex prior takes "
      "pairs.",
      {{"element", "factor"}}, read, write);
}

Spelling spell_function() {
  return spell<Function>(
      "The last variable is a smooth function of the others, such as `exp(x1 / 2) + x2`. Any of them may be "
      "a "
      "vector.",
      {{"formula", "text"}}, [](const Fields& fields) { return Function(fields.text("formula")); },
      [](const Function& factor, Json& object) {
        object["formula"] = factor.formula();
        return !factor.formula().empty();
      });
}

Spelling spell_gate() {
  const auto read = [](const Fields& fields) {
    Gate gate;
    for (const Json& branch : fields.list("branches")) {
      try {
        gate.branches.push_back(graph_from_json(branch));
      } catch (const InvalidArgument& error) {
        throw InvalidArgument(fmt::format("branch {}: {}", gate.branches.size(), error.what()));
      }
    }
    if (fields.has("arguments")) gate.arguments = fields.numbers("arguments");
    return gate;
  };
  const auto write = [](const Gate& gate, Json& object) {
    for (const Graph& branch : gate.branches) object["branches"].push_back(graph_to_json(branch));
    if (!gate.arguments.empty()) object["arguments"] = gate.arguments;
    return true;
  };
  return spell<Gate>(
      "A categorical selector picks one of several graphs, each weighted by its evidence. On the selector, "
      "and "
      "then on any shared variables, for which each branch's first variables stand. `arguments` set its "
      "first parameters.",
      {{"branches", "graphs"}, {.name = "arguments", .absent = Absent::defaulted}}, read, write);
}

Spelling spell_shared_likelihood() {
  const auto read = [](const Fields& fields) {
    const double noise = fields.number("noise_variance");
    const std::string numbers = fields.text("numbers", "real");
    if (numbers == "real")
      return SharedLikelihood(fields.matrix("matrix"), fields.matrix("observations"), noise);
    if (numbers != "complex")
      throw InvalidArgument("numbers is '" + numbers + "', but must be real or complex");
    return SharedLikelihood::complex(fields.complex_matrix("matrix"), fields.complex_matrix("observations"),
                                     noise);
  };
  const auto write = [](const SharedLikelihood& factor, Json& object) {
    const auto spelt = [&](const ComplexMatrix& held) {
      return factor.is_complex() ? to_json(held) : to_json(Matrix(held.real()));
    };
    object.update({{"matrix", spelt(factor.matrix())},
                   {"observations", spelt(factor.observations())},
                   {"noise_variance", factor.noise_variance()},
                   {"numbers", factor.is_complex() ? "complex" : "real"}});
    return true;
  };
  static constexpr std::array<std::string_view, 2> kinds{"real", "complex"};
  return spell<SharedLikelihood>(
      "N(observations; matrix·X, noise_variance), with a variable for each row of X. A complex number is √2 "
      "times its two parts.",
      {{"matrix"},
       {"observations"},
       {"noise_variance", "real", Absent::refused, Domain::positive},
       {"numbers", "name", Absent::defaulted, {.names = kinds}, {}, "real"}},
      read, write);
}

}  // namespace cavity::detail
