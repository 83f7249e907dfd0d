#pragma once

#include <boost/core/demangle.hpp>
#include <functional>
#include <string>
#include <vector>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"
#include "json/fields.hpp"

namespace cavity::detail {

/// A Key without its types.
struct KeySpelling {
  std::string_view name;

  /// "real", "integer", "complex", "name", "text", "factor", "graphs", or "numbers" for a list or a matrix.
  std::string_view kind = "numbers";
  Absent absent = Absent::refused;
  Domain domain = Domain::finite;
  Start start{};

  /// The member's default. Null if that is empty.
  Json fallback{};
};

/// A built-in factor as the files, the Python package and the manual know it.
struct Spelling {
  std::string_view type;
  std::string class_name;
  std::string_view meaning;
  std::vector<KeySpelling> keys;
  bool is_exact = false;
  bool has_joint = false;

  /// One for each variable, or one for them all if `repeated`. Empty if the keys decide.
  std::vector<std::string_view> families{};
  bool repeated = false;

  std::function<AnyFactor(const Fields&)> read{};

  /// False if the factor is of another type, or holds code.
  std::function<bool(const AnyFactor&, Json&)> write{};
};

/// All the built-in factors.
const std::vector<Spelling>& spellings();

/// Null for an unknown type.
const Spelling* find_spelling(std::string_view type);

/// Adds what the type itself tells. `write` answers false for a factor that holds code.
template <class F>
Spelling spell(std::string_view meaning, std::vector<KeySpelling> keys, F (*read)(const Fields&),
               bool (*write)(const F&, Json&)) {
  const std::string qualified = boost::core::demangle(typeid(F).name());
  Spelling spelling{F::name, qualified.substr(qualified.rfind(':') + 1), meaning, std::move(keys), Exact<F>};
  spelling.has_joint = requires { &F::joint; };
  if constexpr (FixedArity<F>) {
    [&]<class... Fs>(std::tuple<Fs...>*) {
      spelling.families = std::vector<std::string_view>{Fs::name...};
    }(static_cast<typename FamiliesOf<F>::type*>(nullptr));
  } else if constexpr (OneFamily<F>) {
    spelling.families.push_back(F::Family::name);
    spelling.repeated = true;
  }
  spelling.read = read;
  spelling.write = [write](const AnyFactor& any, Json& object) {
    return any.get_if<F>() != nullptr && write(*any.get_if<F>(), object);
  };
  return spelling;
}

/// For the factors that are not plain structs, whose keys are their constructors' arguments.
Spelling spell_gaussian_likelihood();
Spelling spell_complex_likelihood();
Spelling spell_linear_predictor();
Spelling spell_spectral_likelihood();
Spelling spell_spectral_map();
Spelling spell_separable();
Spelling spell_shared_likelihood();
Spelling spell_function();
Spelling spell_gate();

}  // namespace cavity::detail
