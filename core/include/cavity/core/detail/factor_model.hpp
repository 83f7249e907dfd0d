#pragma once

#include <array>
#include <limits>
#include <memory>
#include <optional>
#include <ranges>
#include <span>
#include <typeinfo>
#include <utility>

#include "cavity/core/detail/factor_forms.hpp"
#include "cavity/core/detail/name_of.hpp"
#include "cavity/core/detail/numbers.hpp"
#include "cavity/core/variable.hpp"

namespace cavity {
class Result;
}

namespace cavity::detail {

/// Which of the functions in joining.hpp a factor has.
enum class Joining : std::uint8_t { none, rows, table, jointly };

/// What a built-in factor may say of itself, in traits(), about how it is best run.
struct Traits {
  /// How many numbers its state carries from one sweep to the next, besides the cavities.
  std::size_t memory = 0;

  /// Its rows are sparse, and so worth joining by themselves at up to this many operations a sweep.
  double worth_joining = 0;

  /// It has several variables, and begins at its own moments as a factor on one does.
  bool is_prior = false;

  /// Its state works afresh after any change, so its updates should come together.
  bool wants_batches = false;

  /// On more variables than this it has no table.
  std::size_t table_variables = std::numeric_limits<std::size_t>::max();

  /// Its first variable picks among components. From the slot `first` on come so many `sets` of variables,
  /// each with one for every component.
  struct Components {
    std::size_t first = 0;
    std::size_t sets = 0;
  };
  std::optional<Components> components{};

  /// It stays the same if its first two variables both change sign.
  bool is_bilinear = false;

  /// Its last variable is a function of the others, and it has tilted_naturally().
  bool defines_last = false;

  bool joins_alone() const { return worth_joining > 0; }

  /// Unless it is joined it then passes messages along its rows' entries.
  bool is_loopy() const { return joins_alone() && memory > 0; }
};

/// The one interface through which the engine sees every form of factor.
class FactorBase {
 public:
  virtual ~FactorBase() = default;

  virtual std::string_view name() const = 0;
  virtual const std::type_info& type() const = 0;
  virtual bool is_exact() const = 0;
  virtual bool is_scalar() const = 0;
  virtual Traits traits() const = 0;
  virtual std::shared_ptr<FactorBase> clone() const = 0;

  /// Makes the factor anew in its place, from one of the same type. Every factor compiles this, so it must
  /// not assign: a vector of what cannot be assigned says that it can.
  virtual void remake(const FactorBase& from) = 0;

  virtual void check(std::span<const VariableType> variables) const = 0;

  /// Writes the starting site that the factor declares, if it declares one.
  virtual void start(MutableParameters out) const = 0;

  /// Null for a factor that keeps no state. With a state, the engine uses that instead of the next three.
  virtual std::unique_ptr<FactorState> make_state() const = 0;
  virtual Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const = 0;
  virtual bool normalises(const Messages& cavities, MutableParameters scratch) const = 0;
  virtual std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const = 0;

  virtual std::optional<Tilted> tilted(const Gaussian& cavity) const = 0;

  /// Nothing unless the factor has a log_density().
  virtual std::optional<double> log_density(double x) const = 0;

  /// For power EP: the fraction of the factor that tilted() takes, and the whole of it.
  virtual double fraction() const = 0;
  virtual const FactorBase& whole() const = 0;

  /// For learning. parameter() throws InvalidArgument if there is no such one.
  virtual std::span<const std::string_view> learnable() const = 0;
  /// The name of each number in turn, first the learnable ones and then the declared keys, and empty after
  /// the last.
  virtual std::string_view key(std::size_t which) const = 0;
  virtual double& parameter(std::size_t which, std::size_t component) = 0;
  virtual Statistic statistic(std::size_t which, std::size_t component, const Messages& cavities) const = 0;
  virtual void revalidate() const = 0;

  /// If its last variable is a precision: the factor without it, with that as the number of the key
  /// "precision".
  virtual std::shared_ptr<FactorBase> given_precision(double precision) const = 0;

  /// For the plan. A factor that `learns` a parameter can join only if it can do so there too.
  virtual Joining joining(bool learns) const = 0;
  virtual void as_rows(GaussianRows& rows) const = 0;
  virtual Statistic row_statistic(std::size_t which, std::size_t component, const RowBelief* rows,
                                  std::size_t count) const = 0;
  virtual std::span<const double> as_table(std::size_t variables) const = 0;
  virtual bool tilted_jointly(const JointBelief& cavity, JointTilted& out) const = 0;

  /// The same under a VectorGaussian's parameters, which may be improper. The cavity is scaled to one at the
  /// tilted mean, as in Tilted::anchored().
  virtual bool tilted_naturally(Parameters cavity, JointTilted& out) const = 0;

  /// Adds to a result the caveat and the warnings of the runs that the factor holds within it.
  virtual void add_doubts(FactorId id, Result& result) const = 0;
};

/// send() and log_normaliser() of a factor in the joint form, under independent cavities.
Outcome send_marginal(const FactorBase& factor, std::size_t slot, const Messages& cavities,
                      MutableParameters out);
std::optional<double> joint_log_normaliser(const FactorBase& factor, const Messages& cavities,
                                           const Messages& beliefs);

/// `families` has one entry for each variable, or one for them all if `repeated`.
void check_families(std::span<const VariableType> variables, std::span<const FamilyInfo* const> families,
                    bool repeated);
[[noreturn]] void throw_not_scalar(std::string_view name);
[[noreturn]] void throw_wrong_shape(std::string_view name, std::size_t given, std::size_t needed);
[[noreturn]] void throw_not_learnable(std::string_view name, std::size_t which);

/// Why a closed form gave nothing: it waits if a cavity is still flat.
Outcome outcome_of_failure(const Messages& cavities);

template <class F>
class FactorModel final : public FactorBase {
 public:
  explicit FactorModel(F factor) : factor_(std::move(factor)) { FactorModel::revalidate(); }

  const F& factor() const { return factor_; }
  F& factor() { return factor_; }

  std::string_view name() const override { return name_of(factor_); }
  const std::type_info& type() const override { return typeid(F); }
  bool is_scalar() const override { return ScalarForm<F>; }
  std::shared_ptr<FactorBase> clone() const override { return std::make_shared<FactorModel>(*this); }

  void remake(const FactorBase& from) override {
    [&](F twin) noexcept {
      std::destroy_at(&factor_);
      std::construct_at(&factor_, std::move(twin));
    }(static_cast<const FactorModel&>(from).factor_);
  }

  bool is_exact() const override {
    if constexpr (requires { factor_.is_exact(); }) {
      return factor_.is_exact();
    } else {
      return Exact<F>;
    }
  }

  Traits traits() const override {
    if constexpr (requires {
                    { factor_.traits() } -> std::same_as<Traits>;
                  }) {
      return factor_.traits();
    } else {
      return {};
    }
  }

  void check([[maybe_unused]] std::span<const VariableType> variables) const override {
    if constexpr (FixedArity<F>) {
      [&]<class... Fs>(std::tuple<Fs...>*) {
        check_families(variables, std::array{&family_info<Fs>...}, false);
      }(static_cast<typename FamiliesOf<F>::type*>(nullptr));
    } else if constexpr (OneFamily<F>) {
      check_families(variables, std::array{&family_info<typename F::Family>}, true);
    }
    if constexpr (requires { factor_.check(variables); }) factor_.check(variables);
  }

  void start([[maybe_unused]] MutableParameters out) const override {
    if constexpr (requires { factor_.start(); }) write(factor_.start(), out);
  }

  std::unique_ptr<FactorState> make_state() const override {
    if constexpr (StatefulForm<F>) {
      return factor_.make_state();
    } else {
      return nullptr;
    }
  }

  Outcome send([[maybe_unused]] std::size_t slot, [[maybe_unused]] const Messages& cavities,
               [[maybe_unused]] MutableParameters out) const override {
    static_assert(!Exact<F> || InPlaceForm<F> || StatefulForm<F>,
                  "an exact factor needs send() or make_state()");
    if constexpr (InPlaceForm<F>) {
      return factor_.send(slot, cavities, out);
    } else if constexpr (ScalarForm<F>) {
      const auto moments = tilted(cavities.get<Gaussian>(0));
      if (!moments) return outcome_of_failure(cavities);
      store(moments->belief(), out);
      return Outcome::sent;
    } else if constexpr (ProjectionForm<F>) {
      const auto projection = project(cavities);
      if (!projection) return outcome_of_failure(cavities);
      std::size_t index = 0;
      std::apply([&](const auto&... belief) { ((index++ == slot ? write(belief, out) : void()), ...); },
                 projection->beliefs);
      return Outcome::sent;
    } else if constexpr (JointForm<F>) {
      return send_marginal(*this, slot, cavities, out);
    } else {
      return Outcome::waiting;
    }
  }

  bool normalises(const Messages& cavities, [[maybe_unused]] MutableParameters scratch) const override {
    if constexpr (requires { factor_.normalises(Gaussian{}); }) {
      return factor_.normalises(cavities.get<Gaussian>(0));
    } else {
      return send(0, cavities, scratch.first(cavities[0].size())) != Outcome::improper;
    }
  }

  std::optional<double> log_normaliser([[maybe_unused]] const Messages& cavities,
                                       [[maybe_unused]] const Messages& beliefs) const override {
    if constexpr (InPlaceForm<F>) {
      return factor_.log_normaliser(cavities, beliefs);
    } else if constexpr (ScalarForm<F>) {
      const auto cavity = cavities.get<Gaussian>(0);
      const auto moments = tilted(cavity);
      if (!moments) return std::nullopt;
      return moments->log_mass() + cavity.log_ratio(moments->mean(), beliefs.get<Gaussian>(0).mean());
    } else if constexpr (ProjectionForm<F>) {
      return rescale(project(cavities), cavities, beliefs);
    } else if constexpr (JointForm<F>) {
      return joint_log_normaliser(*this, cavities, beliefs);
    } else {
      return std::nullopt;
    }
  }

  std::optional<Tilted> tilted([[maybe_unused]] const Gaussian& cavity) const override {
    if constexpr (ScalarForm<F>) {
      return factor_.tilted(cavity);
    } else {
      throw_not_scalar(name());
    }
  }

  std::optional<double> log_density([[maybe_unused]] double x) const override {
    if constexpr (requires { factor_.log_density(x); }) {
      if constexpr (requires { factor_.covers(x); }) {
        if (!factor_.covers(x)) return -std::numeric_limits<double>::infinity();
      }
      return factor_.log_density(x);
    } else {
      return std::nullopt;
    }
  }

  double fraction() const override {
    if constexpr (Fractional<F>) {
      return factor_.power;
    } else {
      return 1;
    }
  }

  const FactorBase& whole() const override {
    if constexpr (Fractional<F>) {
      return factor_.factor.model();
    } else {
      return *this;
    }
  }

  std::span<const std::string_view> learnable() const override {
    if constexpr (Learnable<F>) {
      return F::learnable;
    } else {
      return {};
    }
  }

  std::string_view key(std::size_t which) const override {
    std::size_t index = learnable().size();
    std::string_view found = which < index ? learnable()[which] : std::string_view();
    for_each_real_key(factor_, [&](std::string_view key, const auto& /*member*/) {
      if (index++ == which) found = key;
    });
    if constexpr (Wraps<F>) return which < index ? found : factor_.factor.model().key(which - index);
    return found;
  }

  std::shared_ptr<FactorBase> given_precision([[maybe_unused]] double precision) const override {
    if constexpr (requires { factor_.given_precision(precision); }) {
      return std::make_shared<FactorModel>(factor_.given_precision(precision));
    } else {
      return nullptr;
    }
  }

  double& parameter(std::size_t which, [[maybe_unused]] std::size_t component) override {
    if constexpr (Learnable<F>) {
      if (which < F::learnable.size())
        return factor_.parameter(static_cast<typename F::Learn>(which), component);
    }
    std::size_t index = learnable().size();
    double* found = nullptr;
    for_each_real_key(factor_, [&](std::string_view /*key*/, auto& member) {
      if (index++ == which) found = &number_in(member, component);
    });
    if constexpr (Wraps<F>) {
      if (found == nullptr) return factor_.factor.own_model().parameter(which - index, component);
    }
    if (found == nullptr) throw_not_learnable(name(), which);
    return *found;
  }

  Statistic statistic([[maybe_unused]] std::size_t which, [[maybe_unused]] std::size_t component,
                      [[maybe_unused]] const Messages& cavities) const override {
    if constexpr (requires { &F::statistic; }) {
      return factor_.statistic(static_cast<typename F::Learn>(which), component, cavities);
    } else {
      return {};
    }
  }

  void revalidate() const override {
    if constexpr (Wraps<F>) factor_.factor.model().revalidate();
    if constexpr (requires { factor_.validate(); }) factor_.validate();
  }

  Joining joining(bool learns) const override {
    if (learns && !LearnsFromRows<F>) return Joining::none;
    if (!is_exact()) return JointForm<F> && !learns ? Joining::jointly : Joining::none;
    if (HasRows<F>) return Joining::rows;
    return HasTable<F> ? Joining::table : Joining::none;
  }

  void as_rows([[maybe_unused]] GaussianRows& rows) const override {
    if constexpr (HasRows<F>) factor_.as_rows(rows);
  }

  Statistic row_statistic([[maybe_unused]] std::size_t which, [[maybe_unused]] std::size_t component,
                          [[maybe_unused]] const RowBelief* rows,
                          [[maybe_unused]] std::size_t count) const override {
    if constexpr (LearnsFromRows<F>) {
      return factor_.row_statistic(static_cast<typename F::Learn>(which), component, {rows, count});
    } else {
      return {};
    }
  }

  std::span<const double> as_table([[maybe_unused]] std::size_t variables) const override {
    if constexpr (requires { factor_.as_table(variables); }) {
      return factor_.as_table(variables);
    } else if constexpr (HasTable<F>) {
      static_assert(std::ranges::borrowed_range<decltype(factor_.as_table())>,
                    "as_table() must return a span of values that the factor keeps");
      return factor_.as_table();
    } else {
      return {};
    }
  }

  bool tilted_jointly([[maybe_unused]] const JointBelief& cavity,
                      [[maybe_unused]] JointTilted& out) const override {
    if constexpr (TakesMoments<F>) {
      return take(factor_.tilted_jointly(cavity), out);
    } else {
      return false;
    }
  }

  bool tilted_naturally([[maybe_unused]] Parameters cavity,
                        [[maybe_unused]] JointTilted& out) const override {
    if constexpr (TakesParameters<F>) {
      return take(factor_.tilted_naturally(cavity), out);
    } else {
      return false;
    }
  }

  void add_doubts([[maybe_unused]] FactorId id, [[maybe_unused]] Result& result) const override {
    if constexpr (requires { factor_.add_doubts(id, result); }) factor_.add_doubts(id, result);
  }

 private:
  template <class Answer>
  static bool take(std::optional<Answer> answer, Answer& out) {
    if (!answer) return false;
    out = std::move(*answer);
    return true;
  }

  template <Family V>
  void write(const V& message, MutableParameters out) const {
    if (parameter_count(message) != out.size())
      throw_wrong_shape(name(), parameter_count(message), out.size());
    store(message, out);
  }

  /// Each cavity goes to tilted() as the type that it asks for: the family's View, or a copy.
  auto project(const Messages& cavities) const {
    using Families = typename FamiliesOf<F>::type;
    using Arguments = decltype(cavity_types(&F::tilted));
    return [&]<std::size_t... slot>(std::index_sequence<slot...>) {
      return factor_.tilted(
          std::tuple_element_t<slot, Arguments>(cavities.get<std::tuple_element_t<slot, Families>>(slot))...);
    }(std::make_index_sequence<std::tuple_size_v<Families>>{});
  }

  /// From normalised cavities to cavities scaled about the beliefs.
  template <class... Fs>
  static std::optional<double> rescale(const std::optional<Projection<Fs...>>& projection,
                                       const Messages& cavities, const Messages& beliefs) {
    if (!projection) return std::nullopt;
    double total = projection->log_normaliser;
    std::size_t slot = 0;
    for (const FamilyInfo* family : {&family_info<Fs>...}) {
      if (!family->is_proper(cavities[slot])) return std::nullopt;
      total += family->log_partition_about(cavities[slot], beliefs[slot]);
      ++slot;
    }
    return total;
  }

  F factor_;
};

/// `model` must hold an F.
template <class F>
F& factor_in(FactorBase& model) {
  return static_cast<FactorModel<F>&>(model).factor();
}

/// Into the same place, and the same storage if F can be assigned. Both models must hold an F.
template <class F>
void copy_factor(const FactorBase& from, FactorBase& to) {
  if constexpr (std::is_copy_assignable_v<F>) {
    factor_in<F>(to) = static_cast<const FactorModel<F>&>(from).factor();
  } else {
    to.remake(from);
  }
}

}  // namespace cavity::detail
