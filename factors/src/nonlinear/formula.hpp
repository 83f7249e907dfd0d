#pragma once

#include <string_view>
#include <vector>

#include "cavity/core/matrix.hpp"

namespace cavity::detail {

/// A Function's text, as steps on a stack of columns.
class Formula {
 public:
  /// Throws InvalidArgument with the place of the fault.
  explicit Formula(std::string_view text);

  std::size_t inputs() const { return inputs_; }
  std::size_t outputs() const { return outputs_; }

  /// A row of values for each row of points.
  Matrix operator()(const Matrix& points) const;

 private:
  class Parser;

  /// It applies whichever function it has, or else pushes a column of the points, or else the number.
  struct Step {
    double (*unary)(double) = nullptr;
    double (*binary)(double, double) = nullptr;
    Eigen::Index column = -1;
    double number = 0;
  };

  std::vector<Step> steps_;
  std::size_t inputs_ = 0;
  std::size_t outputs_ = 0;
};

}  // namespace cavity::detail
