#include <numeric>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

/// One Gaussian cavity for each slot.
struct Cavities {
  Cavities(std::size_t size, const Gaussian& each) : values(size, each), offsets(size + 1) {
    for (std::size_t slot = 0; slot <= size; ++slot) offsets[slot] = 2 * slot;
  }

  Messages messages() const { return {&values.front().precision, offsets}; }

  std::vector<Gaussian> values;
  std::vector<std::size_t> offsets;
};

Gaussian sent_by(FactorState& state, std::size_t slot) {
  Gaussian sent;
  REQUIRE(state.send(slot, {&sent.precision, 2}) == Outcome::sent);
  return sent;
}

/// Calls `check` with a factor that starts in each algorithm, and the number of its slots.
template <class Check>
void for_each_dense_factor(const Check& check) {
  support::Draws draws(7);
  for (const int size : {6, 40}) {
    const Matrix matrix = draws.matrix(size, size / 2);
    const Matrix covariance = matrix.lazyProduct(matrix.transpose()) + Matrix::Identity(size, size);
    check(AnyFactor(GaussianLikelihood(matrix.transpose(), draws.vector(size / 2), 0.5)), size);
    check(AnyFactor(JointGaussian{draws.vector(size), covariance}), size);
    check(AnyFactor(LinearPredictor(matrix)), size + size / 2);
  }
  check(AnyFactor(GaussianLikelihood(draws.matrix(10, 260), draws.vector(10), 0.5)), 260);
}

}  // namespace

TEST_CASE("a dense factor's answer to a batch depends on its cavities, and not on what it was asked before") {
  for_each_dense_factor([](const AnyFactor& factor, std::size_t slots) {
    INFO(factor.name(), " over ", slots);
    Cavities proper(slots, {1, 0.5});
    proper.values[1].precision = -1e-3;
    Cavities improper = proper;
    improper.values[2].precision = -1e3;
    const auto asked = factor.model().make_state();
    asked->reset(proper.messages());
    const Gaussian before = sent_by(*asked, 0);
    const auto unasked = factor.model().make_state();
    unasked->reset(proper.messages());
    for (FactorState* state : {asked.get(), unasked.get()}) {
      CHECK_FALSE(state->receive_all(improper.messages()));
      CHECK(sent_by(*state, 0).distance(before) < 1e-9);
    }

    // A belief that does not normalise has nothing to lose.
    asked->receive(2, improper.messages()[2]);
    improper.values[2].precision = -2e3;
    CHECK(asked->receive_all(improper.messages()));
  });
}

TEST_CASE("a dense factor sends what a fresh one does, as its sweeps switch between algorithms") {
  for_each_dense_factor([](const AnyFactor& factor, std::size_t slots) {
    INFO(factor.name(), " over ", slots);
    support::Draws draws(8);
    Cavities cavities(slots, {1, 0});
    const auto state = factor.model().make_state();
    state->reset(cavities.messages());
    std::vector<std::uint32_t> order(slots);
    std::iota(order.begin(), order.end(), 0);
    for (const char sweep : std::string_view("ojopjo")) {  // In order, with jumps, or with previews.
      CAPTURE(sweep);
      state->plan(std::span(order).first(sweep == 'j' ? 0 : slots), sweep == 'p');
      for (const std::uint32_t next : order) {
        const std::size_t slot = sweep == 'j' ? draws.below(static_cast<int>(slots)) : next;
        sent_by(*state, slot);
        cavities.values[slot] = {draws.log_uniform(0.5, 50), draws.normal()};
        state->receive(slot, cavities.messages()[slot]);
      }
      const auto fresh = factor.model().make_state();
      fresh->reset(cavities.messages());
      CHECK(sent_by(*state, 3).distance(sent_by(*fresh, 3)) < 1e-9);
      CHECK(state->log_normaliser(cavities.messages()).value() ==
            support::near(fresh->log_normaliser(cavities.messages()).value(), 1e-9));
    }
  });
}
