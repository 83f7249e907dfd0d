#include "cavity/core/update.hpp"

#include <fmt/format.h>

#include <array>

#include "cavity/core/error.hpp"

namespace cavity {

std::string_view to_string(Decision decision) {
  constexpr std::array names{"accepted", "constrained", "skipped", "rejected", "blocked", "exact", "waiting"};
  return names.at(static_cast<std::size_t>(decision));
}

void PendingUpdate::require_fit(const FamilyInfo& family, std::size_t count) const {
  if (family != cavity.family() || count != replacement_.size()) {
    throw InvalidArgument(
        fmt::format("a policy gave a {} site of {} parameters to variable {}, which needs a {} site of {}",
                    family.name, count, variable, cavity.family().name, replacement_.size()));
  }
}

}  // namespace cavity
