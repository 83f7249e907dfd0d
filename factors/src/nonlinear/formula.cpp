#include "nonlinear/formula.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "cavity/core/detail/special.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "cavity/core/error.hpp"
#include "nonlinear/lattice.hpp"

namespace cavity::detail {
namespace {

constexpr int deepest_formula = 200;

constexpr std::array<std::pair<std::string_view, double (*)(double)>, 15> named_functions{{
    {"abs", [](double x) { return std::abs(x); }},
    {"atan", [](double x) { return std::atan(x); }},
    {"cos", [](double x) { return std::cos(x); }},
    {"cosh", [](double x) { return std::cosh(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"expm1", [](double x) { return std::expm1(x); }},
    {"log", [](double x) { return std::log(x); }},
    {"log1p", [](double x) { return std::log1p(x); }},
    {"logistic", [](double x) { return 1 / (1 + std::exp(-x)); }},
    {"normal_cdf", normal_cdf},
    {"sin", [](double x) { return std::sin(x); }},
    {"sinh", [](double x) { return std::sinh(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"tan", [](double x) { return std::tan(x); }},
    {"tanh", [](double x) { return std::tanh(x); }},
}};

}  // namespace

/// By recursive descent. A power binds most tightly, and to the right, so −x1^2 is negative.
class Formula::Parser {
 public:
  Parser(Formula& formula, std::string_view text) : formula_(formula), text_(text), rest_(text) {}

  void parse() {
    for (bool goes_on = true; goes_on; goes_on = takes(",")) {
      sum();
      ++formula_.outputs_;
    }
    if (!rest_.empty()) fail("an operator is missing");
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw InvalidArgument(
        fmt::format("function: at character {} of the formula, {}", text_.size() - rest_.size() + 1, cause));
  }

  bool takes(std::string_view sign) {
    rest_.remove_prefix(std::min(rest_.size(), rest_.find_first_not_of(" \t\r\n")));
    const bool is_there = rest_.starts_with(sign);
    if (is_there) rest_.remove_prefix(sign.size());
    return is_there;
  }

  void operand(void (Parser::*parse_it)(), double (*binary)(double, double)) {
    (this->*parse_it)();
    formula_.steps_.push_back({.binary = binary});
  }

  void sum() {
    for (product();;) {
      if (takes("+")) {
        operand(&Parser::product, [](double a, double b) { return a + b; });
      } else if (takes("-")) {
        operand(&Parser::product, [](double a, double b) { return a - b; });
      } else {
        return;
      }
    }
  }

  void product() {
    for (power();;) {
      if (takes("*")) {
        operand(&Parser::power, [](double a, double b) { return a * b; });
      } else if (takes("/")) {
        operand(&Parser::power, [](double a, double b) { return a / b; });
      } else {
        return;
      }
    }
  }

  void power() {
    if (++depth_ > deepest_formula) fail(fmt::format("it is nested over {} deep", deepest_formula));
    if (takes("-")) {
      power();
      formula_.steps_.push_back({.unary = [](double x) { return -x; }});
    } else {
      atom();
      if (takes("^") || takes("**"))
        operand(&Parser::power, [](double a, double b) { return b == 2 ? a * a : std::pow(a, b); });
    }
    --depth_;
  }

  void bracketed() {
    if (!takes("(")) fail("an opening bracket is missing");
    sum();
    if (!takes(")")) fail("a closing bracket is missing");
  }

  void atom() {
    if (rest_.starts_with('(')) return bracketed();
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t\r\n+-*/^(),"));
    if (word.empty()) fail("a number, a variable or a function is missing");
    if (word.find_first_of("0123456789.") == 0) return formula_.steps_.push_back({.number = read<double>()});
    if (word.size() > 1 && word[0] == 'x' &&
        word.find_first_not_of("0123456789", 1) == std::string_view::npos) {
      rest_.remove_prefix(1);
      const auto number = read<Eigen::Index>();
      if (number < 1 || number > most_dimensions)
        fail(fmt::format("the variables must be x1 to x{}", most_dimensions));
      formula_.inputs_ = std::max<std::size_t>(formula_.inputs_, number);
      return formula_.steps_.push_back({.column = number - 1});
    }
    std::vector<std::string_view> names{"x1", "x2"};
    for (const auto& [name, function] : named_functions) {
      if (names.emplace_back(name) != word) continue;
      rest_.remove_prefix(word.size());
      bracketed();
      return formula_.steps_.push_back({.unary = function});
    }
    fail(unknown_name("name", word, names));
  }

  template <class Number>
  Number read() {
    Number number{};
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), number);
    if (error != std::errc()) fail("the number cannot be read");
    rest_.remove_prefix(end - rest_.data());
    return number;
  }

  Formula& formula_;
  std::string_view text_;
  std::string_view rest_;
  int depth_ = 0;
};

Formula::Formula(std::string_view text) { Parser(*this, text).parse(); }

Matrix Formula::operator()(const Matrix& points) const {
  std::vector<Vector> stack;
  for (const Step& step : steps_) {
    if (step.unary != nullptr) {
      for (double& value : stack.back()) value = step.unary(value);
    } else if (step.binary != nullptr) {
      Vector& left = stack[stack.size() - 2];
      for (Eigen::Index i = 0; i < left.size(); ++i) left[i] = step.binary(left[i], stack.back()[i]);
      stack.pop_back();
    } else if (step.column >= 0) {
      stack.emplace_back(points.col(step.column));
    } else {
      stack.emplace_back(Vector::Constant(points.rows(), step.number));
    }
  }
  Matrix values(points.rows(), stack.size());
  for (Eigen::Index j = 0; j < values.cols(); ++j) values.col(j) = stack[j];
  return values;
}

}  // namespace cavity::detail
