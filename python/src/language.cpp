// What the modelling language needs: whole arrays into a graph, and out of its result.
#include "cavity/core/detail/integrate.hpp"
#include "cavity/io/graph_file.hpp"
#include "nesting.hpp"

namespace cavity::python {
namespace {

template <class T>
using RowsView = Eigen::Ref<const Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

/// An axis has a length, or labels.
using Axis = std::variant<std::size_t, std::vector<std::string>>;

/// Calls use() with "name[i,j]" for each element in turn.
void for_each_name(const std::string& head, std::span<const Axis> axes,
                   detail::FunctionRef<void(std::string)> use) {
  const auto* labels = std::get_if<1>(&axes.front());
  for (std::size_t i = 0, count = labels != nullptr ? labels->size() : std::get<0>(axes.front()); i < count;
       ++i) {
    const std::string name = head + (labels != nullptr ? (*labels)[i] : std::to_string(i));
    axes.size() > 1 ? for_each_name(name + ',', axes.subspan(1), use) : use(name + ']');
  }
}

void add_array(Graph& graph, const std::string& name, const std::vector<Axis>& axes,
               const std::string& family, std::size_t shape, const std::vector<std::string>& states) {
  const VariableType type{&family_named(family), shape};
  const auto add = [&](std::string own) {
    const VariableId id = graph.add_variable(std::move(own), type);
    if (!states.empty()) graph.name_states(id, states);
  };
  axes.empty() ? add(name) : for_each_name(name + '[', axes, add);
}

std::size_t index_of_key(const detail::FactorBase& factor, std::string_view key) {
  std::size_t which = 0;
  while (!factor.key(which).empty() && factor.key(which) != key) ++which;
  return which;
}

/// A factor for each row: a copy of its prototype with that row of each key, on that row of variables. A row
/// may end in NaN or in ids below zero, which are left out.
void add_rows(Graph& graph, const std::vector<AnyFactor>& prototypes, const Ids& kinds,
              const RowsView<std::int64_t>& variables, const nb::dict& keys) {
  std::vector<std::pair<std::size_t, RowsView<double>>> columns;
  for (const auto [key, values] : keys)
    columns.emplace_back(index_of_key(prototypes.front().model(), nb::cast<std::string>(key)),
                         nb::cast<RowsView<double>>(values));
  std::vector<VariableId> ids;
  for (Eigen::Index i = 0; i < variables.rows(); ++i) {
    AnyFactor factor = prototypes.at(kinds[i]);
    for (const auto& [which, values] : columns) {
      for (Eigen::Index j = 0; j < values.cols() && !std::isnan(values(i, j)); ++j)
        factor.own_model().parameter(which, j) = values(i, j);
    }
    if (!columns.empty()) factor.model().revalidate();
    ids.clear();
    for (Eigen::Index j = 0; j < variables.cols() && variables(i, j) >= 0; ++j)
      ids.push_back(static_cast<VariableId>(variables(i, j)));
    graph.add_factor(std::move(factor), ids);
  }
}

void bind_rows(Graph& graph, const Ids& factors, const std::string& key, std::size_t component,
               const Ids& parameters, double exponent, const Vector& multipliers) {
  for (Eigen::Index i = 0; i < factors.size(); ++i) {
    graph.bind(static_cast<FactorId>(factors[i]), key, {static_cast<std::uint32_t>(parameters[i])},
               {component, exponent, multipliers[i]});
  }
}

/// From the earlier result's sites, if this graph begins like its own and has nothing to integrate out.
nb::dict fit_graph(const Graph& graph, const Result* earlier, const nb::dict& settings) {
  Call call(settings);
  Result result = call.run([&] {
    const Scheduler scheduler = call.scheduler(graph);
    const Options options = call.options(graph);
    if (earlier == nullptr || detail::has_integral(graph, scheduler, options))
      return infer(graph, scheduler, options);
    Engine engine(graph, scheduler, options);
    try {
      engine.warm_start(*earlier);
    } catch (const InvalidGraph&) {
      engine.restart(Start::cold);
    }
    detail::run_once(engine);
    return engine.result();
  });
  nb::dict answer = call.summary(result);
  answer["run"] = nb::cast(std::move(result));
  return answer;
}

/// One number of a belief, or each of a Dirichlet's, as a message of its own.
template <class Use>
void for_each_scalar(const Message& belief, const Use& use) {
  if (belief.is<Gaussian>()) use(belief.as<Gaussian>());
  if (belief.is<Gamma>()) use(belief.as<Gamma>());
  if (belief.is<Beta>()) use(belief.as<Beta>());
  for (std::size_t k = 0; belief.is<Dirichlet>() && k < belief.parameters().size(); ++k)
    use(Dirichlet::View(belief.parameters()).marginal(k));
}

/// The numbers that `read` gives for each variable, in a row. They are NaN for a belief that is not proper.
template <class Read>
Matrix read_rows(Nesting::Reader& reader, const Ids& ids, Eigen::Index width, const Read& read) {
  return without_gil([&] {
    Matrix rows = Matrix::Constant(ids.size(), width, NAN);
    std::vector<double> row;
    for (Eigen::Index i = 0; i < ids.size(); ++i) {
      const auto [result, id] = reader.variable(ids[i]);
      row.clear();
      if (result->belief(id).is_proper()) read(*result, id, row);
      for (Eigen::Index j = 0; j < std::min(width, std::ssize(row)); ++j) rows(i, j) = row[j];
    }
    return rows;
  });
}

/// Means and variances in turn, or probabilities.
void read_moments(const Result& result, VariableId id, std::vector<double>& row) {
  if (result.belief(id).is<Categorical>()) row = result.belief(id).as<Categorical>().probabilities();
  for_each_scalar(result.belief(id),
                  [&](const auto& own) { row.insert(row.end(), {own.mean(), own.variance()}); });
}

Matrix read_intervals(Nesting::Reader& reader, const Ids& ids, Eigen::Index width, double level) {
  return read_rows(reader, ids, width, [&](const Result& result, VariableId id, std::vector<double>& row) {
    for_each_scalar(result.belief(id), [&]<class F>(const F& own) {
      const auto held = std::bit_cast<std::array<double, 2>>(own);
      const auto [lower, upper] = std::same_as<F, Gaussian>
                                      ? result.interval(id, level)
                                      : detail::central_interval({family_info<F>, held}, level);
      row.insert(row.end(), {lower, upper});
    });
  });
}

/// The mean, the variance and a central interval. They are NaN if the integral failed.
std::tuple<double, double, double, double> read_parameter(Nesting::Reader& reader, std::int64_t id,
                                                          double level) {
  const auto [result, place] = without_gil([&] { return reader.parameter(id); });
  if (place == result->parameters.size()) return {NAN, NAN, NAN, NAN};
  const ParameterBelief* found = &result->parameters[place];
  return {found->mean, found->variance, found->quantile((1 - level) / 2), found->quantile((1 + level) / 2)};
}

/// The one result that holds these variables, which get their ids in it.
const Result& locate(Nesting::Reader& reader, std::span<VariableId> ids) {
  const Result* first = reader.variable(ids.front()).first;
  for (VariableId& id : ids) {
    const auto [result, own] = reader.variable(id);
    if (result != first) throw InvalidArgument("the variables lie in different gates");
    id = own;
  }
  return *first;
}

Matrix read_chances(Nesting::Reader& reader, const std::vector<AnyFactor>& factors,
                    std::vector<std::vector<VariableId>> rows) {
  return without_gil([&] {
    for (std::vector<VariableId>& row : std::span(rows).subspan(1)) locate(reader, row);
    return locate(reader, rows.front()).expectations(factors, rows);
  });
}

Matrix read_draws(Nesting::Reader& reader, const Ids& flat, std::size_t count, std::uint64_t seed) {
  std::vector<VariableId> ids(flat.begin(), flat.end());
  return without_gil([&] { return locate(reader, ids).draw(ids, count, seed); });
}

Vector read_parameter_draws(Nesting::Reader& reader, std::int64_t id, std::size_t count, std::uint64_t seed) {
  const auto [result, place] = without_gil([&] { return reader.parameter(id); });
  if (place == result->parameters.size()) throw ImproperMessage("the parameters were not integrated out");
  return result->draw_parameters(count, seed).col(static_cast<Eigen::Index>(place));
}

}  // namespace

void bind_language(nb::module_& module) {
  module.def("add_array", add_array);
  module.def("add_rows", add_rows);
  module.def("bind_rows", bind_rows);
  module.def("fit_graph", fit_graph, nb::arg(), nb::arg().none(), nb::arg());
  nb::class_<Nesting>(module, "Nesting")
      .def(nb::init<const Graph&, const Nesting::Scopes&, Ids, const Ids&, Ids>())
      .def("graph", [](const Nesting& nesting) { return nesting.graph(); });
  nb::class_<Nesting::Reader>(module, "Reader")
      .def(nb::init<const Nesting&, const Result&>(), nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def("moments", [](Nesting::Reader& reader, const Ids& ids,
                         Eigen::Index width) { return read_rows(reader, ids, width, read_moments); })
      .def("intervals", read_intervals)
      .def("parameter", read_parameter)
      .def("draw", read_draws)
      .def("draw_parameter", read_parameter_draws)
      .def("chances", read_chances);
}

}  // namespace cavity::python
