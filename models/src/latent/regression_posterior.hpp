#pragma once

#include "cavity/models/regression.hpp"
#include "latent/features.hpp"

namespace cavity::detail {

/// The design has a column of ones if the posterior has an intercept.
Prediction predict_at(const RegressionPosterior& posterior, const Features& design);

}  // namespace cavity::detail
