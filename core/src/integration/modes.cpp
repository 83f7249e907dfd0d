#include "integration/modes.hpp"

#include <algorithm>
#include <array>

#include "cavity/linalg/blas.hpp"

namespace cavity::detail {
namespace {

using Eigen::Index;

/// On a bounded axis, where a unit is a factor of e: the longest difference, Newton step, and step of a
/// search.
constexpr double longest_probe = 1.5;
constexpr double longest_step = 3;
constexpr double ray_step = 2;

/// A mode this far below the highest has no weight.
constexpr double weightless = 10;

/// Newton's method, by differences over about one standard deviation along each column of a basis, which it
/// keeps white.
class Climb {
 public:
  Climb(Runs& runs, const Vector& start, const Mover::Place* from)
      : runs_(runs), basis_(Matrix::Zero(runs.size(), runs.size())) {
    static_cast<Point&>(mode_) = runs.run(start, from, mode_.messages);
    for (Index j = 0; j < runs.size(); ++j) {
      const Axis& axis = runs.axes()[j];
      const double spread = axis.prior_quantile(0.75) - axis.prior_quantile(0.25);
      basis_(j, j) =
          std::min(0.3 * spread, axis.is_bounded() ? 0.3 : 0.3 * std::abs(start[j]) + 1e-3 * spread);
    }
  }

  Mode finish() && {
    constexpr int most_steps = 60;
    for (int k = 0; k < most_steps && mode_.has_weight() && !mode_.settled; ++k) step();
    mode_.root = basis_.lazyProduct(basis_.transpose());
    if (!blas::cholesky(block(mode_.root), runs_.size()))
      mode_.root = Vector(basis_.rowwise().norm()).asDiagonal();
    mode_.root.triangularView<Eigen::StrictlyUpper>().setZero();
    return std::move(mode_);
  }

 private:
  /// The most that a move goes along a bounded axis.
  double length(const Vector& move) const {
    double longest = 0;
    for (Index j = 0; j < move.size(); ++j)
      longest = std::max(longest, runs_.axes()[j].is_bounded() ? std::abs(move[j]) : 0);
    return longest;
  }

  /// The slope, and the curvature with its sign turned. False, with a shorter basis, if a run failed.
  bool probe(Vector& slope, Matrix& curvature) {
    const Index size = runs_.size();
    std::vector<Point> points;
    for (Index j = 0; j < size; ++j) {
      for (const double side : {1, -1}) points.push_back({mode_.place + side * basis_.col(j)});
    }
    for (Index j = 0; is_near_ && j < size; ++j) {
      for (Index i = 0; i < j; ++i) points.push_back({mode_.place + basis_.col(i) + basis_.col(j)});
    }
    runs_.run(points, 1, &mode_.messages);
    const auto rise = [&](Index k) { return points[k].log_posterior - mode_.log_posterior; };
    for (Index j = 0, pair = 2 * size; j < size; ++j) {
      slope[j] = (rise(2 * j) - rise(2 * j + 1)) / 2;
      curvature(j, j) = -rise(2 * j) - rise(2 * j + 1);
      for (Index i = 0; is_near_ && i < j; ++i)
        curvature(i, j) = curvature(j, i) = rise(2 * i) + rise(2 * j) - rise(pair++);
    }
    if (curvature.allFinite()) return true;
    for (Index j = 0; j < size; ++j) basis_.col(j) /= curvature.col(j).allFinite() ? 1 : 4;
    return false;
  }

  bool try_move(const Vector& move) {
    Mover::Place messages;
    Point point = runs_.run(mode_.place + move, &mode_.messages, messages);
    if (!(point.log_posterior > mode_.log_posterior)) return false;
    static_cast<Point&>(mode_) = std::move(point);
    mode_.messages = std::move(messages);
    return true;
  }

  void step() {
    const Index size = runs_.size();
    Vector slope(size);
    Matrix directions = Matrix::Zero(size, size);
    Vector curvatures(size);
    if (!probe(slope, directions) || !blas::eigenvectors(block(directions), size, curvatures.data())) return;
    slope = Vector(directions.transpose().lazyProduct(slope));
    basis_ = Matrix(basis_.lazyProduct(directions));

    Vector move = Vector::Zero(size);
    double gain = 0;
    bool is_white = true;
    for (Index k = 0; k < size; ++k) {
      const double stretch = std::min(std::clamp(1 / std::sqrt(std::abs(curvatures[k])), 0.02, 5.0),
                                      longest_probe / length(basis_.col(k)));
      is_white = is_white && stretch > 0.5 && stretch < 2;
      basis_.col(k) *= stretch;
      const double along = slope[k] * stretch;
      Vector part = basis_.col(k) * along / std::max(std::abs(curvatures[k]) * stretch * stretch, 0.1);
      part /= std::max(1.0, length(part) / longest_step);
      move += part;
      gain += along * along / 2;
    }
    bool moved = gain > 1e-3 && try_move(move);
    for (int k = 0; moved && gain > 3 && k < 6 && length(move) < 2 * longest_step && try_move(move); ++k)
      move *= 2;
    for (int k = 0; !moved && gain > 0.1 && k < 4; ++k) moved = try_move(move /= 4);
    mode_.settled = is_near_ && is_white && (gain < 0.3 || !moved);
    is_near_ = is_near_ || gain < 2 * static_cast<double>(size) || ++steps_ >= 4;
  }

  Runs& runs_;
  Mode mode_;
  Matrix basis_;
  bool is_near_ = runs_.size() <= 2;  ///< Until then it leaves out the mixed derivatives.
  int steps_ = 0;
};

/// The peaks on the way from a mode to one end of a bounded axis, until the evidence falls and nothing can
/// make up for it.
void follow_ray(Runs& runs, const Mode& mode, Index j, double side, std::vector<Point>& peaks) {
  constexpr int most_steps = 20;
  const Axis& axis = runs.axes()[j];
  Mover::Place messages = mode.messages;
  Point last = mode;
  bool rises = false;
  double last_change = 0;
  for (int k = 0; k < most_steps; ++k) {
    const Point next =
        runs.run(last.place + side * ray_step * Vector::Unit(runs.size(), j), &messages, messages);
    if (rises && next.log_posterior < last.log_posterior) peaks.push_back(last);
    rises = next.log_posterior > last.log_posterior;
    const double prior = axis.log_prior(next.place[j]);
    const double room = prior > axis.log_prior(last.place[j]) ? axis.top_log_prior() - prior : 0;
    const bool is_past = next.log_evidence < last.log_evidence - 1e-3 &&
                         next.log_posterior + room < mode.log_posterior - weightless;
    const bool is_hopeless =
        next.log_posterior < mode.log_posterior - 100 * weightless && !rises && room == 0;
    // Towards a scale of zero the evidence comes to a limit. Where it was flat all along, it may yet rise.
    const double change = std::abs(next.log_evidence - last.log_evidence);
    const bool has_settled =
        last_change > 0.01 && change < std::min(0.05, last_change / 4) && !rises && room == 0;
    if (!next.has_weight() || is_past || is_hopeless || has_settled) return;
    last_change = change;
    last = next;
  }
  if (rises) peaks.push_back(last);
}

/// Whether the posterior falls all the way from a mode to a place, as far as two runs can tell.
bool falls_towards(Runs& runs, const Mode& mode, Point& end) {
  std::array way{Point{(mode.place + end.place) / 2}, end};
  runs.run(way, way.size(), &mode.messages);
  end = way[1];
  return mode.log_posterior > way[0].log_posterior && way[0].log_posterior > way[1].log_posterior;
}

std::vector<Point> look_around(Runs& runs, const Mode& mode) {
  std::vector<Point> peaks;
  for (Index j = 0; j < runs.size(); ++j) {
    const Axis& axis = runs.axes()[j];
    if (axis.is_bounded()) {
      for (const double side : {-1, 1}) follow_ray(runs, mode, j, side, peaks);
      continue;
    }
    // A weight often has a twin of the other sign.
    std::vector<Point> tried;
    for (const double place :
         {-mode.place[j], axis.prior_quantile(0.1), axis.peak(), axis.prior_quantile(0.9)}) {
      tried.push_back({mode.place});
      tried.back().place[j] = place;
    }
    runs.run(tried, 1, nullptr);
    peaks.insert(peaks.end(), tried.begin(), tried.end());
  }
  // So have several together, as the loadings of one factor do.
  Point mirrored{mode.place};
  for (Index j = 0; j < runs.size(); ++j) mirrored.place[j] *= runs.axes()[j].is_bounded() ? 1 : -1;
  if ((mirrored.place.array() != mode.place.array()).count() > 1) {
    runs.run({&mirrored, 1}, 1, nullptr);
    peaks.push_back(mirrored);
  }
  return peaks;
}

bool is_within(const Mode& mode, const Vector& place) {
  Vector white = place - mode.place;
  mode.root.triangularView<Eigen::Lower>().solveInPlace(white);
  return white.norm() < 2;
}

}  // namespace

std::vector<Mode> find_modes(Runs& runs) {
  constexpr int most_climbs = 8;
  const auto at_each = [&](double (Axis::*place)() const) {
    return Vector(Vector::NullaryExpr(runs.size(), [&](Index j) { return (runs.axes()[j].*place)(); }));
  };
  std::vector<Mode> modes;
  std::vector<Point> starts{{at_each(&Axis::start), 0, HUGE_VAL}};
  for (int climbs = 0; climbs < most_climbs && !starts.empty();) {
    const auto highest = std::ranges::max_element(starts, {}, &Point::log_posterior);
    const Point start = std::move(*highest);
    starts.erase(highest);
    const auto holds = [&](const Vector& place) {
      return std::ranges::any_of(modes, [&](const Mode& mode) { return is_within(mode, place); });
    };
    const double top = modes.empty() ? -HUGE_VAL : modes.front().log_posterior;
    if (!(start.log_posterior > top - 1.5 * weightless) || holds(start.place)) continue;
    ++climbs;
    Mode mode = Climb(runs, start.place, nullptr).finish();
    if (Point peak{at_each(&Axis::peak), 0, HUGE_VAL}; climbs == 1 && peak.place != start.place) {
      if (!mode.settled || !(is_within(mode, peak.place) || falls_towards(runs, mode, peak)))
        starts.push_back(peak);
    }
    if (!mode.has_weight() || holds(mode.place)) continue;
    if (mode.log_posterior > top - weightless && mode.settled)
      std::ranges::move(look_around(runs, mode), std::back_inserter(starts));
    const auto lower =
        std::ranges::upper_bound(modes, mode.log_posterior, std::greater(), &Mode::log_posterior);
    modes.insert(lower, std::move(mode));
  }
  if (modes.empty()) return modes;
  const double most = std::ranges::max_element(modes, {}, &Mode::log_mass)->log_mass();
  modes.erase(std::remove_if(modes.begin() + 1, modes.end(),
                             [&](const Mode& mode) { return mode.log_mass() < most - weightless; }),
              modes.end());
  return modes;
}

}  // namespace cavity::detail
