#include "core/count/nearest.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

// Enough to find any radius and then bisect it to rounding.
constexpr int kMostRadii = 200;

// So few are computed, if this many more radii have not told them apart.
constexpr Index kFewCandidates = 8;
constexpr int kPatience = 3;

// Radii that agree to this have a cluster between them, which no count will divide soon.
constexpr double kClusterWidth = 1e-4;

// Distances that agree to this, relative to the values, are a tie.
constexpr double kTie = 64 * kEpsilon;

// The eigenvalues within a radius of the target, on each side.
struct Ball {
  double radius = 0;
  Index left = 0;
  Index right = 0;

  Index count() const { return left + right; }
};

// Narrows two balls, one with too few eigenvalues and one with enough, until it is plain how many
// of the nearest lie to the left.
class NearestSearch {
 public:
  NearestSearch(std::vector<CountTable>& tables, double target, Index count, Counter& counter)
      : tables_(tables), counter_(counter), target_(target), count_(count), pivot_(below(target)) {
    outer_ = {kInfinity, pivot_, below(kInfinity) - pivot_};
  }

  Index run(const EigenvaluesOf& eigenvalues_of) {
    bool may_compute = static_cast<bool>(eigenvalues_of);
    for (int step = 0, waited = 0; step < kMostRadii && fewest_left() < most_left(); ++step) {
      const bool few = outer_.count() - inner_.count() <= kFewCandidates;
      const bool cluster = inner_.radius > (1 - kClusterWidth) * outer_.radius;
      if (may_compute && std::isfinite(outer_.radius) &&
          ((few && ++waited > kPatience) || cluster)) {
        if (const auto left = left_by_values(eigenvalues_of)) return pivot_ - *left;
        may_compute = false;
      }
      const double radius = next_radius(step);
      if (!(inner_.radius < radius && radius < outer_.radius)) break;
      measure(radius);
    }
    met_tie_ = fewest_left() < most_left() && inner_.radius > outer_.radius / 2;
    return pivot_ - most_left();
  }

  bool met_tie() const { return met_tie_; }

 private:
  Index fewest_left() const { return std::max(inner_.left, count_ - outer_.right); }
  Index most_left() const { return std::min(outer_.left, count_ - inner_.right); }

  Index below(double shift) {
    Index total = 0;
    for (CountTable& table : tables_) total += table.below(shift);
    return total;
  }

  void measure(double radius) {
    const std::array shifts = {target_ - radius, target_ + radius};
    if (std::ranges::all_of(shifts, [&](double shift) { return is_inside(shift); })) {
      counter_.prepare(shifts);
    }
    const Ball ball = {radius, std::clamp(pivot_ - below(shifts[0]), inner_.left, outer_.left),
                       std::clamp(below(shifts[1]) - pivot_, inner_.right, outer_.right)};
    const Index before = (ball.count() <= count_ ? inner_ : outer_).count();
    stride_ = ball.count() == before ? std::min(stride_ * stride_, 1e16) : 2;
    if (ball.count() <= count_) inner_ = ball;
    if (ball.count() >= count_) outer_ = ball;
  }

  bool is_inside(double shift) const {
    return std::ranges::any_of(tables_, [&](const CountTable& table) {
      return table.entries().front().shift() < shift && shift < table.entries().back().shift();
    });
  }

  double first_radius() {
    const double share = static_cast<double>(count_) / static_cast<double>(outer_.count());
    const Count& probe = counter_.at(target_);
    const double even = share * std::max(counter_.scales_at(target_).smallest, std::abs(target_));
    const double radius =
        std::max(probe.clear && std::isfinite(probe.distance) ? probe.distance : 0, even);
    return radius > 0 ? 0.9372 * radius : tables_.front().scale();
  }

  double next_radius(int step) {
    if (step == 0) return first_radius();
    const auto wanted = static_cast<double>(count_);
    const auto have = static_cast<double>(inner_.count());
    if (!std::isfinite(outer_.radius)) {
      return inner_.radius *
             std::max(stride_ > 2 ? stride_ : 1.1, 1.1 * wanted / std::max(have, 1.0));
    }
    const double share = (wanted - have) / (static_cast<double>(outer_.count()) - have);
    if (inner_.radius == 0) {
      const double radius = outer_.radius * std::min(share, stride_ > 2 ? 1 / stride_ : 1);
      // A cluster on the target fills every ball, down to rounding.
      return radius > kEpsilon * std::abs(target_) ? radius : 0;
    }
    const Interval radii = {inner_.radius, outer_.radius};
    if (step % 2 == 0 || radii.high > 16 * radii.low) return balanced_middle(radii);
    return std::lerp(radii.low, radii.high, share);
  }

  // The eigenvalues first .. last - 1 of all tables; none if the solver fails.
  std::optional<std::vector<double>> values(Index first, Index last,
                                            const EigenvaluesOf& eigenvalues_of) {
    std::vector<double> found;
    for (CountTable& table : tables_) {
      const Index begin = std::max<Index>(first, 0);
      const Index end = std::min(last, table.count());
      first -= table.count();
      last -= table.count();
      if (begin >= end) continue;
      const auto [low, high] = table.bracket(begin, end, false);
      const std::vector<double> taken = eigenvalues_of(table.slice(low, high, begin, end));
      if (std::ssize(taken) != end - begin) return {};
      found.insert(found.end(), taken.begin(), taken.end());
    }
    return found;
  }

  // Giving up the furthest on the left admits the next on the right.
  std::optional<Index> left_by_values(const EigenvaluesOf& eigenvalues_of) {
    const Index first = pivot_ - most_left();
    const Index open = most_left() - fewest_left();
    const auto left = values(first, first + open, eigenvalues_of);
    if (!left) return {};
    const auto right = values(first + count_, first + count_ + open, eigenvalues_of);
    if (!right) return {};
    Index given_up = 0;
    for (; given_up < open; ++given_up) {
      const Interval pair = {(*left)[given_up], (*right)[given_up]};
      const double tie = kTie * magnitude(pair);
      if (middle(pair) < target_ - tie) continue;
      // Copies of an eigenvalue on the target are the sweep's to tell of.
      met_tie_ = middle(pair) <= target_ + tie && width(pair) > 2 * tie;
      break;
    }
    return most_left() - given_up;
  }

  std::vector<CountTable>& tables_;
  Counter& counter_;
  double target_;
  Index count_;
  Index pivot_;  // eigenvalues below the target
  Ball inner_;
  Ball outer_;
  bool met_tie_ = false;
  double stride_ = 2;  // grows while new radii change no count
};

}  // namespace

Index first_of_nearest(std::vector<CountTable>& tables, double target, Index count,
                       const EigenvaluesOf& eigenvalues_of, Counter& counter, Findings& findings) {
  NearestSearch search(tables, target, count, counter);
  const Index first = search.run(eigenvalues_of);
  if (search.met_tie()) findings.notes.push_back({{target, target}, tie_note(target)});
  return first;
}

std::string tie_note(double target) {
  return "eigenvalues on both sides are equally near " + number_text(target) +
         ", and only the lower were taken: ask for more to get them all";
}

}  // namespace plmr::counting
