// With N the matrix scaled to a unit diagonal, an incomplete Cholesky factorization of N - c I
// takes the modulus of each entry that it drops off both diagonal entries. What it leaves out is
// then semidefinite, so positive pivots prove N >= c I.
#include "core/factor/definite.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/factor/graph.h"
#include "core/factor/scaling.h"

namespace plmr {
namespace {

struct Attempt {
  double bound;
  double drop_tolerance;
};

// The consistent mass of linear elements has a bound near 0.1, and of quadratic ones near 0.01.
constexpr Attempt kAttempts[] = {{1.0 / 32, 1e-2}, {1.0 / 128, 1e-3}, {1.0 / 1024, 1e-4}};

// What an attempt may take for each entry of the matrix.
constexpr double kMostOperationsPerEntry = 200;
constexpr double kMostFillPerEntry = 3;

// Gershgorin's bound, which is not positive unless the diagonal dominates.
template <class Scalar>
double dominance(const HermitianMatrix<Scalar>& matrix, const std::vector<double>& scaling) {
  double least = 1;
  for (Index column = 0; column < matrix.order && least > 0; ++column) {
    const Index begin = matrix.column_starts[column];
    const Index end = matrix.column_starts[column + 1];
    double sum = 0;
    for (Index at = begin; at < end; ++at) {
      if (matrix.rows[at] != column) sum += std::abs(matrix.values[at]) * scaling[matrix.rows[at]];
    }
    const double rounding = static_cast<double>(end - begin + 4) * kEpsilon;
    const double margin = 1 - sum * scaling[column] * (1 + rounding) - (sum > 0 ? kEpsilon : 0);
    least = std::isnan(margin) ? 0 : std::min(least, margin);
  }
  return least;
}

// Left-looking, in the matrix's own order: fill in a mass matrix decays quickly in any order.
template <class Scalar>
class IncompleteCholesky {
 public:
  IncompleteCholesky(const HermitianMatrix<Scalar>& matrix, const std::vector<double>& scaling,
                     Attempt attempt)
      : matrix_(matrix),
        scaling_(scaling),
        attempt_(attempt),
        diagonal_(matrix.order, 1 - attempt.bound),
        sums_(matrix.order),
        touched_by_(matrix.order, -1),
        first_waiting_(matrix.order, -1),
        columns_(matrix.order) {
    factor_.reserve(matrix.rows.size());
  }

  // The bound that is proved, or zero.
  double run(Context& context) {
    const auto entries = static_cast<double>(matrix_.rows.size());
    for (int column = 0; column < matrix_.order; ++column) {
      if (column % sparse::kColumnsPerPoll == 0) context.poll();
      gather(column);
      if (!eliminate(column) || operations_ > kMostOperationsPerEntry * entries ||
          static_cast<double>(factor_.size()) > kMostFillPerEntry * entries) {
        return 0;
      }
    }
    // Each entry is a sum of terms whose moduli add up to at most two, since the pivots are
    // positive. So each operation adds at most this to the 1-norm of the error.
    constexpr double kErrorPerOperation = 8 * kEpsilon;
    return std::max(0.0, attempt_.bound - kErrorPerOperation * (operations_ + entries));
  }

 private:
  struct Entry {
    int row;
    Scalar value;
  };

  // A finished column waits in the list of the row of its next entry.
  struct Column {
    Index next = 0;
    Index end = 0;
    int next_waiting = -1;
  };

  void add(int column, int row, Scalar value) {
    if (touched_by_[row] == column) {
      sums_[row] += value;
    } else {
      touched_by_[row] = column;
      sums_[row] = value;
      rows_.push_back(row);
    }
  }

  void enlist(int column) {
    Column& rest = columns_[column];
    if (rest.next == rest.end) return;
    rest.next_waiting = std::exchange(first_waiting_[factor_[rest.next].row], column);
  }

  // Forms the Schur complement's column below the diagonal.
  void gather(int column) {
    rows_.clear();
    for (Index at = matrix_.column_starts[column]; at < matrix_.column_starts[column + 1]; ++at) {
      const int row = matrix_.rows[at];
      if (row > column) add(column, row, matrix_.values[at] * scaling_[row] * scaling_[column]);
    }
    for (int earlier = first_waiting_[column]; earlier >= 0;) {
      Column& rest = columns_[earlier];
      const Scalar multiplier = -conjugate(factor_[rest.next++].value);
      for (Index at = rest.next; at < rest.end; ++at) {
        add(column, factor_[at].row, factor_[at].value * multiplier);
      }
      operations_ += static_cast<double>(rest.end - rest.next + 1);
      const int following = rest.next_waiting;
      enlist(earlier);
      earlier = following;
    }
  }

  bool eliminate(int column) {
    std::erase_if(rows_, [&](int row) {
      const double size = std::abs(std::real(sums_[row])) + std::abs(std::imag(sums_[row]));
      if (!(size <= attempt_.drop_tolerance)) return false;
      diagonal_[row] -= size;
      diagonal_[column] -= size;
      return true;
    });
    if (!(diagonal_[column] > 0)) return false;
    std::ranges::sort(rows_);
    const double inverse_root = 1 / std::sqrt(diagonal_[column]);
    columns_[column].next = std::ssize(factor_);
    for (const int row : rows_) {
      factor_.push_back({row, sums_[row] * inverse_root});
      diagonal_[row] -= std::norm(factor_.back().value);
    }
    columns_[column].end = std::ssize(factor_);
    enlist(column);
    return true;
  }

  const HermitianMatrix<Scalar>& matrix_;
  const std::vector<double>& scaling_;
  Attempt attempt_;
  std::vector<double> diagonal_;  // of the Schur complement
  std::vector<Scalar> sums_;      // by row
  std::vector<int> touched_by_;   // the last column that wrote each sum
  std::vector<int> rows_;         // of the present column's sums
  std::vector<int> first_waiting_;
  std::vector<Column> columns_;
  std::vector<Entry> factor_;
  double operations_ = 0;
};

}  // namespace

template <class Scalar>
double proved_lower_bound(const HermitianMatrix<Scalar>& m, Context& context) {
  std::vector<double> scaling = sparse::diagonal_of(m);
  for (double& entry : scaling) {
    if (!(entry > 0 && std::isnormal(entry))) return 0;
    entry = 1 / std::sqrt(entry);
  }
  const double dominant = std::max(0.0, dominance(m, scaling));
  for (const Attempt attempt : kAttempts) {
    if (dominant >= attempt.bound) break;
    const double bound = IncompleteCholesky<Scalar>(m, scaling, attempt).run(context);
    if (bound > dominant) return bound;
  }
  return dominant;
}

template double proved_lower_bound(const HermitianMatrix<double>&, Context&);
template double proved_lower_bound(const HermitianMatrix<Complex>&, Context&);

}  // namespace plmr
