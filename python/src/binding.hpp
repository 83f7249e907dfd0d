#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <chrono>

#include "cavity/cavity.hpp"
#include "cavity/io/detail/prior_file.hpp"
#include "cavity/io/detail/settings.hpp"
#include "cavity/io/detail/thread_limit.hpp"
#include "cavity/io/detail/trace_columns.hpp"

/// The private module under the Python package. It takes clean arrays, and gives plain dictionaries.
namespace cavity::python {

namespace nb = nanobind;

void bind_graphs(nb::module_& module);
void bind_linear(nb::module_& module);
void bind_latent(nb::module_& module);
void bind_detection(nb::module_& module);
void bind_ratings(nb::module_& module);
void bind_studies(nb::module_& module);

/// A Python function that C++ may copy, call and drop on any thread.
class Callback {
 public:
  explicit Callback(nb::object function);

  /// `use` runs with the GIL.
  template <class Use>
  auto with(const Use& use) const {
    const nb::gil_scoped_acquire gil;
    return use(*function_);
  }

 private:
  std::shared_ptr<nb::object> function_;
};

/// One call's options. Its runs answer Ctrl-C, show progress and keep a trace.
class Call {
 public:
  explicit Call(const nb::dict& settings);

  /// They refer to this call.
  Options options();
  Scheduler scheduler(const Graph& graph) const;
  std::uint64_t seed() const { return settings_.seed; }

  /// Does the work without the GIL, and within the limit on threads.
  template <class Work>
  auto run(const Work& work) const {
    const nb::gil_scoped_release released;
    const detail::ThreadLimit limit(settings_.options.threads);
    return work();
  }

  /// The options for a run on this graph, which the trace needs for its names.
  Options options(const Graph& graph);

  /// How a run went, and the trace since the last call.
  nb::dict summary(const Result& result);

 private:
  detail::Settings settings_;
  bool traces_;
  Callback progress_;
  detail::TraceColumns trace_;
  std::chrono::steady_clock::time_point last_look_ = std::chrono::steady_clock::now();
};

/// Text for read_priors(), or the factors themselves.
using PriorSource = std::variant<std::string, std::vector<AnyFactor>>;
detail::PriorChoice priors_from(const PriorSource& source, const std::function<Guess()>& guess,
                                bool complex = false);

/// Copies values into a dictionary.
template <class Value, class... Rest>
nb::dict put(nb::dict dictionary, const char* key, const Value& value, const Rest&... rest) {
  dictionary[key] = nb::cast(value, nb::rv_policy::copy);
  if constexpr (sizeof...(rest) > 0) put(dictionary, rest...);
  return dictionary;
}

}  // namespace cavity::python
