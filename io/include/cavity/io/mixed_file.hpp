#pragma once

#include <string>
#include <vector>

#include "cavity/io/table_file.hpp"
#include "cavity/models/mixed.hpp"

namespace cavity {

/// The columns that a mixed model takes beside those of a regression. Only a slope's is also a feature by
/// default.
struct MixedColumns {
  /// "county" for an intercept in each of its levels, "floor|county" for a slope, "a:b" for each pair of two
  /// columns' levels, and "a/b" for both "a" and "a:b".
  std::vector<std::string> groups{};

  std::string offset{};
  std::string exposure{};
  std::string trials{};
};

struct MixedDataset {
  MixedDesign design;
  Vector observations{};
  std::vector<std::string> notes{};

  /// As in a Dataset.
  Censoring censoring{};
  std::vector<std::string> labels{};
};

MixedDataset read_mixed(const std::string& path, const Likelihood& likelihood, const DatasetColumns& columns,
                        const MixedColumns& mixed, const Dialect& dialect = {});

/// Rows to predict at, with these features. An offset, an exposure or trials may be left out.
MixedDataset read_mixed_rows(const std::string& path, const std::vector<std::string>& features,
                             const MixedColumns& mixed, const Dialect& dialect = {});

}  // namespace cavity
