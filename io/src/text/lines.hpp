#pragma once

#include <string>

#include "input_file.hpp"

namespace cavity::detail {

/// The lines of a text file as UTF-8, whatever its line ends, from UTF-8, UTF-16 or Windows-1252. The
/// choice is by rule, because statistical detectors find too few words in a table of numbers and misread it.
class Lines {
 public:
  explicit Lines(InputFile& file);

  /// False at the end of the file.
  bool next(std::string& line);

  /// Of the last line read, from 1.
  std::size_t number() const { return number_; }

  /// The bytes of text above that line. UTF-16 counts as UTF-8 would.
  std::size_t offset() const { return offset_; }

  const InputFile& file() const { return file_; }

 private:
  bool refill();

  InputFile& file_;
  const char* utf16_ = nullptr;  ///< iconv's name for it, if the file is UTF-16.
  std::string buffer_;
  std::size_t position_ = 0;
  std::size_t number_ = 0;
  std::size_t offset_ = 0;
  std::size_t passed_ = 0;  ///< The bytes of all earlier buffers.
  bool after_return_ = false;
};

/// Whether the text begins so, in any of those encodings and in any letter case. It takes nothing from the
/// file.
bool begins_with(InputFile& file, std::string_view lower_case);

}  // namespace cavity::detail
