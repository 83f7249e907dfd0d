#include <nanobind/stl/map.h>

#include "binding.hpp"
#include "cavity/io/detail/sheet.hpp"

namespace cavity::python {
namespace {

MixedDesign design_from(const nb::dict& given) {
  MixedDesign design{nb::cast<Matrix>(given["features"]), nb::cast<std::vector<std::string>>(given["names"])};
  using Term = std::tuple<std::string, std::vector<std::string>, std::string, Vector>;
  for (auto& [group, labels, slope, values] : nb::cast<std::vector<Term>>(given["terms"]))
    design.terms.push_back({std::move(group), std::move(labels), std::move(slope), std::move(values)});
  design.offset = nb::cast<Vector>(given["offset"]);
  design.exposure = nb::cast<Vector>(given["exposure"]);
  design.trials = nb::cast<Vector>(given["trials"]);
  return design;
}

nb::dict fit_mixed(const nb::dict& rows, const Vector& observations, const nb::object& source, Flag intercept,
                   const std::map<std::string, AnyFactor>& priors, const Vector& up_to, const Vector& event,
                   const nb::dict& settings) {
  Call call(settings);
  const MixedDesign design = design_from(rows);
  const Likelihood likelihood = likelihood_from(source);
  MixedFit done = call.run([&] {
    const MixedModel model(design, observations, likelihood, {intercept, priors, {up_to, event}});
    return fit(model, call.scheduler(model.graph()), call.options(model.graph()));
  });
  nb::dict answer = call.summary(done);
  for (const detail::Sheet::Part& table : call.run([&] { return detail::mixed_sheet(done, true); }).tables) {
    const nb::dict columns;
    for (const auto& [name, values] : table.columns) put(columns, name.c_str(), values);
    answer[table.name.c_str()] = columns;
  }
  answer["run"] = nb::cast(std::move(done));
  return answer;
}

/// The fixed effects, and then those of each term, in the order of the tables.
std::vector<VariableId> effects_of(const MixedFit& fit) {
  std::vector<VariableId> ids = Variables(fit.model().fixed_effects()).ids;
  for (const MixedModel::Term& term : fit.model().terms())
    std::ranges::copy(Variables(term.effects).ids, std::back_inserter(ids));
  return ids;
}

}  // namespace

void bind_mixed(nb::module_& module) {
  module.def("mixed", fit_mixed);
  nb::class_<MixedFit, Result>(module, "MixedFit")
      .def("effects", effects_of)
      .def("leave_one_out",
           [](const MixedFit& fit) { return without_gil([&] { return fit.leave_one_out(); }); })
      .def("predict", [](const MixedFit& fit, const nb::dict& rows, double level) {
        const MixedDesign design = design_from(rows);
        const MixedPrediction prediction = without_gil([&] { return fit.predict(design, level); });
        return put(as_dictionary(prediction), "lower", prediction.lower, "upper", prediction.upper, "unseen",
                   prediction.unseen);
      });
}

}  // namespace cavity::python
