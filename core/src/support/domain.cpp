#include "cavity/core/detail/domain.hpp"

#include <fmt/format.h>

namespace cavity::detail {

void refuse_element(std::string_view where, std::string_view argument, std::size_t index, double value,
                    std::string_view requirement) {
  refuse(where, fmt::format("{}[{}]", argument, index), value, requirement);
}

}  // namespace cavity::detail
