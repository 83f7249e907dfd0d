#include "cavity/io/code_file.hpp"

#include <fmt/format.h>

#include <set>

#include "cavity/io/matrix_file.hpp"
#include "extension.hpp"
#include "limits.hpp"
#include "text/tokens.hpp"

namespace cavity {
namespace {

/// The sizes, the largest degrees, every degree, and then the ones column by column and again row by row,
/// counted from one. Zeros pad the lists, or do not.
Code read_alist(const std::string& path) {
  detail::Tokens tokens(path);
  constexpr std::array<std::string_view, 2> sides{"column", "row"};
  const std::array sizes{tokens.integer("an alist's number of columns", 2, detail::most_entries),
                         tokens.integer("an alist's number of rows", 1, detail::most_entries)};
  const std::array largest{tokens.integer("the largest degree of a column", 0, detail::most_entries),
                           tokens.integer("the largest degree of a row", 0, detail::most_entries)};
  std::array<std::vector<std::size_t>, 2> degrees;
  for (const std::size_t side : {0, 1}) {
    for (std::size_t k = 1; k <= sizes[side]; ++k)
      degrees[side].push_back(
          tokens.integer(fmt::format("the degree of {} {}", sides[side], k), 0, largest[side]));
  }
  std::vector<Eigen::Triplet<double>> entries;
  std::set<std::pair<std::size_t, std::size_t>> unconfirmed;
  for (const std::size_t side : {0, 1}) {
    for (std::size_t k = 1; k <= sizes[side]; ++k) {
      const std::string what = fmt::format("a {} of {} {}", sides[1 - side], sides[side], k);
      for (std::size_t left = degrees[side][k - 1]; left > 0;) {
        const std::size_t other = tokens.integer(what, 0, sizes[1 - side]);
        if (other == 0) continue;
        --left;
        if (side == 0 && !unconfirmed.emplace(other, k).second)
          tokens.fail(fmt::format("column {} lists row {} twice", k, other));
        if (side == 1 && unconfirmed.erase({k, other}) == 0)
          tokens.fail(fmt::format("row {} lists column {} more often than that column lists it", k, other));
        if (side == 1) entries.emplace_back(k - 1, other - 1, 1);
      }
    }
  }
  while (!tokens.at_end()) tokens.integer("what follows the last row", 0, 0);
  if (!unconfirmed.empty()) {
    const auto [row, column] = *unconfirmed.begin();
    throw FileError(fmt::format("{}: column {} lists row {}, which does not list it", path, column, row));
  }
  SparseMatrix parity(static_cast<Eigen::Index>(sizes[1]), static_cast<Eigen::Index>(sizes[0]));
  parity.setFromTriplets(entries.begin(), entries.end());
  return Code(parity);
}

}  // namespace

CodeFile read_code(const std::string& path, const Dialect& dialect) {
  const std::string extension = detail::extension_of(path);
  const std::set<std::string> matrices{".mtx", ".npy", ".mat", ".csv", ".tsv"};
  if (!matrices.contains(extension.substr(0, extension.find(':')))) return {read_alist(path)};
  const MatrixFile file = read_matrix(path, dialect, Storage::as_stored);
  if (file.is_complex()) throw FileError(path + ": it is complex, but must hold zeros and ones");
  try {
    return {file.sparse ? Code(*file.sparse) : Code(file.values), file.notes};
  } catch (const InvalidArgument& error) {
    throw FileError(fmt::format("{}: {}", path, error.what()));
  }
}

}  // namespace cavity
