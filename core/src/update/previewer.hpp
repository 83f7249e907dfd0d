#pragma once

#include <optional>
#include <vector>

#include "cavity/core/update.hpp"
#include "messages/network.hpp"

namespace cavity::detail {

/// Shows a policy what a site would do to the projecting factors near it, and changes no site.
class Previewer {
 public:
  using Test = FunctionRef<bool(const Neighbour&)>;

  /// Whether every neighbour must be tested, or those of a hub or a long factor only if their cavity may be
  /// improper.
  enum class Scope : std::uint8_t { all, at_risk };

  struct Question {
    Test test;
    Scope scope;
  };

  explicit Previewer(Network& network);

  /// Whether the test would hold for the neighbours with `site` on `edge`.
  bool holds(EdgeId edge, Parameters site, const Question& question);

 private:
  bool holds_beyond(EdgeId through, EdgeId origin, Parameters site, const Question& question);
  bool holds_around(EdgeId changed, Parameters site, FactorId origin, const Question& question);
  Messages cavities_with(EdgeId edge, EdgeId changed, Parameters site);
  bool holds_at(EdgeId edge, EdgeId changed, Parameters site, Test test);

  Network& network_;
  CavityWatch* watch_ = nullptr;  ///< Only a graph with a hub or a long factor needs one.

  /// What the factors would receive and send.
  EdgeArray cavities_;
  EdgeArray messages_;
  std::vector<double> scratch_;

  /// For each edge whose variable has just one other factor, which is projecting and has no other variable:
  /// that factor. Its cavity is the edge's own message.
  std::vector<std::optional<FactorId>> sole_neighbours_;
};

}  // namespace cavity::detail
