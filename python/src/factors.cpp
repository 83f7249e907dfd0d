#include "binding.hpp"
#include "cavity/io/detail/graph_parts.hpp"

namespace cavity::python {
namespace {

/// For a handler. Throws what a factor's function raised, with the arguments that it was given. Ctrl-C and
/// the like pass.
template <class... Arguments>
[[noreturn]] void fail_at(const nb::python_error& error, const char* place, Arguments... arguments) {
  if (!error.matches(PyExc_Exception)) throw;
  throw FactorFailure(nb::str(place).format(arguments...).c_str(), error);
}

}  // namespace

/// A scalar factor whose tilted moments come from Python. That sees only proper cavities.
struct ClosedForm {
  static constexpr std::string_view name = "closed-form";

  Callback moments;
  std::optional<std::pair<double, double>> first_moments;

  Gaussian start() const {
    return first_moments ? Gaussian::from_moments(first_moments->first, first_moments->second) : Gaussian();
  }

  std::optional<Tilted> tilted(const Gaussian& cavity) const {
    if (!cavity.is_proper()) return std::nullopt;
    return moments.with([&](nb::handle function) -> std::optional<Tilted> {
      std::optional<std::tuple<double, double, double>> given;
      try {
        if (!nb::try_cast(function(cavity.mean(), cavity.variance()), given)) {
          PyErr_SetString(PyExc_TypeError, "tilted must return (mean, variance, log_normaliser), or None");
          throw nb::python_error();
        }
      } catch (const nb::python_error& error) {
        fail_at(error, "its function failed at mean = {}, variance = {}", cavity.mean(), cavity.variance());
      }
      if (!given) return std::nullopt;
      return Tilted(cavity, std::get<0>(*given), std::get<1>(*given), std::get<2>(*given));
    });
  }
};

/// The function of a LogDensity.
struct Density {
  Callback log_density;

  double operator()(double x) const {
    return log_density.with([x](nb::handle function) {
      try {
        return nb::cast<double>(nb::float_(function(x)));
      } catch (const nb::python_error& error) {
        fail_at(error, "its function failed at x = {}", x);
      }
    });
  }
};

const Callback* callback_of(const AnyFactor& factor) {
  if (const auto* powered = factor.get_if<Powered>()) return callback_of(powered->factor);
  if (const auto* weighted = factor.get_if<Weighted>()) return callback_of(weighted->factor);
  if (const auto* closed = factor.get_if<ClosedForm>()) return &closed->moments;
  const auto* density = factor.get_if<LogDensity>();
  const Density* function = density != nullptr ? density->log_density.target<Density>() : nullptr;
  return function != nullptr ? &function->log_density : nullptr;
}

nb::tuple recipe_of(const AnyFactor& factor) {
  if (const auto* f = factor.get_if<Powered>())
    return nb::make_tuple("powered", recipe_of(f->factor), f->power);
  if (const auto* f = factor.get_if<Weighted>())
    return nb::make_tuple("weighted", recipe_of(f->factor), f->weight);
  const Callback* callback = callback_of(factor);
  if (callback == nullptr) return nb::make_tuple("parse_factor", detail::spell_factor(factor));
  return callback->with([&](nb::handle function) {
    if (const auto* f = factor.get_if<LogDensity>())
      return nb::make_tuple("log_density", function, f->lower, f->upper, f->landmarks);
    return nb::make_tuple("closed_form", function, factor.get_if<ClosedForm>()->first_moments);
  });
}

void bind_factors(nb::module_& module) {
  nb::class_<AnyFactor>(module, "Factor")
      .def("tilted", [](const AnyFactor& factor, double mean, double variance) {
        const Gaussian cavity = GaussianPrior{mean, variance}.tilted({}).value().belief();
        const std::optional<Tilted> tilted = factor.tilted(cavity);
        return tilted ? std::optional(
                            std::tuple(tilted->mean(), tilted->variance(), tilted->log_normaliser(cavity)))
                      : std::nullopt;
      });
  module.def("parse_factor", detail::parse_factor);
  module.def("log_density", [](nb::object function, double lower, double upper,
                               std::vector<double> landmarks) {
    return AnyFactor(LogDensity{Density{Callback(std::move(function))}, lower, upper, std::move(landmarks)});
  });
  module.def("closed_form", [](nb::object function, std::optional<std::pair<double, double>> start) {
    if (start) GaussianPrior{start->first, start->second}.validate();
    return AnyFactor(ClosedForm{Callback(std::move(function)), start});
  });
  module.def("powered",
             [](const AnyFactor& factor, double power) { return AnyFactor(Powered{factor, power}); });
  module.def("weighted",
             [](const AnyFactor& factor, double weight) { return AnyFactor(Weighted{factor, weight}); });
}

}  // namespace cavity::python
