#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "cavity/io/report.hpp"
#include "cavity/models/mixed.hpp"

namespace cavity::detail {

/// An answer as named tables and figures, for reports in a field's own words. NaN is written as undefined.
struct Sheet {
  struct Column {
    std::string name;
    std::variant<Vector, std::vector<int>, std::vector<std::string>> values;
  };
  struct Part {
    std::string name;
    std::vector<Column> columns;
  };

  std::vector<Part> tables;
  std::vector<std::pair<std::string, double>> figures{};

  /// For JSON, if the answer is that of many runs.
  std::optional<Status> status{};

  /// The tables hold the run's parameters. As text each has its name, and the parameters are not repeated.
  bool holds_parameters = false;
};

/// With how the run went, if there is one. CSV holds the last table alone.
std::string report(const Sheet& sheet, const Result* run, Format format);

/// The priors, the spreads, the fixed effects and, if wanted, each level's effect, with 95% intervals.
Sheet mixed_sheet(const MixedFit& fit, bool with_effects);

}  // namespace cavity::detail
