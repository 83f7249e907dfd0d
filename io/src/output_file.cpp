#include "cavity/io/detail/output_file.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

namespace cavity::detail {
namespace {

namespace fs = std::filesystem;

/// The part files that exist, where a signal handler can read them. The program has two at most.
std::array<std::atomic<const char*>, 8> part_files{};

void replace_part_file(const char* before, const char* after) {
  for (auto& slot : part_files) {
    if (const char* expected = before; slot.compare_exchange_strong(expected, after)) return;
  }
}

}  // namespace

std::string destination_of(const std::string& path) {
  constexpr int most_links = 40;
  std::error_code ignored;
  fs::path place = fs::absolute(path, ignored);
  for (int links = 0; links < most_links && fs::is_symlink(place, ignored); ++links)
    place = place.parent_path() / fs::read_symlink(place, ignored);
  const fs::path folder = fs::canonical(place.parent_path(), ignored);
  return (folder.empty() ? place : folder / place.filename()).string();
}

void remove_part_files() {
  for (const auto& slot : part_files) {
    if (const char* path = slot) unlink(path);
  }
}

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  std::error_code ignored;
  if (fs::exists(path_, ignored) && !fs::is_regular_file(path_, ignored)) {
    file_ = std::fopen(path_.c_str(), "wb");
    if (file_ == nullptr) fail();
    return;
  }
  target_ = destination_of(path_);
  part_ = fmt::format("{}.{}-{}.part", target_, getpid(), fmt::ptr(this));
  // Only a trial, so that even a program that is killed leaves nothing before it begins to write.
  open_part();
  discard();
}

OutputFile::~OutputFile() { discard(); }

void OutputFile::open_part() {
  replace_part_file(nullptr, part_.c_str());
  file_ = std::fopen(part_.c_str(), "wbx");
  if (file_ == nullptr) {
    replace_part_file(part_.c_str(), nullptr);
    fail();
  }
  std::error_code ignored;
  if (const fs::file_status old = fs::status(target_, ignored); fs::exists(old))
    fs::permissions(part_, old.permissions(), ignored);
}

void OutputFile::discard() {
  if (file_ != nullptr) static_cast<void>(std::fclose(std::exchange(file_, nullptr)));
  if (part_.empty()) return;
  unlink(part_.c_str());
  replace_part_file(part_.c_str(), nullptr);
}

void OutputFile::fail() const {
  throw FileError(fmt::format("{}: cannot write it: {}", path_, std::generic_category().message(errno)));
}

void OutputFile::write(std::string_view text) {
  if (is_committed_) throw FileError(path_ + ": it has already been committed");
  if (file_ == nullptr) open_part();
  if (std::fwrite(text.data(), 1, text.size(), file_) != text.size()) fail();
}

void OutputFile::commit() {
  write("");
  is_committed_ = true;
  if (std::fflush(file_) != 0 || (!part_.empty() && fsync(fileno(file_)) != 0 && errno != EINVAL)) fail();
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail();
  if (!part_.empty() && std::rename(part_.c_str(), target_.c_str()) != 0) fail();
  replace_part_file(part_.c_str(), nullptr);
}

}  // namespace cavity::detail
