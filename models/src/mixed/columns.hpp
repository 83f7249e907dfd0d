#pragma once

#include <optional>

#include "cavity/models/mixed.hpp"

namespace cavity::detail {

Eigen::Index row_count(const MixedDesign& design);
std::string feature_name(const MixedDesign& design, Eigen::Index column);

/// "county", or for a slope "floor|county".
std::string term_name(const std::string& group, const std::string& slope);

/// Refuses features and terms of the wrong length, and numbers that are not finite.
void check_columns(const MixedDesign& design, Eigen::Index rows);

struct FeatureScales {
  /// Zero if there is no intercept.
  Vector means;

  /// The mean of a feature that lies further from zero than it varies, which the graph's rows are measured
  /// from. It is zero for the others, whose zeros keep the rows short.
  Vector origins;

  /// The root mean square of what the other columns do not explain of each. A coefficient that moves the
  /// latent values by s is at most s over this, however the columns are shifted or correlated.
  Vector own_parts;

  /// The first column that those before it explain. If there is one, `own_parts` is empty.
  std::optional<Eigen::Index> dependent;
};

FeatureScales feature_scales(const Matrix& features, bool intercept);

}  // namespace cavity::detail
