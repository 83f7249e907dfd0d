#include "plan/discrete/live_states.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "cavity/core/detail/interruption.hpp"

namespace cavity::detail {
namespace {

class StateSieve {
 public:
  explicit StateSieve(const Messages& unary) : first_{0} {
    for (std::size_t variable = 0; variable < unary.size(); ++variable) {
      for (const double weight : unary[variable]) marks_.push_back(std::isinf(weight) ? dead : live);
      first_.push_back(marks_.size());
    }
  }

  /// Rules out the states that the table does not support, and calls `changed` for their variables.
  void sift(const DiscreteTable& table, FunctionRef<void(std::uint32_t)> changed) {
    mark_supported(table.variables, table.values.data(), 0);
    for (const auto variable : table.variables) {
      bool lost = false;
      for (Mark& mark : marks(variable)) {
        lost = lost || mark == live;
        mark = mark == supported ? live : dead;
      }
      if (lost) changed(variable);
    }
  }

  std::optional<IndexLists> lists() {
    IndexLists result;
    for (std::uint32_t variable = 0; variable + 1 < first_.size(); ++variable) {
      const auto own = marks(variable);
      for (std::uint32_t state = 0; state < own.size(); ++state) {
        if (own[state] == live) result.add(state);
      }
      result.close();
      if (result[variable].empty()) return std::nullopt;
    }
    return result;
  }

 private:
  enum Mark : std::uint8_t { dead, live, supported };

  std::span<Mark> marks(std::uint32_t variable) {
    return {marks_.data() + first_[variable], first_[variable + 1] - first_[variable]};
  }

  /// `row` numbers the states of the variables before `rest`. True if a positive entry was found.
  bool mark_supported(IndexLists::List rest, const double* values, std::size_t row) {
    if (rest.empty()) return values[row] > 0;
    const auto own = marks(rest.front());
    bool any = false;
    for (std::size_t state = 0; state < own.size(); ++state) {
      if (own[state] == dead || !mark_supported(rest.subspan(1), values, row * own.size() + state)) continue;
      own[state] = supported;
      any = true;
    }
    return any;
  }

  std::vector<std::size_t> first_;
  std::vector<Mark> marks_;
};

}  // namespace

std::optional<IndexLists> live_states(std::span<const DiscreteTable> tables, const Messages& unary) {
  // A table without a zero rules nothing out.
  IndexLists scopes;
  std::deque<std::uint32_t> queue;
  std::vector<bool> queued(tables.size());
  for (std::uint32_t table = 0; table < tables.size(); ++table) {
    queued[table] = std::ranges::find(tables[table].values, 0.0) != tables[table].values.end();
    scopes.append(queued[table] ? tables[table].variables : IndexLists::List{});
    if (queued[table]) queue.push_back(table);
  }
  const IndexLists tables_of = scopes.transposed(unary.size());
  StateSieve sieve(unary);
  for (; !queue.empty(); queue.pop_front()) {
    check_interruption();
    sieve.sift(tables[queue.front()], [&](std::uint32_t variable) {
      for (const auto table : tables_of[variable]) {
        if (!queued[table]) queue.push_back(table);
        queued[table] = true;
      }
    });
    queued[queue.front()] = false;
  }
  return sieve.lists();
}

}  // namespace cavity::detail
