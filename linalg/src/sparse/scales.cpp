#include "sparse/scales.hpp"

namespace cavity::detail {

void BorderScales::tighten(std::size_t i, Guess guess) {
  const IndexSpan row = layout_.border(i);
  const double* e = &values_[layout_.pattern.begin[i]];
  const auto give = [&](std::size_t a, double variance) {
    // Along a chain that shrinks or grows at each step, the scales would leave the range of a double.
    const double scale = std::clamp(e[a] / variance * e[a], 1e-280, 1e280);
    if (scales[row[a]] == 0) {
      const IndexSpan others = layout_.short_borders_of[row[a]];
      pending_.insert(pending_.end(), others.begin(), others.end());
    }
    scales[row[a]] = std::max(scales[row[a]], scale);
  };
  std::size_t missing = 0;
  std::size_t loosest = 0;
  double largest = 0;
  double rest = scales[i];
  for (std::size_t a = 0; a < row.size(); ++a) {
    if (e[a] == 0) continue;
    if (scales[row[a]] == 0) {
      ++missing;
      continue;
    }
    const double variance = e[a] / scales[row[a]] * e[a];
    rest += std::min(variance, largest);
    if (variance > largest) loosest = a;
    largest = std::max(variance, largest);
  }
  if (missing == 0) {
    if (rest > 0 && rest < largest) give(loosest, rest);
    return;
  }
  const double total = rest + largest;
  if ((missing > 1 && guess == Guess::none) || (total == 0 && guess != Guess::any)) return;
  for (std::size_t a = 0; a < row.size(); ++a) {
    if (e[a] != 0 && scales[row[a]] == 0) give(a, total > 0 ? total : 1);
  }
}

/// Tightens a border, and then the short borders of each unknown that gets its first scale.
void BorderScales::spread(std::size_t i, Guess guess) {
  pending_.clear();
  tighten(i, guess);
  // NOLINTNEXTLINE(modernize-loop-convert): it grows meanwhile.
  for (std::size_t next = 0; next < pending_.size(); ++next) tighten(pending_[next], guess);
}

void BorderScales::find(std::span<const double> values) {
  values_ = values;
  const std::size_t n = layout_.unknowns;
  const std::size_t size = layout_.size();
  scales.resize(size);
  for (std::size_t i = 0; i < size; ++i) scales[i] = values[layout_.diagonal(i)];
  for (std::size_t i = n; i < size; ++i) spread(i, Guess::none);
  for (std::size_t i = size; i-- > n;) spread(i, Guess::none);
  const std::span<double> of_unknowns(scales.data(), n);
  for (const Guess guess : {Guess::from_others, Guess::any}) {
    if (std::ranges::find(of_unknowns, 0.0) == of_unknowns.end()) break;
    for (std::size_t i = n; i < size; ++i) spread(i, guess);
  }
  std::ranges::replace(of_unknowns, 0.0, 1.0);

  penalties.resize(layout_.short_borders);
  for (std::size_t r = 0; r < penalties.size(); ++r) {
    const double* e = &values[layout_.pattern.begin[n + r]];
    double variance = 0;
    for (const std::uint32_t j : layout_.border(n + r)) {
      variance += *e / scales[j] * *e;
      ++e;
    }
    penalties[r] = variance > 0 ? 1 / variance : 0;
  }
}

}  // namespace cavity::detail
