#pragma once

#include <optional>

#include "cavity/core/result.hpp"
#include "cavity/models/likelihood.hpp"

/// The spreads that presets integrate out: their default priors, and the noise as one of them.
namespace cavity::detail {

/// A half-t, whose tail lets the data overrule its scale.
AnyFactor spread_prior(double scale);

/// A parameter above zero with that prior, or another. The search starts a little below the scale.
Parameter add_spread(Graph& graph, std::string name, double scale, const AnyFactor* prior = nullptr);

/// The standard deviation of the observations that are not NaN. Throws InvalidArgument if it is zero.
double deviation_of(std::string_view where, const Matrix& observations);

/// About how far the latent values behind these observations range, or lie from `centre` if that is given.
double latent_scale(std::string_view where, const Matrix& observations, const Likelihood& likelihood,
                    std::optional<double> centre = {});

/// The likelihood itself; or if its noise is unknown, with `factor` at a size that suits the observations.
Likelihood settled(std::string_view where, Likelihood likelihood, const Matrix& observations);

/// Has the parameter stand for the noise of a Gaussian, censored or Student-t reading.
void bind_noise(Graph& graph, FactorId id, Parameter noise);

/// The likelihood at one point of an integral.
Likelihood likelihood_at(const Result& at, const Likelihood& likelihood, std::optional<Parameter> noise);

}  // namespace cavity::detail
