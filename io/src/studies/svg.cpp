#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "cavity/io/study_file.hpp"
#include "json/json.hpp"

namespace cavity {
namespace {

constexpr double left = 70;
constexpr double right = 600;
constexpr double top = 45;
constexpr double bottom = 425;

/// Below this an error is the tolerance's or the arithmetic's, not the method's.
constexpr double lowest_db = -120;

/// Okabe and Ito's colours, which the colour-blind can tell apart. Lines that coincide differ in their
/// dashes.
constexpr std::array colours{"#999999", "#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#0072b2", "#d55e00"};
constexpr std::array dashes{"none", "7 4", "2 3"};

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : detail::printable(text)) {
    const bool special = c == '<' || c == '>' || c == '&';
    safe += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return safe;
}

std::string label(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format("<text x='{:.1f}' y='{:.1f}' text-anchor='{}'>{}</text>\n", x, y, anchor, escaped(text));
}

/// An axis that ends on round ticks.
struct Scale {
  double low;
  double high;
  double tick = 1;
  double from;
  double to;

  Scale(double least, double most, double start, double end) : low(least), high(most), from(start), to(end) {
    const double span = std::max(most - least, 1.0);
    const double decade = std::pow(10, std::floor(std::log10(span / 8)));
    for (const double multiple : {10, 5, 2, 1}) {
      if (span / (multiple * decade) <= 10) tick = multiple * decade;
    }
    low = std::floor(least / tick) * tick;
    high = std::max(std::ceil(most / tick) * tick, low + tick);
  }

  int ticks() const { return static_cast<int>(std::lround((high - low) / tick)); }
  double operator()(double value) const { return from + (to - from) * (value - low) / (high - low); }
};

const Figure& plotted(const StudyPoint& point) {
  return point.nmse_db ? *point.nmse_db : point.signal_nmse_db;
}

std::string axes(const StudyResult& result, const Scale& x, const Scale& y) {
  std::string svg;
  for (int k = 0; k <= x.ticks(); ++k) {
    const double at = x.low + k * x.tick;
    svg += fmt::format("<path d='M{:.1f} {}V{}' stroke='#e4e4e4'/>\n", x(at), top, bottom) +
           label(x(at), bottom + 18, "middle", fmt::format("{:g}", at));
  }
  for (int k = 0; k <= y.ticks(); ++k) {
    const double at = y.low + k * y.tick;
    svg += fmt::format("<path d='M{} {:.1f}H{}' stroke='#e4e4e4'/>\n", left, y(at), right) +
           label(left - 8, y(at) + 4, "end", fmt::format("{:g}", at));
  }
  const auto* against = result.points.front().nmse_db ? "the exact posterior mean" : "the signal";
  return svg + label((left + right) / 2, bottom + 40, "middle", "SNR (dB)") +
         label(left, top - 18, "start",
               fmt::format("{}: {} instances, with 95% bootstrap intervals", result.name, result.instances)) +
         "<g transform='rotate(-90)'>" +
         label(-(top + bottom) / 2, 22, "middle", fmt::format("NMSE against {} (dB)", against)) + "</g>\n";
}

std::string curve(const StudyResult& result, const std::string& method, std::size_t index, const Scale& x,
                  const Scale& y) {
  std::vector<const StudyPoint*> points;
  for (const StudyPoint& point : result.points) {
    if (point.method == method) points.push_back(&point);
  }
  std::ranges::sort(points, {}, &StudyPoint::snr);
  const bool featured = method == "auto" || method == "refined";
  const std::string_view colour = featured ? "#000000" : colours.at(index % colours.size());
  const std::string_view dash = dashes.at(featured ? method == "refined" : index % dashes.size());
  const std::string stroke = fmt::format("fill='none' stroke='{}' stroke-width='{}' stroke-dasharray='{}'",
                                         colour, featured ? 2.2 : 1.6, dash);
  std::string line;
  std::string marks;
  for (const StudyPoint* point : points) {
    const Figure& figure = plotted(*point);
    line += fmt::format("{:.1f},{:.1f} ", x(point->snr), y(figure.value));
    marks += fmt::format("M{0:.1f} {1:.1f}V{2:.1f}M{3:.1f} {4:.1f}h4", x(point->snr), y(figure.low),
                         y(figure.high), x(point->snr) - 2, y(figure.value));
  }
  const double legend = top + 10 + 20 * static_cast<double>(index);
  return fmt::format(
             "<g clip-path='url(#plot)'><path d='{}' stroke='{}' opacity='0.5'/><polyline points='{}' "
             "{}/></g>\n",
             marks, colour, line, stroke) +
         fmt::format("<path d='M{} {}h32' {}/>", right + 16, legend, stroke) +
         label(right + 54, legend + 4, "start", method);
}

}  // namespace

std::string to_svg(const StudyResult& result) {
  if (result.points.empty()) throw InvalidArgument("to_svg: the study has no points");
  std::vector<std::string> methods;
  std::vector<double> levels;
  std::size_t longest = 0;
  for (const StudyPoint& point : result.points) {
    if (std::ranges::find(methods, point.method) == methods.end()) methods.push_back(point.method);
    for (const double level : {plotted(point).low, plotted(point).high})
      levels.push_back(std::clamp(level, lowest_db, -lowest_db));
    longest = std::max(longest, point.method.size());
  }
  const auto [first, last] = std::ranges::minmax_element(result.points, {}, &StudyPoint::snr);
  const Scale x(first->snr, last->snr, left, right);
  const Scale y(std::ranges::min(levels), std::ranges::max(levels), bottom, top);

  std::string svg = fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='{0}' height='{1}' viewBox='0 0 {0} {1}' "
      "font-family='sans-serif' font-size='13'>\n"
      "<rect width='100%' height='100%' fill='white'/>\n<clipPath id='plot'><rect x='{2}' y='{3}' "
      "width='{4}' height='{5}'/></clipPath>\n",
      right + 64 + 7.5 * static_cast<double>(longest),
      std::max(bottom + 55, top + 20 * static_cast<double>(methods.size() + 1)), left - 3, top,
      right - left + 6, bottom - top);
  svg += axes(result, x, y);
  for (std::size_t k = 0; k < methods.size(); ++k) svg += curve(result, methods[k], k, x, y);
  return svg + "</svg>\n";
}

}  // namespace cavity
