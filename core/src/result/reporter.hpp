#pragma once

#include "cavity/core/result.hpp"
#include "run/run.hpp"

namespace cavity::detail {

/// Copies a run's answer out of its engine.
class Reporter {
 public:
  /// In the middle of a run the exact factors send once more for the answer, and their sites are then put
  /// back.
  static Result report(Network& network, Run& run, std::string_view schedule);

 private:
  static void copy_graph(const Network& network, const Run& run, Result& result);
  static void copy_messages(Network& network, Result& result);
  static void copy_plan(const Network& network, Result& result);
};

}  // namespace cavity::detail
