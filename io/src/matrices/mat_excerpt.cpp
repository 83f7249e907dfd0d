#include "matrices/mat_excerpt.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <system_error>

namespace cavity::detail {

// Having delegated, it is destroyed, and its file removed, if it throws.
MatExcerpt::MatExcerpt(const std::string& source, const MatEntry& entry) : MatExcerpt() {
  InputFile file(source);
  const char* const chosen = std::getenv("TMPDIR");
  const std::string folder = chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
  const auto fail = [&] {
    file.fail(fmt::format("cannot copy {} to {}, from where it is read: {}; set TMPDIR to another folder",
                          entry.name, folder, std::generic_category().message(errno)));
  };
  std::string pattern = folder + "/cavity-XXXXXX";
  const int descriptor = mkstemp(pattern.data());
  if (descriptor < 0) fail();
  close(descriptor);
  path_ = pattern;

  std::ofstream copy(path_, std::ios::binary | std::ios::app);
  copy << file.take(mat_header_size);
  file.skip(entry.begin - file.taken());
  while (file.taken() < entry.end && !file.peek(1).empty())
    copy << file.take(std::min<std::size_t>(entry.end - file.taken(), 1 << 16));
  if (!copy.flush()) fail();
}

MatExcerpt::~MatExcerpt() {
  if (!path_.empty()) static_cast<void>(std::remove(path_.c_str()));
}

}  // namespace cavity::detail
