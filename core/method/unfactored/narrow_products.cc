// A product with one vector waits for the matrix to arrive, and for mispredicted ends of rows. So
// values that repeat are not stored, and rows of like length are taken together.
#include "core/method/unfactored/narrow_products.h"

#include <algorithm>
#include <array>
#include <mutex>

#include "core/dense/scratch.h"
#include "core/dense/threads.h"

namespace plmr {
namespace {

constexpr Index kWindow = 256;  // rows that are sorted by length
constexpr Index kTogether = 4;

constexpr std::size_t kMostCodes = 16;

using Pair = double __attribute__((vector_size(16)));

// Smaller matrices stay in cache, and longer rows end too seldom to matter.
template <class Scalar>
bool would_gain(const Term<Scalar>& term) {
  constexpr Index kLeastEntries = 100'000;
  constexpr Index kLongestRows = 100;
  if (!term.matrix || term.action->identity_multiple() != 0) return false;
  const Index entries = std::ssize(term.matrix->rows);
  // Plain rows take nothing more, or a byte of code for each entry. The other storages are quick.
  const auto bytes = Index(term.action->bytes());
  if (bytes > 0 && (bytes < entries || bytes > entries + term.matrix->order)) return false;
  return entries >= kLeastEntries && entries <= kLongestRows * term.matrix->order;
}

// The values off the diagonal, if they are few; otherwise empty.
template <class Scalar>
std::vector<Scalar> distinct_values(const HermitianMatrix<Scalar>& matrix) {
  std::vector<Scalar> distinct;
  for (Index row = 0; row < matrix.order; ++row) {
    for (Index at = matrix.column_starts[row]; at < matrix.column_starts[row + 1]; ++at) {
      const Scalar value = conjugate(matrix.values[at]);
      if ((!distinct.empty() && distinct[0] == value) || matrix.rows[at] == row) continue;
      if (std::ranges::find(distinct, value) != distinct.end()) continue;
      if (distinct.size() == kMostCodes) return {};
      distinct.push_back(value);
    }
  }
  return distinct;
}

template <class Scalar>
class NarrowOperator final : public Operator<Scalar> {
 public:
  NarrowOperator(const Term<Scalar>& term, Context& context)
      : wide_(term.action), table_(distinct_values(*term.matrix)) {
    const HermitianMatrix<Scalar>& matrix = *term.matrix;
    const Index padded = (matrix.order + kWindow - 1) / kWindow * kWindow;
    diagonal_.resize(padded);
    rows_.resize(padded);
    lengths_.resize(padded);
    columns_.resize(matrix.rows.size());
    if (table_.empty()) values_.resize(columns_.size());
    if (table_.size() > 1) codes_.resize(columns_.size());
    window_starts_ = {0};
    for (Index first = 0; first < matrix.order; first += kWindow) {
      context.poll();
      store_window(matrix, first);
    }
  }

  Index order() const override { return wide_->order(); }
  double norm() const override { return wide_->norm(); }

  void apply(ConstView<Scalar> block, View<Scalar> product) const override {
    wide_->apply(block, product);
  }
  void add_scaled(ConstView<Scalar> block, std::span<const double> factors,
                  View<Scalar> sum) const override {
    wide_->add_scaled(block, factors, sum);
  }

  bool multiply_panel(Index first, Index end, ConstView<Scalar> block, Scaling scaling,
                      View<Scalar> result) const override {
    if (block.cols != 1) return false;
    std::array<Scalar, kWindow> sums;
    const double factor = scaling.factor(0);
    for (Index start = first / kWindow * kWindow; start < end; start += kWindow) {
      const Scalar common = multiply_window(start, block.data, sums.data());
      for (Index i = std::max(first, start), stop = std::min(end, start + kWindow); i < stop; ++i) {
        const Scalar entry = factor * (common * sums[i - start] + diagonal_[i] * block.data[i]);
        result.data[i] = scaling.add ? result.data[i] + entry : entry;
      }
    }
    return true;
  }

  void add_rest(ConstView<Scalar> block, std::span<const double> factors,
                View<Scalar> sum) const override {
    if constexpr (!kIsComplex<Scalar>) {
      if (block.cols == 2) return add_pair(block, factors, sum);
    }
    if (block.cols > 1) wide_->add_scaled(block, factors, sum);
  }

 private:
  // Side by side, two real columns cost little more than one.
  void add_pair(View<const double> block, std::span<const double> factors, View<double> sum) const
      requires(!kIsComplex<Scalar>) {
    constexpr Index kRowsPerTask = 128 * kWindow;
    const std::scoped_lock lock(mutex_);
    Pair* const x = scratch_.array<Pair>(block.rows);
    for (Index i = 0; i < block.rows; ++i) x[i] = Pair{block(i, 0), block(i, 1)};
    const Pair both = {factors[0], factors[1]};
    KernelThreads::team().run_ranges(block.rows, kRowsPerTask, [&](Index first, Index end) {
      Pair sums[kWindow];
      for (Index start = first; start < end; start += kWindow) {
        const double common = multiply_window(start, x, sums);
        for (Index i = start, stop = std::min(end, start + kWindow); i < stop; ++i) {
          const Pair entry = both * (common * sums[i - start] + diagonal_[i] * x[i]);
          sum(i, 0) += entry[0];
          sum(i, 1) += entry[1];
        }
      }
    });
  }

  // Each group of rows has their first entries side by side, as many as the shortest has, and then
  // the rest of each row in turn.
  void store_window(const HermitianMatrix<Scalar>& matrix, Index first) {
    std::array<int, kWindow> lengths = {};
    for (Index row = first; row < std::min(matrix.order, first + kWindow); ++row) {
      for (Index at = matrix.column_starts[row]; at < matrix.column_starts[row + 1]; ++at) {
        if (matrix.rows[at] == row) diagonal_[row] = std::real(matrix.values[at]);
        lengths[row - first] += matrix.rows[at] == row ? 0 : 1;
      }
    }
    std::array<std::int64_t, kWindow> keys = {};
    for (Index i = 0; i < kWindow; ++i) keys[i] = lengths[i] * kWindow + i;
    std::ranges::sort(keys);
    Index start = window_starts_.back();
    for (Index group = 0; group < kWindow; group += kTogether) {
      const Index shortest = keys[group] / kWindow;
      Index rest = start + kTogether * shortest;
      for (Index i = group; i < group + kTogether; ++i) {
        rows_[first + i] = static_cast<std::uint8_t>(keys[i] % kWindow);
        lengths_[first + i] = static_cast<int>(keys[i] / kWindow);
        if (lengths_[first + i] == 0) continue;
        const Index row = first + rows_[first + i];
        for (Index at = matrix.column_starts[row], j = 0; at < matrix.column_starts[row + 1];
             ++at) {
          if (matrix.rows[at] == row) continue;
          store(j < shortest ? start + kTogether * j + i - group : rest++, matrix.rows[at],
                conjugate(matrix.values[at]));
          ++j;
        }
      }
      start = rest;
    }
    window_starts_.push_back(start);
  }

  void store(Index place, int column, Scalar value) {
    columns_[place] = column;
    if (!values_.empty()) values_[place] = value;
    if (!codes_.empty())
      codes_[place] = std::uint8_t(std::ranges::find(table_, value) - table_.begin());
  }

  // Returns the factor that the sums still lack.
  template <class Entry>
  Scalar multiply_window(Index first, const Entry* x, Entry* sums) const {
    const int* const columns = columns_.data();
    if (table_.size() == 1) {
      sum_rows(first, sums, [=](Index at) { return x[columns[at]]; });
      return table_[0];
    }
    if (table_.empty()) {
      const Scalar* const values = values_.data();
      sum_rows(first, sums, [=](Index at) { return values[at] * x[columns[at]]; });
    } else {
      const Scalar* const table = table_.data();
      const std::uint8_t* const codes = codes_.data();
      sum_rows(first, sums, [=](Index at) { return table[codes[at]] * x[columns[at]]; });
    }
    return 1;
  }

  template <class Entry, class Product>
  void sum_rows(Index first, Entry* sums, Product product) const {
    Index at = window_starts_[first / kWindow];
    for (Index group = first; group < first + kWindow; group += kTogether) {
      const int* const lengths = &lengths_[group];
      Entry a = {}, b = {}, c = {}, d = {};
      for (const Index end = at + kTogether * lengths[0]; at < end; at += kTogether) {
        a += product(at);
        b += product(at + 1);
        c += product(at + 2);
        d += product(at + 3);
      }
      if (lengths[3] > lengths[0]) {
        b += sum_rest(at, lengths[1] - lengths[0], product);
        c += sum_rest(at, lengths[2] - lengths[0], product);
        d += sum_rest(at, lengths[3] - lengths[0], product);
      }
      sums[rows_[group]] = a;
      sums[rows_[group + 1]] = b;
      sums[rows_[group + 2]] = c;
      sums[rows_[group + 3]] = d;
    }
  }

  template <class Product>
  static auto sum_rest(Index& at, Index count, Product product) {
    decltype(product(at)) even = {};
    auto odd = count % 2 == 1 ? product(at++) : even;
    for (; count >= 2; count -= 2, at += 2) {
      even += product(at);
      odd += product(at + 1);
    }
    return even + odd;
  }

  std::shared_ptr<const Operator<Scalar>> wide_;
  std::vector<double> diagonal_;
  std::vector<Index> window_starts_;
  std::vector<std::uint8_t> rows_;  // within their window, shortest first
  std::vector<int> lengths_;        // likewise
  std::vector<int> columns_;

  // The values: all the one of the table, or coded places in it, or in full.
  std::vector<Scalar> table_;
  std::vector<std::uint8_t> codes_;
  std::vector<Scalar> values_;

  mutable std::mutex mutex_;
  mutable Scratch scratch_;
};

}  // namespace

template <class Scalar>
std::optional<Problem<Scalar>> with_narrow_products(const Problem<Scalar>& problem,
                                                    Context& context) {
  if (std::ranges::none_of(problem.terms(), would_gain<Scalar>)) return std::nullopt;
  std::vector<Term<Scalar>> terms = problem.terms();
  for (Term<Scalar>& term : terms) {
    if (would_gain(term)) term.action = std::make_shared<NarrowOperator<Scalar>>(term, context);
  }
  return std::make_optional<Problem<Scalar>>(std::move(terms), problem.domain());
}

template <class Scalar>
std::size_t narrow_products_bytes(const Problem<Scalar>& problem) {
  std::size_t bytes = 0;
  for (const Term<Scalar>& term : problem.terms()) {
    if (would_gain(term))
      bytes += matrix_bytes(*term.matrix) + 4 * problem.order() * sizeof(double);
  }
  return bytes;
}

template std::optional<Problem<double>> with_narrow_products(const Problem<double>&, Context&);
template std::optional<Problem<Complex>> with_narrow_products(const Problem<Complex>&, Context&);
template std::size_t narrow_products_bytes(const Problem<double>&);
template std::size_t narrow_products_bytes(const Problem<Complex>&);

}  // namespace plmr
