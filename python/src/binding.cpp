#include "binding.hpp"

#include "cavity/io/detail/sheet.hpp"

namespace cavity::python {
namespace {

template <class T>
std::optional<T> keyword(const nb::dict& settings, std::string_view name) {
  const std::string key(name);
  if (!settings.contains(key.c_str())) return std::nullopt;
  const nb::object given = settings[key.c_str()];
  if (std::optional<T> value; nb::try_cast(given, value)) return value;
  throw nb::type_error((key + " cannot be " + nb::repr(given).c_str()).c_str());
}

/// Numbers as arrays, and text as lists.
nb::dict columns_of(const detail::TraceColumns& trace) {
  const auto convert = []<class T>(const std::vector<T>& values) {
    if constexpr (std::is_arithmetic_v<T>) {
      using Array = Eigen::Matrix<T, Eigen::Dynamic, 1>;
      return nb::cast(Array(Eigen::Map<const Array>(values.data(), std::ssize(values))));
    } else {
      return nb::cast(values);
    }
  };
  nb::dict columns;
  for (const auto& column : trace.columns())
    columns[nb::cast(column.name)] = std::visit(convert, column.values);
  return columns;
}

/// True at most ten times a second.
bool is_due(std::chrono::steady_clock::time_point& last) {
  const auto now = std::chrono::steady_clock::now();
  if (now - last < std::chrono::milliseconds(100)) return false;
  last = now;
  return true;
}

}  // namespace

Callback::Callback(nb::object function)
    : held_(new Held{function, std::move(function)}, [](Held* held) {
        const nb::gil_scoped_acquire gil;
        delete held;
      }) {}

nb::object Callback::lend() const {
  nb::object function = nb::borrow(held_->function);
  held_->owner.reset();
  return function;
}

void FactorFailure::raise() const {
  exception_.with([this](nb::handle raised) {
    raised.attr("add_note")(nb::bytes(what()).attr("decode")("utf-8", "replace"));
    PyErr_SetObject(raised.type().ptr(), raised.ptr());
  });
}

detail::Interruptible answer_signals() {
  return detail::Interruptible([last = std::chrono::steady_clock::now()]() mutable {
    if (!is_due(last)) return;
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  });
}

Call::Call(const nb::dict& settings)
    : traces_(keyword<Flag>(settings, "trace").value_or(Flag{})), progress_(settings["progress"]) {
  const auto object = [&](const char* key) { return settings.attr("get")(key); };
  for (const detail::Setting& setting : detail::all_settings()) {
    if (setting.name == "policy" || setting.name == "schedule") continue;
    const auto read = [&]<class T>(const detail::Setting::Setter<T>& set) {
      if (const auto value = keyword<std::remove_cvref_t<T>>(settings, setting.name)) set(settings_, *value);
    };
    std::visit(read, setting.set);
  }
  settings_.options.policy = policy_from(object("policy"));
  settings_.options.stages = stages_from(object("stages"));
  if (!object("schedule").is_none()) scheduler_ = scheduler_from(object("schedule"), settings_.options.seed);
  if (!object("on_sweep").is_none()) on_sweep_.emplace(object("on_sweep"));
  if (!object("on_update").is_none()) on_update_.emplace(object("on_update"));
  has_python_policy_ = nb::cast<bool>(settings["has_python_policy"]);
  settings_.options.validate();
}

nb::list Call::lend_observers() const {
  nb::list functions;
  for (const auto& held : {std::optional(progress_), on_sweep_, on_update_}) {
    if (held) functions.append(held->lend());
  }
  return functions;
}

Options Call::options() {
  Options options = settings_.options;
  // Threads would only pass the GIL to and fro.
  if (has_python_policy_) options.threads = 1;
  options.on_sweep = [this](const SweepEvent& event) {
    if (on_sweep_ && !on_sweep_->with([&](nb::handle observer) { return show_sweep(observer, event); }))
      return false;
    if (!is_due(last_look_)) return true;
    progress_.with([&](nb::handle show) {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (!show.is_none()) show(event.sweep + 1, event.residual);
    });
    return true;
  };
  return options;
}

Options Call::options(const Graph& graph) {
  Options traced = options();
  for (FactorId id = 0; id < graph.factor_count(); ++id) {
    if (callback_of(graph.factor(id)) != nullptr) traced.threads = 1;
  }
  if (!traces_ && !on_update_) return traced;
  follow(graph);
  traced.on_update = [this](const UpdateEvent& event) {
    if (traces_) trace_.add(traced_, event);
    if (on_update_) on_update_->with([&](nb::handle observer) { show_update(observer, event); });
  };
  return traced;
}

Scheduler Call::scheduler(const Graph& graph) const {
  return scheduler_ ? *scheduler_ : detail::unnamed_scheduler(graph);
}

nb::dict Call::summary(const Result& result) {
  nb::list curves;
  for (const ParameterBelief& belief : result.parameters)
    curves.append(put(nb::dict(), "values", belief.values, "densities", belief.densities, "cumulative",
                      belief.cumulative));
  return put(nb::dict(), "curves", curves, "summary", report(detail::Sheet{}, &result, Format::json),
             "residuals", result.residuals, "trace",
             traces_ ? std::optional(columns_of(std::exchange(trace_, {}))) : std::nullopt);
}

detail::PriorChoice priors_from(const PriorSource& source, const std::function<Guess()>& guess,
                                bool complex) {
  if (const auto* factors = std::get_if<std::vector<AnyFactor>>(&source)) return {*factors};
  try {
    return detail::read_priors(std::get<Path>(source).string(), guess, complex);
  } catch (const FileError& error) {
    throw InvalidArgument(error.what());
  }
}

detail::ChoosePriors priors_of(const nb::dict& given, bool complex) {
  detail::PriorChoice rest{.integrates = nb::cast<Flag>(given["integrate"]),
                           .groups = nb::cast<std::optional<std::vector<int>>>(given["groups"]),
                           .flat = nb::cast<std::size_t>(given["flat"])};
  if (!given["transform"].is_none()) {
    const detail::AnyMatrix<double> held = any_matrix<double>(given["transform"]);
    rest.transform = std::make_shared<SparseMatrix>(
        held.index() == 0 ? SparseMatrix(std::get<0>(held).sparseView()) : std::get<1>(held));
  }
  const auto read = [source = nb::cast<PriorSource>(given["prior"]), complex](const auto& guess) {
    return priors_from(source, guess, complex);
  };
  return {read, std::move(rest)};
}

}  // namespace cavity::python
