#include "tables/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <chrono>

#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

struct Field {
  int value;
  std::size_t digits;
};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; }

std::string_view take_while(std::string_view& text, bool (*test)(char)) {
  const std::string_view run = text.substr(0, std::ranges::find_if_not(text, test) - text.begin());
  text.remove_prefix(run.size());
  return run;
}

std::optional<Field> take_field(std::string_view& text) {
  const std::string_view digits = take_while(text, is_digit);
  Field field{0, digits.size()};
  if (digits.empty() || digits.size() > 8) return std::nullopt;
  std::from_chars(digits.data(), digits.data() + digits.size(), field.value);
  return field;
}

bool skip(std::string_view& text, char c) {
  const bool found = text.starts_with(c);
  if (found) text.remove_prefix(1);
  return found;
}

/// From 1, for a word that begins one of the names with at least three letters.
template <std::size_t size>
int place_among(const std::string& word, const std::array<std::string_view, size>& names) {
  const auto found =
      std::ranges::find_if(names, [&](auto name) { return word.size() >= 3 && name.starts_with(word); });
  return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

/// In minutes ahead of universal time, from "", "Z", "UTC", "+01:00" or "-0500".
std::optional<int> parse_zone(std::string_view text) {
  const std::string word = folded(take_while(text, is_letter));
  if (!word.empty() && word != "z" && word != "utc" && word != "gmt") return std::nullopt;
  if (text.empty()) return 0;
  const int sign = text.starts_with('-') ? -1 : 1;
  if (!skip(text, '+') && !skip(text, '-')) return std::nullopt;
  const auto hours = take_field(text);
  const auto minutes = skip(text, ':') ? take_field(text) : Field{0, 2};
  if (!hours || !minutes || !text.empty() || hours->digits > 4) return std::nullopt;
  return sign * (hours->digits > 2 ? hours->value / 100 * 60 + hours->value % 100
                                   : hours->value * 60 + minutes->value);
}

/// As a share of a day.
std::optional<double> parse_clock(std::string_view text) {
  const auto hour = take_field(text);
  const auto minute = skip(text, ':') ? take_field(text) : std::nullopt;
  const auto second = skip(text, ':') ? take_field(text) : Field{0, 2};
  if (!hour || !minute || !second || hour->value > 24 || minute->value > 59 || second->value > 60)
    return std::nullopt;
  double seconds = second->value;
  if (skip(text, '.') || skip(text, ','))
    seconds += parse_number("0." + std::string(take_while(text, is_digit))).value().value;
  text = trimmed(text);
  int hours = hour->value;
  if (const std::string half = folded(text.substr(0, 2)); half == "am" || half == "pm") {
    hours = hours % 12 + (half == "pm" ? 12 : 0);
    text = trimmed(text.substr(2));
  }
  const std::optional<int> zone = parse_zone(text);
  if (!zone) return std::nullopt;
  return ((hours * 60 + minute->value - *zone) * 60 + seconds) / 86400;
}

/// Year, month and day.
std::optional<std::array<Field, 3>> arrange(std::vector<Field> fields, int named_month, DateOrder order) {
  const Field first_day{1, 1};
  if (named_month > 0) {
    const Field month{named_month, 2};
    if (fields.size() == 1 && fields[0].digits == 4) return {{fields[0], month, first_day}};
    if (fields.size() != 2) return std::nullopt;
    return fields[0].digits == 4 ? std::array{fields[0], month, fields[1]}
                                 : std::array{fields[1], month, fields[0]};
  }
  if (fields.size() == 1 && fields[0].digits == 8) {
    return {{{{fields[0].value / 10000, 4}, {fields[0].value / 100 % 100, 2}, {fields[0].value % 100, 2}}}};
  }
  if (fields.size() == 2 && fields[0].digits == 4) fields.push_back(first_day);
  if (fields.size() != 3) return std::nullopt;
  if (fields[0].digits == 4 || order == DateOrder::ymd) return {{fields[0], fields[1], fields[2]}};
  return order == DateOrder::dmy ? std::array{fields[2], fields[1], fields[0]}
                                 : std::array{fields[2], fields[0], fields[1]};
}

std::optional<double> parse_day(std::string_view text, DateOrder order) {
  constexpr std::array<std::string_view, 12> months{"january",   "february", "march",    "april",
                                                    "may",       "june",     "july",     "august",
                                                    "september", "october",  "november", "december"};
  constexpr std::array<std::string_view, 7> weekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                     "friday", "saturday", "sunday"};
  constexpr std::array<std::string_view, 7> fillers{"st", "nd", "rd", "th", "t", "of", "at"};
  std::vector<Field> fields;
  int named_month = 0;
  while (!text.empty()) {
    if (is_digit(text.front())) {
      const auto field = take_field(text);
      if (!field) return std::nullopt;
      fields.push_back(*field);
    } else if (const std::string word = folded(take_while(text, is_letter)); word.empty()) {
      if (std::string_view(" -/.,").find(text.front()) == npos) return std::nullopt;
      text.remove_prefix(1);
    } else if (named_month == 0 && place_among(word, months) > 0) {
      named_month = place_among(word, months);
    } else if (place_among(word, weekdays) == 0 && std::ranges::find(fillers, word) == fillers.end()) {
      return std::nullopt;
    }
  }
  const auto arranged = arrange(std::move(fields), named_month, order);
  if (!arranged) return std::nullopt;
  const auto [year, month, day] = *arranged;
  if ((year.digits != 2 && year.digits != 4) || month.digits > 2 || day.digits > 2) return std::nullopt;
  const int century = year.digits == 4 ? 0 : 1900 + (year.value < 69 ? 100 : 0);
  const auto date = std::chrono::year(century + year.value) / month.value / day.value;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count();
}

/// The first day of a quarter, from "2024Q2", "2024-Q2" or "2024 Q2".
std::optional<double> parse_quarter(std::string_view text) {
  const auto year = take_field(text);
  if (!skip(text, '-')) skip(text, ' ');
  if (!year || year->digits != 4 || !skip(text, 'Q') || text.size() != 1 || text < "1" || text > "4")
    return std::nullopt;
  return parse_day(fmt::format("{:04}-{}", year->value, 3 * (text[0] - '1') + 1), DateOrder::ymd);
}

/// Such as 20240213, which pandas saves as 20240213.0 if its column has gaps.
bool is_compact_date(std::string_view cell) {
  return is_count(cell) && cell.substr(0, cell.find_first_of(".,")).size() == 8 &&
         parse_day(cell.substr(0, 8), DateOrder::ymd);
}

/// The dates up to the first that does not read.
std::vector<double> dates_under(const DataTable& table, std::size_t column, DateOrder order) {
  std::vector<double> days;
  while (days.size() < table.rows()) {
    const std::optional<double> day = parse_date(table.cell(days.size(), column), order);
    if (!day) break;
    days.push_back(*day);
  }
  return days;
}

}  // namespace

std::optional<double> parse_date(std::string_view text, DateOrder order) {
  if (is_compact_date(text)) text = text.substr(0, 8);
  if (const auto quarter = parse_quarter(text)) return quarter;
  std::size_t clock = text.find(':');
  while (clock != npos && clock > 0 && is_digit(text[clock - 1])) --clock;
  const std::optional<double> day = parse_day(text.substr(0, clock), order);
  const std::optional<double> share = clock == npos ? 0 : parse_clock(text.substr(clock));
  return day && share ? std::optional(*day + *share) : std::nullopt;
}

bool is_date(std::string_view text) {
  return parse_date(text, DateOrder::dmy) || parse_date(text, DateOrder::mdy) ||
         parse_date(text, DateOrder::ymd);
}

double share_of_times(const DataTable& table, std::size_t column) {
  double times = 0;
  for (std::size_t row = 0; row < table.rows(); ++row)
    times += is_number(table.cell(row, column)) || is_date(table.cell(row, column)) ? 1 : 0;
  return times / static_cast<double>(table.rows());
}

std::optional<std::size_t> find_dates(const DataTable& table) {
  for (std::size_t column = 0; column < table.names().size(); ++column) {
    const std::string& name = table.names()[column];
    const std::string word = folded(name);
    const auto mentions = [&](std::string_view part) { return word.find(part) != npos; };
    if (mentions("birth") || mentions("born") || word.ends_with("dob")) continue;
    // Without a telling name, an identifier may read as 20240213, a record as 10-2-11, and a season as
    // 2008-09.
    const std::string_view usual = table.cell(table.rows() / 2, column);
    const bool holds_dates = is_date(usual) && (mentions("date") || (usual.size() > 8 && !is_number(usual)));
    // Spreadsheets save a date as a count of days.
    const bool holds_days =
        name.ends_with("Date") || lowered(name).ends_with("_date") || lowered(name).ends_with(" date");
    if ((holds_dates || holds_days) && share_of_times(table, column) > 0.5) return column;
  }
  return std::nullopt;
}

std::optional<DateOrder> rising_order(const DataTable& table, std::size_t column) {
  for (const DateOrder order : {DateOrder::dmy, DateOrder::mdy, DateOrder::ymd}) {
    const std::vector<double> days = dates_under(table, column, order);
    if (days.size() == table.rows() && std::ranges::is_sorted(days)) return order;
  }
  return std::nullopt;
}

Vector read_times(DataTable& table, std::size_t column, std::optional<DateOrder> order) {
  // One slip among dates such as 20240213 must not turn them all into numbers.
  std::size_t compact = 0;
  for (std::size_t row = 0; row < table.rows(); ++row)
    compact += is_compact_date(table.cell(row, column)) ? 1 : 0;
  if (table.is_numeric(column) && 2 * compact <= table.rows()) return table.numbers(std::array{column});
  std::vector<double> best;
  for (const DateOrder tried : {DateOrder::dmy, DateOrder::mdy, DateOrder::ymd}) {
    if (order && tried != order) continue;
    std::vector<double> days = dates_under(table, column, tried);
    if (days.size() == table.rows() && best.size() == table.rows() && days != best) {
      const auto row = static_cast<std::size_t>(std::ranges::mismatch(days, best).in1 - days.begin());
      table.fail(table.place(row, column) +
                 " can be read in more than one way; give the order of the dates: --dates dmy, mdy or ymd");
    }
    if (days.size() > best.size()) best = std::move(days);
  }
  if (best.size() < table.rows()) {
    table.fail(table.place(best.size(), column) +
               (best.empty() ? " is not a date" : " is not a date, read as those above it are"));
  }
  return Eigen::Map<const Vector>(best.data(), std::ssize(best));
}

}  // namespace cavity::detail
