#pragma once

#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace cavity::detail {

/// The bytes of a file or a pipe, read once from front to back. Every failure throws FileError.
class InputFile {
 public:
  explicit InputFile(std::string path);

  const std::string& path() const { return path_; }

  std::size_t taken() const { return taken_; }

  /// The bytes not yet taken, if the file is a regular one.
  std::optional<std::size_t> remaining() const;

  /// Up to `count` bytes, and fewer only at the end. They are valid until the next call.
  std::string_view peek(std::size_t count);
  std::string_view take(std::size_t count);
  void skip(std::size_t count);

  /// Before reading it into that many bytes.
  void require_memory(double bytes) const;

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  struct Close {
    void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
  };

  std::string path_;
  std::unique_ptr<std::FILE, Close> file_;
  std::string buffer_;
  std::size_t position_ = 0;
  std::size_t taken_ = 0;
  std::optional<std::size_t> size_;
};

}  // namespace cavity::detail
