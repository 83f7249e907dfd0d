#include "text/separator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "text/number.hpp"
#include "text/sample.hpp"

namespace cavity::detail {
namespace {

/// Commas come late because they may be decimal marks, and blanks last because names hold them.
constexpr std::array candidates{'\t', ';', '|', ',', ' '};

constexpr Separator commas{','};
/// Where commas are decimal, semicolons part whatever else a row may hold.
constexpr Separator decimals{';'};

/// The first separator under which the most text reads as numbers.
char by_numbers(const Records& records, std::optional<char> decimal) {
  char best = ',';
  std::size_t best_score = 0;
  for (const char separator : candidates) {
    const Sample sample(records, separator, decimal);
    std::size_t score = 0;
    for (const Row& row : sample.rows) {
      for (const auto cell : row) {
        if (!is_number(cell, decimal)) continue;
        score += std::ranges::count_if(cell, [](unsigned char c) { return std::isalnum(c) != 0; });
      }
    }
    // The blank in a title such as "Run 7" does not make a table.
    const bool splits =
        sample.widths.back() > 1 || 2 * std::ranges::count(sample.widths, 1U) < std::ssize(sample);
    if (score > best_score && (splits || separator == ',')) {
      best = separator;
      best_score = score;
    }
  }
  return best;
}

/// Whether some rows of data have a comma, and each of those is one number as a whole.
bool commas_are_within_numbers(const Sample& sample) {
  bool any = false;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if (sample.rows[i].size() == 1 || !sample.is_data(i)) continue;
    if (!is_number(trimmed(sample.records[i].text), sample.decimal)) return false;
    any = true;
  }
  return any;
}

/// One column with decimal commas looks like two of integers. A header, a row with no comma, a leading zero,
/// an exponent or a "-0" tells them apart.
Separator settle_lone_commas(const Sample& sample, Expect expect) {
  if (!commas_are_within_numbers(sample)) return commas;
  if (sample.decimal == ',') return decimals;
  bool decimal = false;
  bool any = false;
  bool named = false;
  bool may_be_thousands = true;
  std::size_t header_cells = 0;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const Row& row = sample.rows[i];
    if (!sample.is_data(i)) {
      if (any) return commas;
      header_cells = row.size();
      continue;
    }
    const std::string_view text = trimmed(sample.records[i].text);
    // ",5" is no number here, but the header that pandas writes, or a missing cell.
    if (row.size() > 2 || !is_number(text) || text.find('.') != npos || row[0].empty()) return commas;
    if (i > 0 && !sample.is_data(i - 1)) named = sample.is_under_name(i);
    any = any || row.size() == 2;
    may_be_thousands = may_be_thousands && (row.size() == 1 || row[1].size() == 3);
    decimal = decimal || row.size() == 1 || row[0] == "-0" || (row[1].size() > 1 && row[1].front() == '0') ||
              row[1].find_first_of("eE") != npos;
  }
  if (header_cells == 2 || (sample.decimal == '.' && !may_be_thousands)) return commas;
  const bool ragged_integers =
      std::ranges::all_of(sample.rows, [](const Row& row) { return row.size() == 1 || row[1].size() == 1; });
  if ((decimal && !ragged_integers) || (named && expect != Expect::matrix)) return decimals;
  return {',', named ? LoneCommas::named : LoneCommas::bare};
}

}  // namespace

std::string lone_commas(const std::string& file) {
  return fmt::format(
      "each row may be one number with a decimal comma, or two integers; give --decimal {0}comma for one, or "
      "--separator {0}comma for two",
      file.empty() ? "" : file + '=');
}

Separator find_separator(const Records& records, Expect expect, const Dialect& dialect) {
  // The rows of an array in brackets come with blanks between their numbers.
  if (dialect.separator) return {records.has_brackets() ? ' ' : *dialect.separator};
  if (records.declared_separator() != 0) return {records.declared_separator()};
  const auto among_numbers = [&] {
    const char best = by_numbers(records, dialect.decimal);
    return best == ',' ? settle_lone_commas({records, ',', dialect.decimal}, expect) : Separator{best};
  };
  if (expect != Expect::table) return among_numbers();
  // Numbers cannot decide among words, as in "May 2024,5". So it is the first that parts most rows alike.
  for (const char separator : candidates) {
    const Sample sample(records, separator, dialect.decimal);
    const std::size_t width = sample.usual_width;
    if (width < 2 || 2 * std::ranges::count(sample.widths, width) < std::ssize(sample)) continue;
    if (separator != ',' || width > 2) return {separator};
    const Separator numeric = among_numbers();
    return numeric.symbol == decimals.symbol ? Separator{} : Separator{',', numeric.doubt};
  }
  return {};
}

}  // namespace cavity::detail
