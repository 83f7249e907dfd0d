#include "cavity/io/detail/graph_parts.hpp"
#include "cavity/io/graph_file.hpp"
#include "messages.hpp"

namespace cavity::python {
namespace {

/// For a handler. Throws what a factor's function raised, with the arguments that it was given. Ctrl-C and
/// the like pass.
template <class... Arguments>
[[noreturn]] void fail_at(const nb::python_error& error, const char* place, Arguments... arguments) {
  if (!error.matches(PyExc_Exception)) throw;
  throw FactorFailure(nb::str(place).format(arguments...).c_str(), error);
}

nb::object call_with(nb::handle function, nb::list values, const std::vector<double>& arguments) {
  for (const double argument : arguments) values.append(argument);
  return function(*values);
}

}  // namespace

/// A scalar factor whose tilted moments come from Python. That sees only proper cavities.
struct ClosedForm {
  static constexpr std::string_view name = "closed-form";

  Callback moments;
  std::optional<std::pair<double, double>> first_moments;
  std::vector<double> arguments;

  static constexpr auto declaration = detail::declare("", detail::takes("arguments", &ClosedForm::arguments));

  Gaussian start() const {
    return first_moments ? Gaussian::from_moments(first_moments->first, first_moments->second) : Gaussian();
  }

  std::optional<Tilted> tilted(const Gaussian& cavity) const {
    if (!cavity.is_proper()) return std::nullopt;
    return moments.with([&](nb::handle function) -> std::optional<Tilted> {
      std::optional<std::tuple<double, double, double>> given;
      try {
        if (!nb::try_cast(
                call_with(function, nb::list(nb::make_tuple(cavity.mean(), cavity.variance())), arguments),
                given)) {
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
  std::vector<double> arguments{};

  double operator()(double x) const {
    return log_density.with([&](nb::handle function) {
      try {
        return nb::cast<double>(nb::float_(
            arguments.empty() ? function(x) : call_with(function, nb::list(nb::make_tuple(x)), arguments)));
      } catch (const nb::python_error& error) {
        fail_at(error, "its function failed at x = {}", x);
      }
    });
  }
};

/// A LogDensity whose function takes further numbers, which parameters can stand for.
struct DensityFamily {
  static constexpr std::string_view name = LogDensity::name;

  Callback function;
  double lower;
  double upper;
  std::vector<double> landmarks;
  std::vector<double> arguments;

  static constexpr auto declaration =
      detail::declare("", detail::takes("arguments", &DensityFamily::arguments));

  LogDensity member() const { return {Density{function, arguments}, lower, upper, landmarks}; }
  void validate() const { member().validate(); }
  bool covers(double x) const { return x > lower && x < upper; }
  double log_density(double x) const { return Density{function, arguments}(x); }
  std::optional<Tilted> tilted(const Gaussian& cavity) const { return member().tilted(cavity); }
};

/// A factor on variables of any families, whose tilted beliefs come from Python.
struct OwnProjection {
  static constexpr std::string_view name = "projection";
  using Answer = std::optional<std::pair<std::vector<OwnMessage>, double>>;

  Callback tilted_beliefs;
  std::vector<std::string> families;
  std::vector<double> arguments;

  static constexpr auto declaration =
      detail::declare("", detail::takes("arguments", &OwnProjection::arguments));

  void check(std::span<const VariableType> variables) const {
    std::vector<const FamilyInfo*> expected(families.size());
    std::ranges::transform(families, expected.begin(),
                           [](const std::string& own) { return &family_named(own); });
    detail::check_families(variables, expected, false);
  }

  /// A function that asks an improper cavity for its moments has no answer yet.
  Answer ask(const Messages& cavities) const {
    std::vector<OwnMessage> given;
    given.reserve(cavities.size());
    for (std::size_t slot = 0; slot < cavities.size(); ++slot)
      given.emplace_back(Message(family_named(families[slot]), cavities[slot]));
    return tilted_beliefs.with([&](nb::handle function) {
      Answer answer;
      try {
        const auto is_alike = [](const OwnMessage& a, const OwnMessage& b) {
          return *a.family == *b.family && a.parameters.size() == b.parameters.size();
        };
        if (nb::try_cast(call_with(function, nb::list(nb::cast(given)), arguments), answer) &&
            (!answer || std::ranges::equal(answer->first, given, is_alike)))
          return answer;
        PyErr_SetString(PyExc_TypeError,
                        "it must return (beliefs, log_normaliser) with a Message like each cavity, or None");
        throw nb::python_error();
      } catch (const nb::python_error& error) {
        const auto is_proper = [](const OwnMessage& cavity) { return cavity.view().is_proper(); };
        if (error.matches(nb::module_::import_("cavity").attr("ImproperMessage")) &&
            !std::ranges::all_of(given, is_proper))
          return Answer();
        fail_at(error, "its function failed at the cavities {}", given);
      }
    });
  }

  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
    const Answer answer = ask(cavities);
    if (!answer) return detail::outcome_of_failure(cavities);
    std::ranges::copy(answer->first[slot].parameters, out.begin());
    return Outcome::sent;
  }

  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const {
    const Answer answer = ask(cavities);
    if (!answer) return std::nullopt;
    double total = answer->second;
    for (std::size_t slot = 0; slot < cavities.size(); ++slot) {
      const Message cavity(family_named(families[slot]), cavities[slot]);
      if (!cavity.is_proper() && !cavity.is_flat()) return std::nullopt;
      if (cavity.is_proper()) total += cavity.family().log_partition_about(cavities[slot], beliefs[slot]);
    }
    return total;
  }
};

/// The code of a Function.
struct OwnBatch {
  Callback function;

  Matrix operator()(const Matrix& points) const {
    return function.with([&](nb::handle own) {
      try {
        return nb::cast<Matrix>(own(nb::cast(points, nb::rv_policy::copy)));
      } catch (const nb::python_error& error) {
        fail_at(error, "its function failed on an array of {} points", points.rows());
      }
    });
  }
};

const Callback* callback_of(const AnyFactor& factor) {
  if (const auto* own = factor.get_if<OwnProjection>()) return &own->tilted_beliefs;
  if (const auto* function = factor.get_if<Function>()) {
    const auto* own = function->batch().target<OwnBatch>();
    return own != nullptr ? &own->function : nullptr;
  }
  if (const auto* powered = factor.get_if<Powered>()) return callback_of(powered->factor);
  if (const auto* weighted = factor.get_if<Weighted>()) return callback_of(weighted->factor);
  if (const auto* closed = factor.get_if<ClosedForm>()) return &closed->moments;
  if (const auto* family = factor.get_if<DensityFamily>()) return &family->function;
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
      return nb::make_tuple("log_density", function, f->lower, f->upper, f->landmarks, nb::list());
    if (const auto* f = factor.get_if<DensityFamily>())
      return nb::make_tuple("log_density", function, f->lower, f->upper, f->landmarks, f->arguments);
    if (const auto* f = factor.get_if<OwnProjection>())
      return nb::make_tuple("projection", function, f->families, f->arguments);
    if (const auto* f = factor.get_if<Function>()) return nb::make_tuple("function", function, f->outputs());
    const ClosedForm& closed = *factor.get_if<ClosedForm>();
    return nb::make_tuple("closed_form", function, closed.first_moments, closed.arguments);
  });
}

void bind_factors(nb::module_& module) {
  nb::class_<AnyFactor>(module, "Factor")
      .def("tilted",
           [](const AnyFactor& factor, double mean, double variance) {
             return tilted_moments(mean, variance,
                                   [&](const Gaussian& cavity) { return factor.tilted(cavity); });
           })
      .def("lend_function", [](const AnyFactor& factor) {
        const Callback* callback = callback_of(factor);
        return callback != nullptr ? callback->lend() : nb::none();
      });
  module.def("parse_factor", detail::parse_factor);
  module.def("log_density", [](nb::object function, double lower, double upper, std::vector<double> landmarks,
                               std::vector<double> arguments) {
    const DensityFamily family{Callback(std::move(function)), lower, upper, std::move(landmarks),
                               std::move(arguments)};
    return family.arguments.empty() ? AnyFactor(family.member()) : AnyFactor(family);
  });
  module.def(
      "closed_form",
      [](nb::object function, std::optional<std::pair<double, double>> start, std::vector<double> arguments) {
        if (start) GaussianPrior{start->first, start->second}.validate();
        return AnyFactor(ClosedForm{Callback(std::move(function)), start, std::move(arguments)});
      },
      nb::arg(), nb::arg().none(), nb::arg());
  module.def("projection", [](nb::object function, std::vector<std::string> families,
                              std::vector<double> arguments) {
    return AnyFactor(OwnProjection{Callback(std::move(function)), std::move(families), std::move(arguments)});
  });
  module.def("function", [](nb::object function, std::size_t outputs) {
    return AnyFactor(Function(outputs, OwnBatch{Callback(std::move(function))}));
  });
  module.def("gate", [](std::vector<Graph> branches, std::vector<double> arguments) {
    return AnyFactor(Gate{std::move(branches), std::move(arguments)});
  });
  module.def("powered",
             [](const AnyFactor& factor, double power) { return AnyFactor(Powered{factor, power}); });
  module.def("weighted",
             [](const AnyFactor& factor, double weight) { return AnyFactor(Weighted{factor, weight}); });
}

}  // namespace cavity::python
