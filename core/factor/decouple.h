#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/factor/front.h"
#include "core/factor/scaling.h"

namespace plmr::sparse {

// Candidates are delayed because they are small beside their couplings to the other rows. If they
// outnumber those rows, as the leaves of a hub do, then the couplings have a low rank. Subtracting
// multiples of one candidate from the others, for each such row, leaves the couplings in as many
// candidates as there are rows; the rest can then be pivots. This is Gaussian elimination with
// partial pivoting on the couplings, applied as a congruence, so the inertia stays.
template <class Value, class Word>
class Decoupling {
 public:
  explicit Decoupling(const Front<Value, Word>& front) : front_(front) {}

  // Calls keep(variables, multipliers) for each step: the first variable's row, times each
  // multiplier, was taken from those of the others. Returns the largest entry that this made.
  template <class Keep>
  double run(const Keep& keep) {
    for (int row = front_.candidates; row < front_.order && carriers_ < front_.candidates; ++row) {
      if (!choose_carrier(row)) continue;
      find_multipliers(row);
      subtract_carrier(row);
      variables_.assign(1, front_.variables[carriers_++]);
      for (const int other : others_) variables_.push_back(front_.variables[other]);
      if (!others_.empty())
        keep(std::span<const int>(variables_), std::span<const Value>(multipliers_));
    }
    return largest_;
  }

 private:
  Value at(int row, int column) const {
    return row >= column ? front_.get(front_.column(column), row)
                         : conjugate(front_.get(front_.column(row), column));
  }

  void subtract(int row, int column, const Value& amount) {
    Value value = at(row, column) - amount;
    if (row == column) value = real_part(value);
    largest_ = std::max(largest_, size_of(leading(value)));
    front_.set(front_.column(std::min(row, column)), std::max(row, column),
               row >= column ? value : conjugate(value));
  }

  bool choose_carrier(int row) {
    int best = carriers_;
    double largest = 0;
    for (int column = carriers_; column < front_.candidates; ++column) {
      const double size = size_of(leading(at(row, column)));
      if (size > largest) best = column;
      largest = std::max(largest, size);
    }
    if (best != carriers_) front_.interchange(carriers_, best, 0);
    return std::isnormal(largest);
  }

  void find_multipliers(int row) {
    using Real = RealOf<Value>;
    const Real unit = std::ldexp(1.0, -std::ilogb(size_of(leading(at(row, carriers_)))));
    const Value coupling = at(row, carriers_) * unit;
    const Value inverse = coupling * (unit / real_part(coupling * conjugate(coupling)));
    others_.clear();
    multipliers_.clear();
    for (int other = carriers_ + 1; other < front_.candidates; ++other) {
      if (leading(at(row, other)) == 0.0) continue;
      others_.push_back(other);
      multipliers_.push_back(at(other, row) * inverse);
    }
  }

  // A -= g h* + h g*, where h is the carrier's column less half its diagonal entry times g.
  void subtract_carrier(int cleared_row) {
    std::vector<Value> g(front_.order);
    std::vector<Value> h(front_.order);
    std::vector<char> moves(front_.order, 0);
    for (std::size_t i = 0; i < others_.size(); ++i) {
      g[others_[i]] = multipliers_[i];
      moves[others_[i]] = 1;
    }
    const RealOf<Value> half = real_part(at(carriers_, carriers_)) * 0.5;
    for (int row = 0; row < front_.order; ++row) h[row] = at(row, carriers_) - g[row] * half;
    for (const int column : others_) {
      for (int row = 0; row < front_.order; ++row) {
        if (moves[row] == 0) {
          subtract(row, column, h[row] * conjugate(g[column]));
        } else if (row >= column) {
          subtract(row, column, h[row] * conjugate(g[column]) + g[row] * conjugate(h[column]));
        }
      }
      front_.set(front_.column(column), cleared_row, Value{});
      const double size = std::abs(leading(g[column]));
      front_.magnitudes[column] += static_cast<Word>(
          size * (size * front_.magnitudes[carriers_] + 2 * std::abs(leading(h[column]))));
    }
  }

  const Front<Value, Word>& front_;
  int carriers_ = 0;  // the leading candidates, which keep their couplings
  std::vector<int> others_;
  std::vector<Value> multipliers_;
  std::vector<int> variables_;
  double largest_ = 0;
};

}  // namespace plmr::sparse
