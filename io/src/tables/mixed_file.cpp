#include "cavity/io/mixed_file.hpp"

#include <fmt/format.h>

#include <array>
#include <map>

#include "tables/dataset.hpp"
#include "text/cells.hpp"
#include "text/spellings.hpp"

namespace cavity {
namespace {

/// Reads all of a design but its features, and remembers which columns that takes.
class GroupReader {
 public:
  GroupReader(detail::DataTable& table, const MixedColumns& mixed, bool is_fitted) : table_(table) {
    for (const std::string& group : mixed.groups) add_terms(group);
    const auto numbers = [&](const std::string& name) {
      if (name.empty() || (!is_fitted && !table.find({name}))) return Vector();
      taken.push_back(table.column(name));
      return Vector(table.numbers(std::array{taken.back()}));
    };
    design.offset = numbers(mixed.offset);
    design.exposure = numbers(mixed.exposure);
    design.trials = numbers(mixed.trials);
  }

  MixedDesign design;
  std::vector<std::size_t> taken;

 private:
  /// A column's own name may hold any of the signs.
  std::size_t find_sign(std::string_view text, std::string_view signs) const {
    return std::ranges::count(table_.names(), detail::trimmed(text)) > 0 ? std::string_view::npos
                                                                         : text.find_first_of(signs);
  }

  void add_terms(std::string_view text) {
    RandomTerm term{"", std::vector<std::string>(table_.rows())};
    if (const std::size_t bar = find_sign(text, "|"); bar != std::string_view::npos) {
      if (const std::string_view slope = detail::trimmed(text.substr(0, bar)); slope != "1") {
        const std::size_t column = table_.column(slope);
        term.slope = table_.names()[column];
        term.values = table_.numbers(std::array{column});
      }
      text.remove_prefix(bar + 1);
    }
    for (;;) {
      const std::size_t sign = find_sign(text, "/:");
      add_labels(table_.column(detail::trimmed(text.substr(0, sign))), term);
      if (sign == std::string_view::npos || text[sign] == '/') design.terms.push_back(term);
      if (sign == std::string_view::npos) return;
      text.remove_prefix(sign + 1);
    }
  }

  void add_labels(std::size_t column, RandomTerm& term) {
    taken.push_back(column);
    const char* const joint = term.group.empty() ? "" : ":";
    term.group += joint + table_.names()[column];
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const std::string label = table_.text(row, column);
      if (detail::is_missing(label))
        table_.fail(table_.place(row, column) + " is a missing value, but names a group");
      if (spellings_[column].is_near_another(label))
        table_.note(table_.place(row, column) +
                    " is spelt almost as another level is, but counts as its own");
      term.labels[row] += joint + label;
    }
  }

  detail::DataTable& table_;
  std::map<std::size_t, detail::Spellings> spellings_;
};

}  // namespace

MixedDataset read_mixed(const std::string& path, const Likelihood& likelihood, const DatasetColumns& columns,
                        const MixedColumns& mixed, const Dialect& dialect) {
  if (!columns.weights.empty())
    throw InvalidArgument("a mixed model takes no weights, but it takes trials or an exposure");
  detail::DataTable table(path, dialect);
  GroupReader groups(table, mixed, true);
  Dataset data =
      detail::dataset_in(table, mixed.trials.empty() ? &likelihood : nullptr, columns, groups.taken);
  groups.design.features = std::move(data.features);
  groups.design.feature_names = std::move(data.feature_names);
  return {std::move(groups.design), std::move(data.observations), table.take_notes(),
          std::move(data.censoring), std::move(data.labels)};
}

MixedDataset read_mixed_rows(const std::string& path, const std::vector<std::string>& features,
                             const MixedColumns& mixed, const Dialect& dialect) {
  detail::DataTable table(path, dialect);
  MixedDesign design = GroupReader(table, mixed, false).design;
  std::vector<std::size_t> columns(features.size());
  std::ranges::transform(features, columns.begin(),
                         [&](const std::string& name) { return table.column(name); });
  design.features = table.numbers(columns);
  design.feature_names = features;
  for (const std::string& name : {mixed.offset, mixed.exposure, mixed.trials}) {
    if (!name.empty() && !table.find({name}))
      table.note(
          fmt::format("it has no column {}, so the predictions are for one unit, with no offset", name));
  }
  return {.design = std::move(design), .notes = table.take_notes()};
}

}  // namespace cavity
