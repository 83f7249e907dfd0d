#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <fstream>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/error.hpp"

namespace cavity::detail {
namespace {

/// Less than this is not worth the system calls.
constexpr double always_fits = 16e6;

double memory_limit() {
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (rlimit own{}; getrlimit(RLIMIT_AS, &own) == 0)
    limit = std::min(limit, static_cast<double>(own.rlim_cur));
  for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double bytes = 0; std::ifstream(path) >> bytes) limit = std::min(limit, bytes);
  }
  const char* setting = std::getenv("CAVITY_MEMORY_LIMIT");
  const std::string_view text = setting != nullptr ? setting : "";
  if (text.empty()) return limit;
  std::size_t megabytes = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), megabytes).ptr != text.data() + text.size()) {
    throw InvalidArgument(
        fmt::format("CAVITY_MEMORY_LIMIT is '{}', but must be a whole number of megabytes", text));
  }
  return std::min(limit, 1e6 * static_cast<double>(megabytes));
}

}  // namespace

void require_memory(std::string_view where, std::string_view what, double bytes) {
  if (bytes < always_fits) return;
  const double limit = memory_limit();
  if (bytes <= limit) return;
  throw InvalidArgument(fmt::format("{}: {} would need {:.3g} GB of memory, but there are {:.3g}", where,
                                    what, bytes / 1e9, limit / 1e9));
}

}  // namespace cavity::detail
