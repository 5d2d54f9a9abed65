// Highway includes this file once for each instruction set.
#include "core/sparse/compensated.h"

#include "core/dense/scratch.h"
#include "core/dense/targets.h"
#include "core/dense/threads.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sparse/compensated.cc"
#include <hwy/foreach_target.h>

#include "core/dense/doubled-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

// A product with as many columns as a vector has lanes.
template <class Scalar, class D>
struct CompensatedProduct {
  static constexpr Index kColumns = hn::MaxLanes(D());
  static constexpr Index kRowLength = kColumns * kParts<Scalar>;
  using Sum = Doubled<D>;

  // Lays the columns side by side: a row's real parts, then its imaginary parts.
  void pack(Index first, Index end) const {
    for (Index row = first * kParts<Scalar>; row < end * kParts<Scalar>; ++row) {
      for (Index k = 0; k < kColumns; ++k) packed[row * kColumns + k] = k < x.cols ? x(row, k) : 0;
    }
  }

  void write(const Sum& sum, Index real_row) const {
    const Sum split = Sum::exact_sum(sum.high, sum.low);
    double words[2][kColumns];
    hn::StoreU(split.high, D(), words[0]);
    hn::StoreU(split.low, D(), words[1]);
    for (Index k = 0; k < x.cols; ++k) {
      high(real_row, k) = words[0][k];
      low(real_row, k) = words[1][k];
    }
  }

  // Row i of the matrix is the conjugate of its column i.
  void multiply(Index first, Index end) const {
    constexpr Index kEntriesAhead = 256;
    constexpr Index kEntriesPerNormalization = 32;  // or a long row's low word would lose digits
    const Scalar* const values = matrix.values.data();
    const std::int32_t* const rows = matrix.rows.data();
    for (Index row = first; row < end; ++row) {
      Sum re = Sum::zero();
      Sum im = Sum::zero();
      const Index row_end = matrix.column_starts[row + 1];
      for (Index at = matrix.column_starts[row]; at < row_end;) {
        for (const Index stop = std::min(row_end, at + kEntriesPerNormalization); at < stop; ++at) {
          __builtin_prefetch(values + at + kEntriesAhead);
          const double* const from = packed + rows[at] * kRowLength;
          const auto entry_re = hn::Set(D(), std::real(values[at]));
          const auto x_re = hn::Load(D(), from);
          re = re.plus(Sum::exact_product(entry_re, x_re));
          if constexpr (kIsComplex<Scalar>) {
            const auto x_im = hn::Load(D(), from + kColumns);
            im = im.plus(Sum::exact_product(entry_re, x_im));
            if (values[at].imag() == 0) continue;
            const auto entry_im = hn::Set(D(), values[at].imag());
            re = re.plus(Sum::exact_product(entry_im, x_im));
            im = im.minus(Sum::exact_product(entry_im, x_re));
          }
        }
        re = re.normalized();
        im = im.normalized();
      }
      write(re, row * kParts<Scalar>);
      if (kIsComplex<Scalar>) write(im, 2 * row + 1);
    }
  }

  const HermitianMatrix<Scalar>& matrix;
  View<const double> x;
  View<double> high;
  View<double> low;
  double* packed;
};

// Takes the leading columns, and returns their number.
template <class Scalar, class D>
Index multiply_leading(const HermitianMatrix<Scalar>& matrix, View<const Scalar> x,
                       View<Scalar> high, View<Scalar> low, Scratch& space) {
  using Product = CompensatedProduct<Scalar, D>;
  constexpr Index kRowsPerTask = 4096;
  const Index columns = std::min(x.cols, Product::kColumns);
  const Product product = {matrix, as_real(x.columns(0, columns)), as_real(high), as_real(low),
                           space.array<double>(matrix.order * Product::kRowLength)};
  Team& team = KernelThreads::team();
  team.run_ranges(matrix.order, kRowsPerTask,
                  [&](Index first, Index end) { product.pack(first, end); });
  team.run_ranges(matrix.order, kRowsPerTask,
                  [&](Index first, Index end) { product.multiply(first, end); });
  return columns;
}

template <class Scalar>
void compensated_loop(const HermitianMatrix<Scalar>& matrix, View<const Scalar> x,
                      View<Scalar> high, View<Scalar> low) {
  thread_local Scratch space;
  for (Index done = 0; done < x.cols;) {
    const Index left = x.cols - done;
    const auto leading = left <= 4 ? multiply_leading<Scalar, hn::CappedTag<double, 4>>
                                   : multiply_leading<Scalar, Tag>;
    done += leading(matrix, x.columns(done, left), high.columns(done, left),
                    low.columns(done, left), space);
  }
}

auto real_compensated_loop() { return &compensated_loop<double>; }
auto complex_compensated_loop() { return &compensated_loop<Complex>; }

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr {

template <class Scalar>
void multiply_compensated(const HermitianMatrix<Scalar>& a, ConstView<Scalar> x, View<Scalar> high,
                          View<Scalar> low) {
  if constexpr (kIsComplex<Scalar>) {
    PLMR_DISPATCH(complex_compensated_loop)()(a, x, high, low);
  } else {
    PLMR_DISPATCH(real_compensated_loop)()(a, x, high, low);
  }
}

template void multiply_compensated(const HermitianMatrix<double>&, ConstView<double>, View<double>,
                                   View<double>);
template void multiply_compensated(const HermitianMatrix<Complex>&, ConstView<Complex>,
                                   View<Complex>, View<Complex>);

}  // namespace plmr
#endif
