#include "scalar/trapezoid.hpp"

#include <cstdlib>
#include <string_view>

namespace cavity::detail::trapezoid {

int lane_count() {
  int count = 2;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    count = __builtin_cpu_supports("avx512f") ? 8 : 4;
#endif
  const char* setting = std::getenv("CAVITY_LANES");
  const std::string_view asked = setting != nullptr ? setting : "";
  return asked == "2" ? 2 : asked == "4" ? std::min(count, 4) : count;
}

}  // namespace cavity::detail::trapezoid
