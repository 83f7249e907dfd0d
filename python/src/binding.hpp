#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/eigen/sparse.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <chrono>

#include "cavity/cavity.hpp"
#include "cavity/core/detail/interruption.hpp"
#include "cavity/io/detail/prior_file.hpp"
#include "cavity/io/detail/settings.hpp"
#include "cavity/io/detail/thread_limit.hpp"
#include "cavity/io/detail/trace_columns.hpp"

/// The private module under the Python package. It takes clean arrays, and gives plain dictionaries.
namespace cavity::python {

namespace nb = nanobind;

void bind_factors(nb::module_& module);
void bind_messages(nb::module_& module);
void bind_updates(nb::module_& module);
void bind_scheduling(nb::module_& module);
void bind_engine(nb::module_& module);
void bind_graphs(nb::module_& module);
void bind_language(nb::module_& module);
void bind_linear(nb::module_& module);
void bind_latent(nb::module_& module);
void bind_mixed(nb::module_& module);
void bind_detection(nb::module_& module);
void bind_ratings(nb::module_& module);
void bind_studies(nb::module_& module);

/// Any path that Python can name, also one that is not UTF-8.
using Path = std::filesystem::path;

/// An argument that is Python's or NumPy's boolean.
struct Flag {
  bool value = false;
  operator bool() const { return value; }
};

/// A Python function that C++ may copy, call and drop on any thread.
class Callback {
 public:
  explicit Callback(nb::object function);

  /// `use` runs with the GIL.
  template <class Use>
  auto with(const Use& use) const {
    const nb::gil_scoped_acquire gil;
    return use(held_->function);
  }

  /// Python's collector cannot see a reference that C++ holds, so a cycle through one is never freed. After
  /// this all copies only borrow the function, and the caller must keep it for as long as they may call it.
  nb::object lend() const;

  bool is_shared() const { return held_.use_count() > 1; }

 private:
  struct Held {
    nb::handle function;
    nb::object owner;
  };
  std::shared_ptr<Held> held_;
};

/// What a factor's Python function raised, on its way through the engine. The message says where, and becomes
/// a note on the exception.
class FactorFailure : public Error {
 public:
  FactorFailure(const std::string& place, const nb::python_error& cause)
      : Error(place), exception_(nb::borrow(cause.value())) {}

  void raise() const;

 private:
  Callback exception_;
};

/// Runs Python's signal handlers about ten times a second, for a thread without the GIL.
detail::Interruptible answer_signals();

/// Does the work without the GIL, within the limit on threads, and answering Ctrl-C.
template <class Work>
auto without_gil(const Work& work, int threads = 0) {
  const nb::gil_scoped_release released;
  const detail::ThreadLimit limit(threads);
  const detail::Interruptible interruptible = answer_signals();
  return work();
}

/// Each takes a name, or an object of the user's own.
Policy policy_from(nb::handle given);
Scheduler scheduler_from(nb::handle given, std::uint64_t seed);

/// From a list of cavity.Stage, or None.
std::vector<Stage> stages_from(nb::handle given);

/// Show an event to a Python function. That stops the run by returning False.
bool show_sweep(nb::handle observer, const SweepEvent& event);
void show_update(nb::handle observer, const UpdateEvent& event);

/// One call's options. Its runs answer Ctrl-C, show progress and keep a trace.
class Call {
 public:
  explicit Call(const nb::dict& settings);

  /// They refer to this call.
  Options options();
  Scheduler scheduler(const Graph& graph) const;
  std::uint64_t seed() const { return settings_.options.seed; }

  template <class Work>
  auto run(const Work& work) const {
    return without_gil(work, settings_.options.threads);
  }

  /// The options for a run on this graph, which the trace needs for its names.
  Options options(const Graph& graph);

  /// For a graph that has grown since.
  void follow(const Graph& graph) { traced_ = graph; }

  /// Callback::lend() of the functions that watch the run.
  nb::list lend_observers() const;

  /// How a run went, and the trace since the last call.
  nb::dict summary(const Result& result);

 private:
  detail::Settings settings_;
  bool traces_;
  Callback progress_;
  std::optional<Callback> on_sweep_;
  std::optional<Callback> on_update_;
  std::optional<Scheduler> scheduler_;
  bool has_python_policy_ = false;
  Graph traced_;
  detail::TraceColumns trace_;
  std::chrono::steady_clock::time_point last_look_ = std::chrono::steady_clock::now();
};

/// The fields of a cavity.Result.
nb::dict describe(Call& call, Result result, bool leave_one_out);

/// The mean, the variance and the log normaliser that tilt(cavity) gives at N(mean, variance), if any.
template <class Tilt>
std::optional<std::tuple<double, double, double>> tilted_moments(double mean, double variance,
                                                                 const Tilt& tilt) {
  const Gaussian cavity = GaussianPrior{mean, variance}.tilted({}).value().belief();
  const std::optional<Tilted> tilted = tilt(cavity);
  if (!tilted) return std::nullopt;
  return std::tuple(tilted->mean(), tilted->variance(), tilted->log_normaliser(cavity));
}

/// The function in a factor that Python wrote, also under Powered or Weighted. Null for any other.
const Callback* callback_of(const AnyFactor& factor);

/// The name of the module's function that makes this factor, and then its arguments. Those that are factors
/// are recipes too.
nb::tuple recipe_of(const AnyFactor& factor);

/// A short form, alone or with its labels, or a function from an observation to a Factor. A posterior never
/// calls that function, and must not keep it from the collector, so the reference is weak.
Likelihood likelihood_from(const nb::object& source);

nb::dict as_dictionary(const Prediction& prediction);

/// Text for read_priors(), or the factors themselves.
using PriorSource = std::variant<Path, std::vector<AnyFactor>>;
detail::PriorChoice priors_from(const PriorSource& source, const std::function<Guess()>& guess,
                                bool complex = false);

/// A NumPy array, or a SciPy matrix of sorted columns.
template <class Scalar>
detail::AnyMatrix<Scalar> any_matrix(nb::handle given) {
  using Any = detail::AnyMatrix<Scalar>;
  if (nb::hasattr(given, "indptr")) return nb::cast<std::variant_alternative_t<1, Any>>(given);
  return nb::cast<std::variant_alternative_t<0, Any>>(given);
}

/// From a dictionary of the prior, and of whether to integrate, the groups, the transform and the flat
/// unknowns.
detail::ChoosePriors priors_of(const nb::dict& given, bool complex = false);

/// Copies values into a dictionary.
template <class Value, class... Rest>
nb::dict put(nb::dict dictionary, const char* key, const Value& value, const Rest&... rest) {
  dictionary[key] = nb::cast(value, nb::rv_policy::copy);
  if constexpr (sizeof...(rest) > 0) put(dictionary, rest...);
  return dictionary;
}

}  // namespace cavity::python

template <>
struct nanobind::detail::type_caster<cavity::python::Flag> {
  NB_TYPE_CASTER(cavity::python::Flag, const_name("bool"))

  bool from_python(handle source, std::uint32_t /*flags*/, cleanup_list* /*cleanup*/) noexcept {
    const std::string_view type = Py_TYPE(source.ptr())->tp_name;
    if (type != "bool" && type != "numpy.bool" && type != "numpy.bool_") return false;
    value = {PyObject_IsTrue(source.ptr()) == 1};
    return true;
  }
};
