#pragma once

#include <memory>

#include "cavity/core/scheduler.hpp"

namespace cavity::detail {

/// A scheduler that has been prepared for a graph, and can be copied with its state.
struct Schedule {
  Schedule(Scheduler given, const Topology& topology) : scheduler(std::move(given)) {
    if (scheduler.remembers()) prepared_for = std::make_shared<Topology>(topology);
    scheduler.prepare(prepared_for ? *prepared_for : topology);
  }

  /// A scheduler may hold on to its topology, and a snapshot can take it beyond the life of its engine.
  std::shared_ptr<const Topology> prepared_for;
  Scheduler scheduler;
};

}  // namespace cavity::detail
