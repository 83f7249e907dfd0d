#include "dense/elimination.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require.hpp"

namespace cavity::detail {

void require_squares(std::string_view where, double count, std::size_t order) {
  const auto side = static_cast<double>(order);
  if (order > 256)
    require_memory(where, fmt::format("the matrices over its {} variables", order), 8 * count * side * side);
}

}  // namespace cavity::detail
