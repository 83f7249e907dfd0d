#include "input_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <system_error>

#include "cavity/core/detail/require.hpp"
#include "cavity/io/file_error.hpp"
#include "limits.hpp"

namespace cavity::detail {

InputFile::InputFile(std::string path) : path_(std::move(path)), file_(std::fopen(path_.c_str(), "rb")) {
  if (!file_) fail("cannot open it: " + std::generic_category().message(errno));
  std::error_code error;
  const auto size = std::filesystem::file_size(path_, error);
  if (!error) size_ = size;
  if (size_ > largest_file) fail(fmt::format("it is over {} bytes", largest_file));
}

std::optional<std::size_t> InputFile::remaining() const {
  return size_ && *size_ >= taken_ ? std::optional(*size_ - taken_) : std::nullopt;
}

std::string_view InputFile::peek(std::size_t count) {
  if (buffer_.size() - position_ < count) {
    buffer_.erase(0, position_);
    position_ = 0;
    const std::size_t held = buffer_.size();
    buffer_.resize(count);
    buffer_.resize(held + std::fread(buffer_.data() + held, 1, count - held, file_.get()));
    if (std::ferror(file_.get()) != 0) fail("cannot read it: " + std::generic_category().message(errno));
  }
  return std::string_view(buffer_).substr(position_, count);
}

std::string_view InputFile::take(std::size_t count) {
  const std::string_view bytes = peek(count);
  position_ += bytes.size();
  taken_ += bytes.size();
  return bytes;
}

void InputFile::skip(std::size_t count) {
  while (count > 0 && !peek(1).empty()) count -= take(std::min<std::size_t>(count, 1 << 16)).size();
}

void InputFile::require_memory(double bytes) const { detail::require_memory(path_, "reading it", bytes); }

void InputFile::fail(std::string_view cause) const { throw FileError(fmt::format("{}: {}", path_, cause)); }

}  // namespace cavity::detail
