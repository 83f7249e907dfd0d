#include "mixed/columns.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/require_matrix.hpp"

namespace cavity::detail {

Eigen::Index row_count(const MixedDesign& design) {
  return design.terms.empty() ? design.features.rows() : std::ssize(design.terms.front().labels);
}

std::string feature_name(const MixedDesign& design, Eigen::Index column) {
  return design.feature_names.empty() ? fmt::format("x{}", column + 1) : design.feature_names[column];
}

std::string term_name(const std::string& group, const std::string& slope) {
  return slope.empty() ? group : slope + '|' + group;
}

void check_columns(const MixedDesign& design, Eigen::Index rows) {
  if (rows == 0) throw InvalidArgument("mixed: there are no rows");
  const auto column = [&](const std::string& name, const VectorView& values) {
    require_size("mixed", name, values.size(), rows, "one for each row");
    require("mixed", name, elements(values), Domain::finite);
  };
  if (!design.feature_names.empty()) {
    require_size("mixed", "feature_names", design.feature_names.size(), design.features.cols(),
                 "one for each column of features");
  }
  for (Eigen::Index j = 0; j < design.features.cols(); ++j)
    column(feature_name(design, j), design.features.col(j));
  for (const RandomTerm& term : design.terms) {
    require_size("mixed", term.group, term.labels.size(), rows, "a label for each row");
    if (!term.slope.empty()) column(term.slope, term.values);
    if (term.slope.empty() && term.values.size() > 0)
      throw InvalidArgument(
          fmt::format("mixed: a term of {} has values, but its slope has no name", term.group));
  }
}

/// With the centred features X = QR, the part of column j that the others do not explain has the length
/// 1 / |row j of R⁻¹|. Gram–Schmidt loses half as many digits as XᵀX would.
FeatureScales feature_scales(const Matrix& features, bool intercept) {
  const Eigen::Index count = features.cols();
  const double root = std::sqrt(static_cast<double>(features.rows()));
  FeatureScales scales{Vector::Zero(count), Vector::Zero(count)};
  Matrix basis = features;
  Matrix inverse = Matrix::Identity(count, count);
  for (Eigen::Index j = 0; j < count; ++j) {
    check_interruption();
    if (intercept) scales.means[j] = features.col(j).mean();
    basis.col(j).array() -= scales.means[j];
    const double whole = basis.col(j).norm();
    if (std::abs(scales.means[j]) * root > whole) scales.origins[j] = scales.means[j];
    if (scales.dependent) continue;
    for (Eigen::Index k = 0; k < j; ++k) {
      const double along = basis.col(k).dot(basis.col(j));
      basis.col(j) -= along * basis.col(k);
      inverse.col(j) -= along * inverse.col(k);
    }
    const double left = basis.col(j).norm();
    if (left <= 1e-9 * whole + 1e-13 * std::abs(scales.means[j]) * root) {
      scales.dependent = j;
      continue;
    }
    basis.col(j) /= left;
    inverse.col(j) /= left;
  }
  if (!scales.dependent) scales.own_parts = (root * inverse.rowwise().norm()).cwiseInverse();
  return scales;
}

}  // namespace cavity::detail
