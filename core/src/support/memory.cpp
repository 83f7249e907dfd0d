#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <thread>

#include "cavity/core/detail/parallel_for.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/core/error.hpp"

namespace cavity::detail {
namespace {

/// Less than this is not worth the system calls.
constexpr double always_fits = 16e6;

/// The bytes that the process may still map, under `ulimit -v` and `ulimit -d`.
double address_room() {
  double room = std::numeric_limits<double>::infinity();
  // Each limit, with the column of statm that counts the pages in use.
  for (const auto& [resource, column] : {std::pair(RLIMIT_AS, 0), std::pair(RLIMIT_DATA, 5)}) {
    rlimit own{};
    if (getrlimit(resource, &own) != 0 || own.rlim_cur == RLIM_INFINITY) continue;
    std::array<double, 6> pages{};
    std::ifstream usage("/proc/self/statm");
    for (double& count : pages) usage >> count;
    const double used = pages.at(column) * static_cast<double>(sysconf(_SC_PAGESIZE));
    room = std::min(room, static_cast<double>(own.rlim_cur) - used);
  }
  return room;
}

}  // namespace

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

int affordable_threads(int threads) {
  // A stack, an arena of malloc and two buffers of OpenBLAS. Refused those, OpenMP exits and OpenBLAS tries
  // for ever.
  constexpr double bytes_per_thread = 350e6;
  static const double processors = std::max(std::thread::hardware_concurrency(), 1U);
  if (threads <= 1) return threads;
  return std::min(threads, static_cast<int>(std::clamp(address_room() / bytes_per_thread, 1.0, processors)));
}

void require_memory(std::string_view where, std::string_view what, double bytes) {
  if (bytes < always_fits) return;
  const double limit = memory_limit();
  if (bytes <= limit) return;
  throw InvalidArgument(fmt::format("{}: {} would need {:.3g} GB of memory, but there are {:.3g}", where,
                                    what, bytes / 1e9, limit / 1e9));
}

}  // namespace cavity::detail
