#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cavity/io/dialect.hpp"
#include "cavity/io/file_error.hpp"
#include "cavity/models/likelihood.hpp"
#include "cavity/models/ratings.hpp"

/// Delimited text with named columns. Names match in any letter case. `notes` say what was skipped or
/// assumed.
namespace cavity {

/// Of day, month and year, in dates such as 01/02/2024. It is needed only where a column can be read in two
/// ways.
enum class DateOrder : std::uint8_t { dmy, mdy, ymd };

struct DatasetColumns {
  /// By default the last column.
  std::string response{};

  /// By default all the others that hold numbers, but for row labels.
  std::vector<std::string> features{};

  std::string weights{};

  /// For a response of two words, the one that counts as 1.
  std::string positive{};

  /// Those of Censoring. With `up_to`, a missing cell there or in the response is an open end.
  std::string up_to{};
  std::string event{};
};

struct Dataset {
  Matrix features;
  std::vector<std::string> feature_names;
  Vector observations;
  Vector weights;
  std::vector<std::string> notes;
  Censoring censoring{};

  /// Under an ordinal or softmax likelihood the observations count these from 0. They are the likelihood's
  /// own, or else the response's different values, sorted.
  std::vector<std::string> labels{};
};

/// An observation that the likelihood cannot give is refused with its line.
Dataset read_dataset(const std::string& path, const Likelihood& likelihood,
                     const DatasetColumns& columns = {}, const Dialect& dialect = {});

/// These features alone, as for prediction. A file without a header must have just them, in order.
Dataset read_features(const std::string& path, const std::vector<std::string>& names,
                      const Dialect& dialect = {});

struct Series {
  Vector observations;              ///< NaN where a cell is missing.
  std::vector<std::string> labels;  ///< From a column of dates or times, if there is one.
  std::vector<std::string> notes;
};

/// One step in each row. `column` is by default the last one of numbers, but for the time.
Series read_series(const std::string& path, const Likelihood& likelihood, const std::string& column = {},
                   std::optional<DateOrder> order = {}, const Dialect& dialect = {});

struct MatchFile {
  /// Dates become days since 1970.
  std::vector<Match> matches;

  /// Each match's time as the file writes it. Empty if it has no such column.
  std::vector<std::string> times;

  std::vector<std::string> notes;
};

/// docs/ratings.md gives the layouts.
MatchFile read_matches(const std::string& path, std::optional<DateOrder> order = {},
                       const Dialect& dialect = {});

/// "Ann + Bob" is a team of two.
Team parse_team(std::string_view text);

}  // namespace cavity
