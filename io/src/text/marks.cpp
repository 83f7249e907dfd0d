#include "text/marks.hpp"

#include <fmt/format.h>

#include <cmath>

#include "cavity/io/file_error.hpp"
#include "text/number.hpp"

namespace cavity::detail {

double NumberReader::read(std::string_view cell, double& real, FunctionRef<std::string()> place) {
  // With the marks exchanged, what follows holds for a given comma as it does for a given point.
  const auto number = decimal_ == ',' ? parse_complex(with_marks_exchanged(cell)) : parse_complex(cell);
  if (!number || !std::isfinite(number->value) || !std::isfinite(number->imaginary)) {
    const char* cause = number ? "is not finite" : "is not a number";
    throw FileError(
        fmt::format("{}: {} {}", path_, place(), !number && is_missing(cell) ? "is a missing value" : cause));
  }
  std::string& first_seen = first_with_mark_[static_cast<std::size_t>(number->mark)];
  if (first_seen.empty()) first_seen = place();
  if (number->mark == Mark::unsure) unsure_.push_back(&real);
  real = number->value;
  return number->imaginary;
}

void NumberReader::settle(std::vector<std::string>& notes) {
  const auto& [none, point, comma, unsure] = first_with_mark_;
  const char* const other = decimal_ == ',' ? "point" : "comma";
  if (decimal_ && !comma.empty())
    throw FileError(fmt::format("{}: {} has a decimal {}, which --decimal rules out", path_, comma, other));
  if (!point.empty() && !comma.empty()) {
    throw FileError(
        fmt::format("{}: it mixes decimal points ({}) and decimal commas ({}); if one of them groups "
                    "thousands, name the other with --decimal",
                    path_, point, comma));
  }
  if (!comma.empty()) notes.push_back(path_ + ": read commas as decimal marks");
  if (unsure.empty() || !comma.empty()) return;
  if (point.empty() && !decimal_) {
    throw FileError(fmt::format(
        "{}: {} may have a decimal comma or a thousands separator; give --decimal comma or --decimal point",
        path_, unsure));
  }
  notes.push_back(fmt::format("{}: read {}s as thousands separators", path_, other));
  for (double* value : unsure_) *value = std::round(1000 * *value);
}

}  // namespace cavity::detail
