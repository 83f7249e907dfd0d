#include "json/json.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <set>
#include <vector>

#include "cavity/io/file_error.hpp"
#include "limits.hpp"
#include "text/cells.hpp"
#include "text/lines.hpp"

namespace cavity::detail {
namespace {

/// A first pass that builds nothing, and so can refuse before memory or stack run out.
class Inspector final : public nlohmann::json_sax<Json> {
 public:
  explicit Inspector(std::string_view source) : source_(source) {}

  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(number_integer_t /*value*/) override { return true; }
  bool number_unsigned(number_unsigned_t /*value*/) override { return true; }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return true; }
  bool string(string_t& /*value*/) override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }
  bool start_object(std::size_t /*size*/) override { return open(); }
  bool start_array(std::size_t /*size*/) override { return open(); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(string_t& name) override {
    if (!keys_.back().insert(name).second)
      fail(fmt::format("an object has the key {} twice", detail::quoted(name)));
    if (keys_.back().size() > most_keys) fail(fmt::format("an object has over {} keys", most_keys));
    return true;
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const Json::exception& error) override {
    const std::string_view text = error.what();
    fail(fmt::format("it is not valid JSON: {}", text.substr(text.find(']') + 2, 300)));
  }

 private:
  static constexpr std::size_t most_keys = 1000;

  bool open() {
    if (std::ssize(keys_) == deepest_json) fail(fmt::format("it is nested over {} deep", deepest_json));
    keys_.emplace_back();
    return true;
  }
  bool close() {
    keys_.pop_back();
    return true;
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw FileError(fmt::format("{}: {}", source_, cause));
  }

  std::string_view source_;
  std::vector<std::set<std::string>> keys_;
};

}  // namespace

Json read_json(const std::string& path) {
  InputFile file(path);
  file.require_memory(std::min<double>(static_cast<double>(file.remaining().value_or(0)), largest_json) * 8);
  Lines lines(file);
  std::string text;
  for (std::string line; lines.next(line);) {
    text.append(line).append(1, '\n');
    if (text.size() + file.remaining().value_or(0) > largest_json)
      file.fail(fmt::format("it is over {} bytes", largest_json));
  }
  return parse_json(text, path);
}

Json parse_json(const std::string& text, std::string_view source) {
  Inspector inspector(source);
  Json::sax_parse(text, &inspector, Json::input_format_t::json, true, true);
  return Json::parse(text, nullptr, true, true);
}

std::string dump(const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); }

std::string printable(std::string_view name) {
  auto text = Json::parse(dump(name)).get<std::string>();
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' '; }, ' ');
  for (const char* non_character : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"})
    boost::replace_all(text, non_character, " ");
  return text;
}

}  // namespace cavity::detail
