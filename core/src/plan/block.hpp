#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "plan/sets.hpp"

namespace cavity::detail {

/// Where a block finds its factors' present numbers.
using FactorSource = std::function<const FactorBase&(FactorId)>;

/// A set of exact factors that runs as one stateful factor. It has a slot for each variable of the set, and
/// then one for each joint site. It solves for all of them at once, when it is next asked after a change.
class JoinedBlock : public FactorState {
 public:
  /// The graph and the source must outlive the block. Its cavities start flat, and analyse() must follow.
  static std::unique_ptr<JoinedBlock> of(const Graph& graph, Set set, const FactorSource& source);

  /// False if the block would cost more than it is worth or, if one `insists`, more memory than there is.
  /// Either way report() then gives the cost. The analysis is made again only if new numbers need another.
  bool analyse(bool insists);

  const Set& set() const { return set_; }
  const BlockReport& report() const { return report_; }
  std::size_t slot_of(VariableId variable) const;

  /// Says that a projecting factor will read this slot's message, which must then keep its digits even where
  /// it is slight beside the cavity.
  void sharpen(std::size_t slot) { is_sharp_[slot] = true; }

  /// A run that asks for fewer digits bears more rounding.
  void set_tolerance(double tolerance) { tolerance_ = tolerance; }

  /// Must follow a change to the numbers of one of its factors.
  void changed() { is_read_ = is_solved_ = is_known_proper_ = false; }

  void reset(const Messages& cavities) final;
  void receive(std::size_t slot, Parameters cavity) final;
  bool receive_all(const Messages& cavities) final;
  Outcome send(std::size_t slot, MutableParameters out) final;

  /// Whether the joint belief normalises. The functions below need that, but for fault(), which says why not.
  bool is_proper();
  virtual std::string fault() = 0;

  /// For learning.
  virtual Statistic statistic_of(const Binding& /*binding*/) { return {}; }

  /// A row for each draw. `seed` fixes them.
  virtual Matrix draw(std::span<const VariableId> variables, std::size_t count, std::uint64_t seed) = 0;

  Messages cavities() const { return {cavities_.data(), offsets_}; }

 protected:
  JoinedBlock(const Graph& graph, Set set, const FactorSource& source);

  /// Takes the factors' numbers, and analyses them unless the last analysis still serves. It writes the cost
  /// in the report, and gives false if that passes `bytes`, or the block's own limit on work unless one
  /// `insists`.
  virtual bool read(bool insists, double bytes) = 0;

  /// Writes every slot's message. False if the joint belief does not normalise. A `trial` is a step from a
  /// state that did, which may be refused without the greatest effort.
  virtual bool solve(bool trial, MutableParameters messages) = 0;

  /// Reads again, insisting. It throws if memory forbids.
  void reread();

  /// The slots of the variables of the set's factor number `index`.
  std::span<const std::uint32_t> slots_of(std::size_t index) const {
    return std::span(member_slots_)
        .subspan(member_begin_[index], member_begin_[index + 1] - member_begin_[index]);
  }

  const Graph& graph_;
  const FactorSource& source_;
  Set set_;
  BlockReport report_;
  double tolerance_ = 0;
  std::vector<std::size_t> offsets_{0};
  std::vector<bool> is_sharp_;

 private:
  std::vector<std::uint32_t> member_slots_;
  std::vector<std::size_t> member_begin_{0};
  std::vector<double> cavities_;
  std::vector<double> cavities_before_;
  std::vector<double> messages_;
  bool is_read_ = false;
  bool is_solved_ = false;
  bool is_proper_ = false;
  bool is_known_proper_ = false;  ///< After a refusal, which spares solving the old cavities again.
};

/// "the 12 factors on a, b and 3 more".
std::string describe(const Graph& graph, const Set& set);

/// Throws InvalidArgument, for a block that memory cannot hold.
[[noreturn]] void refuse_block(const Graph& graph, const JoinedBlock& block);

}  // namespace cavity::detail
