#pragma once

#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/core/joining.hpp"
#include "cavity/linalg/sparse.hpp"

namespace cavity::detail {

/// Π N(row·x; mean, variance).
struct Rows : SparseRows {
  std::vector<double> means;
  std::vector<double> variances;
};

inline std::span<const std::uint32_t> columns_of(const SparseRows& rows, std::size_t row) {
  return std::span(rows.columns).subspan(rows.begin[row], rows.begin[row + 1] - rows.begin[row]);
}

/// Calls use(column, value) along a row.
template <class Use>
void for_each_term(const SparseRows& rows, std::size_t row, const Use& use) {
  for (std::size_t k = rows.begin[row]; k < rows.begin[row + 1]; ++k) use(rows.columns[k], rows.values[k]);
}

/// The real numbers in a variable of one of the Gaussian families, and zero for any other family.
std::size_t coordinate_count(const VariableType& type);

/// Takes down the rows of factors, on coordinates that they share. It drops weights of zero.
class Equations final : public GaussianRows {
 public:
  explicit Equations(std::size_t given) : width(given) {}

  /// `columns` says which of the shared coordinates the factor's own are. It is left with the latent ones
  /// added. An error names the factor.
  void take(const Graph& graph, FactorId id, const FactorBase& factor, std::vector<std::uint32_t>& columns);

  Rows rows;
  std::size_t width;  ///< The coordinates given, and then the latent ones.
  double log_scale = 0;

 private:
  std::size_t coordinates() const override { return own_count_; }
  void add(std::span<const std::size_t> coordinates, std::span<const double> weights, double mean,
           double variance) override;
  void scale(double log_constant) override;
  std::size_t add_latent() override;

  std::vector<std::uint32_t>* columns_ = nullptr;
  std::size_t own_count_ = 0;
  std::vector<std::pair<std::uint32_t, double>> terms_;
};

bool has_equality(const Graph& graph, FactorId id);

}  // namespace cavity::detail
