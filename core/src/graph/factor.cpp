#include "cavity/core/factor.hpp"

#include <fmt/format.h>

#include "cavity/core/error.hpp"

namespace cavity::detail {

void check_families(std::span<const VariableType> variables, std::span<const FamilyInfo* const> families,
                    bool repeated) {
  if (!repeated && variables.size() != families.size()) {
    throw InvalidGraph(fmt::format("it takes {} variable{}, but was given {}", families.size(),
                                   families.size() == 1 ? "" : "s", variables.size()));
  }
  for (std::size_t slot = 0; slot < variables.size(); ++slot) {
    const FamilyInfo& expected = *families[repeated ? 0 : slot];
    if (*variables[slot].family != expected) {
      throw InvalidGraph(fmt::format("variable {} of {} has family {}, but must have family {}", slot + 1,
                                     variables.size(), variables[slot].family->name, expected.name));
    }
  }
}

void throw_not_scalar(std::string_view name) {
  throw InvalidArgument(fmt::format("a {} factor is not a factor on one Gaussian variable", name));
}

void throw_wrong_shape(std::string_view name, std::size_t given, std::size_t needed) {
  throw InvalidArgument(fmt::format("a {} factor gave a message of {} parameters, but its variable needs {}",
                                    name, given, needed));
}

void throw_not_learnable(std::string_view name, std::size_t which) {
  throw InvalidArgument(fmt::format("a {} factor has no learnable parameter {}", name, which));
}

void throw_no_component(std::size_t component, std::size_t size) {
  throw InvalidArgument(
      fmt::format("component is {}, but the key holds {} number{}", component, size, size == 1 ? "" : "s"));
}

void throw_wrong_family(const FamilyInfo& held, const FamilyInfo& asked) {
  throw InvalidArgument(fmt::format("a message of family {} was read as family {}", held.name, asked.name));
}

Outcome outcome_of_failure(const Messages& cavities) {
  for (std::size_t slot = 0; slot < cavities.size(); ++slot) {
    if (is_flat(cavities[slot])) return Outcome::waiting;
  }
  return Outcome::improper;
}

}  // namespace cavity::detail
