#pragma once

#include <string>
#include <unordered_set>

#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {

/// The names met so far, to find those that may be slips: "leeds" after "Leeds", or 7.0 after 7.
class Spellings {
 public:
  /// Whether the name is new, but easily confused with an earlier one.
  bool is_near_another(const std::string& name) {
    if (!names_.insert(name).second) return false;
    const std::optional<Number> number = parse_number(name);
    return !(number ? values_.insert(number->value).second : likenesses_.insert(likeness(name)).second);
  }

 private:
  std::unordered_set<std::string> names_;
  std::unordered_set<std::string> likenesses_;
  std::unordered_set<double> values_;
};

}  // namespace cavity::detail
