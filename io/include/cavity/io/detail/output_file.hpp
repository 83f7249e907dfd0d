#pragma once

#include <cstdio>
#include <string>
#include <string_view>

#include "cavity/io/file_error.hpp"

namespace cavity::detail {

/// The absolute path that writing to `path` reaches, through any links, whether or not it exists yet.
std::string destination_of(const std::string& path);

/// For a signal handler that is about to end the program.
void remove_part_files();

/// A file that is written whole or not at all. The text goes to a part file beside it, which commit()
/// moves into place. A device or a pipe is written directly. Every failure throws FileError.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view text);
  void commit();

 private:
  void open_part();
  void discard();
  [[noreturn]] void fail() const;

  std::string path_;
  std::string target_;
  std::string part_;
  std::FILE* file_ = nullptr;
  bool is_committed_ = false;
};

}  // namespace cavity::detail
