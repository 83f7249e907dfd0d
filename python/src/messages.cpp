#include "messages.hpp"

#include "cavity/io/detail/belief_fields.hpp"
#include "cavity/io/detail/graph_parts.hpp"
#include "cavity/io/graph_file.hpp"

namespace cavity::python {
namespace {

constexpr double ruled_out = -std::numeric_limits<double>::infinity();

OwnMessage checked_message(const FamilyInfo& family, const std::vector<double>& parameters) {
  std::size_t shape = 1;
  while (shape < parameters.size() && family.parameter_count(shape) < parameters.size()) ++shape;
  detail::require_size(family.name, "parameters", parameters.size(), family.parameter_count(shape),
                       "as a message of this family has");
  const detail::Domain with_zeros{"finite or -inf", ruled_out};
  detail::require(family.name, "parameters", parameters,
                  family.has_zeros ? with_zeros : detail::Domain::finite);
  return Message(family, parameters);
}

template <Family F>
OwnMessage own_message(const F& message) {
  std::vector<double> parameters(parameter_count(message));
  store(message, parameters);
  return checked_message(family_info<F>, parameters);
}

template <class Combine>
OwnMessage combined(OwnMessage first, const OwnMessage& second, const Combine& combine) {
  first.require_alike(second);
  std::ranges::transform(first.parameters, second.parameters, first.parameters.begin(), combine);
  return first;
}

/// One of the operations that a family may lack, on a proper message.
template <class Operation, class... Arguments>
OwnMessage operate(const OwnMessage& message, const char* name, Operation* FamilyInfo::* operation,
                   const Arguments&... arguments) {
  if (message.family->*operation == nullptr)
    throw InvalidArgument("the " + std::string(message.family->name) + " family does not offer " + name);
  if (!message.view().is_proper()) throw ImproperMessage(std::string(name) + " needs a proper message");
  OwnMessage answer = message;
  (message.family->*operation)(message.parameters, arguments..., answer.parameters);
  return answer;
}

nb::dict moments_of(const OwnMessage& message) {
  nb::dict moments;
  for (auto& [name, value] : detail::belief_fields(message.view()))
    moments[nb::cast(name)] = nb::cast(std::move(value));
  if (message.view().is<Gaussian>())
    put(moments, "precision", message.parameters[0], "precision_mean", message.parameters[1]);
  if (message.view().is<IsotropicGaussian>()) {
    const Vector rest = Vector::Map(message.parameters.data() + 1, std::ssize(message.parameters) - 1);
    put(moments, "precision", message.parameters[0], "precision_mean", rest);
  }
  if (!message.view().is<ComplexGaussian>()) return moments;
  const auto complex = message.view().as<ComplexGaussian>();
  return put(moments, "mean", complex.is_proper() ? std::optional(complex.mean()) : std::nullopt, "precision",
             complex.precision, "precision_mean", complex.precision_mean);
}

}  // namespace

void OwnMessage::require_alike(const OwnMessage& other) const {
  if (*family == *other.family && parameters.size() == other.parameters.size()) return;
  throw nb::type_error(
      nb::str("a {} message of {} parameters is needed, but this is a {} one of {}")
          .format(family->name, parameters.size(), other.family->name, other.parameters.size())
          .c_str());
}

void bind_messages(nb::module_& module) {
  using Self = const OwnMessage&;
  using namespace nb::literals;
  nb::class_<OwnMessage> bound(
      module, "Message",
      "A site, a cavity or a belief, by its natural parameters. It may be improper.\n\n"
      "Messages of one family multiply, divide and take powers. A Gaussian's parameters are its precision "
      "and then "
      "precision times mean, and a categorical's are log weights.");
  bound
      .def(
          "__init__",
          [](OwnMessage* self, const std::string& family, const std::vector<double>& parameters) {
            new (self) OwnMessage(checked_message(family_named(family), parameters));
          },
          "family"_a, "parameters"_a)
      .def_static(
          "from_moments",
          [](nb::handle mean, double variance, std::string_view family) {
            if (variance == 0 || std::isnan(variance))
              detail::refuse("from_moments", "variance", variance, "a number other than 0");
            if (family == Gamma::name)
              return own_message(Gamma::from_moments(nb::cast<double>(mean), variance));
            if (family == Beta::name)
              return own_message(Beta::from_moments(nb::cast<double>(mean), variance));
            if (family != Gaussian::name)
              throw InvalidArgument("from_moments: family must be gaussian, gamma or beta");
            if (nb::cast<int>(nb::getattr(mean, "ndim", nb::int_(0))) == 1) {
              std::vector<double> parameters{1 / variance};
              for (const nb::handle element : mean)
                parameters.push_back(nb::cast<double>(element) / variance);
              return checked_message(family_info<IsotropicGaussian>, parameters);
            }
            return PyComplex_Check(mean.ptr())
                       ? own_message(ComplexGaussian::from_moments(nb::cast<Complex>(mean), variance))
                       : own_message(Gaussian::from_moments(nb::cast<double>(nb::float_(mean)), variance));
          },
          "mean"_a, "variance"_a, "family"_a = "gaussian",
          "A Gamma, a Beta, or a Gaussian: complex if its mean is, and isotropic if that is an array.")
      .def_static(
          "from_probabilities",
          [](const std::vector<double>& probabilities) {
            return own_message(Categorical::from_probabilities(probabilities));
          },
          "probabilities"_a)
      .def_prop_ro("family", [](Self self) { return self.family->name; })
      .def_prop_ro("parameters", [](Self self) { return nb::tuple(nb::cast(self.parameters)); })
      .def_prop_ro("is_proper", [](Self self) { return self.view().is_proper(); })
      .def_prop_ro("is_negative", [](Self self) { return self.view().is_negative(); })
      .def_prop_ro("is_flat", [](Self self) { return self.view().is_flat(); })
      .def(
          "__mul__", [](Self self, Self other) { return combined(self, other, std::plus()); },
          nb::is_operator())
      .def(
          "__truediv__",
          [](Self self, Self other) {
            return combined(self, other, [](double a, double b) { return b == ruled_out ? 0 : a - b; });
          },
          nb::is_operator())
      .def(
          "__pow__",
          [](OwnMessage self, double exponent) {
            for (double& parameter : self.parameters) parameter = exponent == 0 ? 0 : exponent * parameter;
            return checked_message(*self.family, self.parameters);
          },
          nb::is_operator())
      .def(
          "__eq__",
          [](Self self, Self other) {
            return *self.family == *other.family && self.parameters == other.parameters;
          },
          nb::is_operator())
      .def("__hash__", [](Self self) { return nb::hash(nb::tuple(nb::cast(self.parameters))); })
      .def(
          "distance",
          [](Self self, Self other) {
            self.require_alike(other);
            return self.family->distance(self.parameters, other.parameters);
          },
          "other"_a, "In the units of the tolerance.")
      .def(
          "mean_keeping_site",
          [](Self self, Self cavity) {
            self.require_alike(cavity);
            return operate(self, "mean_keeping_site", &FamilyInfo::mean_keeping_site, cavity.parameters);
          },
          "cavity"_a, "The site of zero precision that gives the cavity this belief's mean.")
      .def(
          "with_variance_floor",
          [](Self self, double floor) {
            detail::require("with_variance_floor", "floor", floor, detail::Domain::non_negative);
            return operate(self, "with_variance_floor", &FamilyInfo::floor_variance, floor);
          },
          "floor"_a)
      .def(
          "blend",
          [](Self self, Self other, double weight) {
            self.require_alike(other);
            detail::require("blend", "weight", weight, detail::Domain::probability);
            if (!other.view().is_proper()) throw ImproperMessage("blend needs a proper message");
            return operate(self, "blend", &FamilyInfo::blend, other.parameters, weight);
          },
          "other"_a, "weight"_a, "Moves the moments this share of the way to the other's.")
      .def("__reduce__",
           [](Self self) {
             return nb::make_tuple(nb::type<OwnMessage>(),
                                   nb::make_tuple(self.family->name, self.parameters));
           })
      .def("__repr__", [](Self self) {
        return nb::str("Message({!r}, parameters={})").format(self.family->name, self.parameters);
      });
  for (const char* name : {"mean", "variance", "covariance", "probabilities", "precision", "precision_mean",
                           "shape", "rate", "alpha", "beta", "concentration"}) {
    bound.def_prop_ro(
        name,
        [name](Self self) {
          const nb::dict moments = moments_of(self);
          if (!moments.contains(name))
            throw nb::attribute_error(
                nb::str("a message of the {} family has no {}").format(self.family->name, name).c_str());
          nb::object value = moments[name];
          if (value.is_none() && !self.view().is_proper())
            throw ImproperMessage(nb::str("{!r} is improper, so it has no {}").format(self, name).c_str());
          return value;
        },
        "Where the family has it. Asking an improper message for a moment raises ImproperMessage.");
  }
}

}  // namespace cavity::python
