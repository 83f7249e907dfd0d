#include "binding.hpp"
#include "cavity/models/detail/assembly.hpp"

namespace cavity::python {

nb::dict as_dictionary(const Prediction& prediction) {
  const nb::dict fields =
      put(nb::dict(), "mean", prediction.mean, "variance", prediction.variance, "observation_mean",
          prediction.observation_mean, "observation_variance", prediction.observation_variance);
  return prediction.probabilities.cols() > 0 ? put(fields, "probabilities", prediction.probabilities)
                                             : fields;
}

Likelihood likelihood_from(const nb::object& source) {
  if (nb::isinstance<nb::str>(source)) return detail::read_likelihood(nb::cast<std::string>(source));
  if (nb::isinstance<nb::tuple>(source)) {
    Likelihood labelled = likelihood_from(source[0]);
    labelled.labels = nb::cast<std::vector<std::string>>(source[1]);
    return labelled;
  }
  return {"custom", [weak = Callback(nb::weakref(source))](double y) {
            return weak.with([y](nb::handle make) { return nb::cast<AnyFactor>(make()(y)); });
          }};
}

namespace {

std::pair<Vector, Matrix> as_pair(JointBelief belief) {
  return {std::move(belief.mean), std::move(belief.covariance)};
}

nb::dict regress(nb::handle matrix, const Vector& observations, const nb::object& source,
                 const nb::dict& prior, const detail::Intercept& intercept, const Vector& weights,
                 const Vector& up_to, const Vector& event, const std::vector<std::string>& names,
                 const nb::dict& settings) {
  Call call(settings);
  const detail::AnyMatrix<double> features = any_matrix<double>(matrix);
  const detail::ChoosePriors priors = priors_of(prior);
  const Likelihood likelihood = likelihood_from(source);
  const RegressionFit done = call.run([&] {
    const RegressionModel model = detail::assemble_regression(features, observations, likelihood, priors,
                                                              intercept, weights, {up_to, event});
    return fit(model, call.scheduler(model.graph()), call.options(model.graph()));
  });
  return put(call.summary(done), "mean", done.mean, "variance", done.variance, "covariance",
             done.covariance.size() > 0 ? std::optional(done.covariance) : std::nullopt, "covariance_root",
             done.covariance_root.size() > 0 ? std::optional(done.covariance_root) : std::nullopt,
             "inclusion", done.inclusion, "leave_one_out", done.leave_one_out, "fitted",
             as_dictionary(done.fitted), "names", done.names(names), "has_intercept", done.has_intercept);
}

/// Whether a likelihood is ordinal, and the labels that it lists. Nothing unless it is of categories.
std::optional<std::pair<bool, std::vector<std::string>>> categories_of(const nb::object& source) {
  const Likelihood likelihood = likelihood_from(source);
  if (!likelihood.is_categorical()) return std::nullopt;
  return std::pair(likelihood.is_ordinal(), likelihood.labels);
}

/// A row for each: its precision, and its precision times its mean.
Matrix as_rows(const std::vector<Gaussian>& sites) {
  Matrix rows(sites.size(), 2);
  for (Eigen::Index i = 0; i < rows.rows(); ++i) rows.row(i) << sites[i].precision, sites[i].precision_mean;
  return rows;
}

std::vector<Gaussian> as_sites(const Matrix& rows) {
  std::vector<Gaussian> sites;
  for (const auto row : rows.rowwise()) sites.push_back({row[0], row[1]});
  return sites;
}

using RbfComponent = std::tuple<double, double, double, double, Matrix>;

nb::dict fit_rbf(Matrix features, std::optional<double> variance, std::optional<double> length_scale,
                 const Vector& observations, const nb::object& source, double mean, const Vector& weights,
                 const nb::dict& settings) {
  Call call(settings);
  const Likelihood likelihood = likelihood_from(source);
  const RbfFit done = call.run([&] {
    const RbfProcess model(std::move(features), observations, likelihood,
                           {variance, length_scale, mean, weights});
    return fit(model, call.scheduler(model.graph()), call.options(model.graph()));
  });
  std::vector<RbfComponent> components;
  for (const auto& own : done.components)
    components.emplace_back(own.weight, own.variance, own.length_scale, own.noise, as_rows(own.sites));
  return put(call.summary(done), "_components", components, "leave_one_out", done.leave_one_out, "fitted",
             as_dictionary(done.fitted));
}

nb::dict predict_rbf(Matrix features, double mean, const nb::object& likelihood,
                     const std::vector<RbfComponent>& components, const Matrix& rows) {
  RbfPosterior posterior{std::move(features), mean, likelihood_from(likelihood)};
  for (const auto& [weight, variance, length_scale, noise, sites] : components)
    posterior.components.push_back({weight, variance, length_scale, noise, as_sites(sites)});
  return as_dictionary(without_gil([&] { return posterior.predict(rows); }));
}

nb::dict fit_process(Matrix kernel, const Vector& observations, const nb::object& source, double mean,
                     const Vector& weights, const nb::dict& settings) {
  Call call(settings);
  const Likelihood likelihood = likelihood_from(source);
  GaussianProcessFit done = call.run([&] {
    const GaussianProcess model(std::move(kernel), observations, likelihood, {mean, weights});
    return fit(model, call.scheduler(model.graph()), call.options(model.graph()));
  });
  const nb::dict answer = put(call.summary(done), "sites", as_rows(done.sites), "leave_one_out",
                              done.leave_one_out, "fitted", as_dictionary(done.fitted));
  answer["posterior"] = nb::cast(static_cast<GaussianProcessPosterior&&>(done));
  return answer;
}

nb::dict smooth_series(const Matrix& transition, const Matrix& process_noise, const Matrix& observation,
                       const std::optional<std::pair<Vector, Matrix>>& start,
                       const std::vector<std::pair<std::string, std::vector<std::size_t>>>& unknown,
                       const Matrix& observations, const nb::object& source, const nb::dict& settings) {
  Call call(settings);
  const Likelihood likelihood = likelihood_from(source);
  const Smoothing done = call.run([&] {
    StateSpace space{transition, process_noise, observation};
    if (start) space.start = {start->first, start->second};
    for (const auto& [name, elements] : unknown) space.unknown.push_back({name, elements});
    const SmoothingModel model(space, observations, likelihood);
    return smooth(model, call.scheduler(model.graph()), call.options(model.graph()));
  });
  nb::list signals;
  for (const Prediction& signal : done.signals) signals.append(as_dictionary(signal));
  return put(call.summary(done), "mean", done.mean, "covariance", done.covariance, "signals", signals);
}

}  // namespace

void bind_latent(nb::module_& module) {
  const nb::arg given;
  module.def("regress", regress);
  module.def("categories_of", categories_of);
  module.def("gaussian_process", fit_process);
  module.def("smooth", smooth_series, given, given, given, nb::arg().none(), given, given, given, given);
  module.def("rbf_process", fit_rbf, given, nb::arg().none(), nb::arg().none(), given, given, given, given,
             given);
  module.def("predict_rbf", predict_rbf);
  module.def("rbf_kernel",
             [](const Matrix& rows, const Matrix& columns, double variance, double length_scale) {
               return without_gil([&] { return rbf_kernel(rows, columns, variance, length_scale); });
             });
  module.def("sample",
             [](const Vector& mean, const Matrix& covariance, std::size_t count, std::uint64_t seed) {
               return without_gil([&] { return sample({mean, covariance}, count, seed); });
             });

  nb::class_<RegressionPosterior>(module, "RegressionPosterior")
      .def("__init__",
           [](RegressionPosterior* self, const Vector& mean, const Matrix& covariance,
              const nb::object& likelihood, double noise, Flag intercept, const Matrix& root,
              const Vector& variances) {
             new (self) RegressionPosterior{
                 {mean, covariance}, likelihood_from(likelihood), intercept, root, variances};
             if (self->likelihood.with_noise && noise > 0)
               self->likelihood = self->likelihood.with_noise(noise);
           })
      .def("feature_count", &RegressionPosterior::feature_count)
      .def("predict",
           [](const RegressionPosterior& self, nb::handle matrix) {
             const detail::AnyMatrix<double> features = any_matrix<double>(matrix);
             return as_dictionary(without_gil(
                 [&] { return std::visit([&](const auto& rows) { return self.predict(rows); }, features); }));
           })
      .def("predict_joint", [](const RegressionPosterior& self, const Matrix& features) {
        return as_pair(without_gil([&] { return self.predict_joint(features); }));
      });

  using Process = GaussianProcessPosterior;
  nb::class_<Process>(module, "GaussianProcessPosterior")
      .def("__init__",
           [](Process* self, const Matrix& kernel, double mean, const Matrix& sites,
              const nb::object& likelihood) {
             new (self) Process(kernel, mean, as_sites(sites), likelihood_from(likelihood));
           })
      .def("predict",
           [](const Process& self, const Matrix& cross, const Vector& variances) {
             return as_dictionary(without_gil([&] { return self.predict(cross, variances); }));
           })
      .def("predict_joint",
           [](const Process& self, const Matrix& cross, const Matrix& kernel) {
             return as_pair(without_gil([&] { return self.predict_joint(cross, kernel); }));
           })
      .def("kernel_gradient",
           [](const Process& self) { return without_gil([&] { return self.kernel_gradient(); }); });
}

}  // namespace cavity::python
