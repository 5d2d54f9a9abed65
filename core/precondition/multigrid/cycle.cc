// Highway includes this file once for each instruction set.
#include "core/precondition/multigrid/cycle.h"

#include <cmath>

#include "core/dense/kernels.h"
#include "core/dense/targets.h"
#include "core/factor/graph.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/precondition/multigrid/cycle.cc"
#include <hwy/foreach_target.h>

#include "core/dense/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

using multigrid::Hierarchy;
using multigrid::Rows;

template <class Real>
class Cycle {
 public:
  static void run(const Hierarchy& hierarchy, double factor, View<double> block, void* work) {
    // Each column is brought to a size near one, which single precision can hold.
    double sizes[kColumns] = {};
    const double* const scaling = hierarchy.scaling.data();
    for (Index k = 0; k < block.cols; ++k) {
      const double largest = largest_product(block.rows, scaling, block.column(k));
      sizes[k] = std::isnormal(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1;
    }
    Row* const x = static_cast<Row*>(work);
    for (Index first = 0; first < block.rows; first += kPanel) {
      const Index end = std::min(block.rows, first + kPanel);
      if (block.cols < kColumns) std::fill(x + first, x + end, Row{});
      for (Index k = 0; k < block.cols; ++k) {
        const double* const column = block.column(k);
        const double shrink = 1 / sizes[k];
        for (Index i = first; i < end; ++i) entry(x, i, k) = Real(shrink * scaling[i] * column[i]);
      }
    }
    solve(hierarchy, 0, x);
    for (Index first = 0; first < block.rows; first += kPanel) {
      const Index end = std::min(block.rows, first + kPanel);
      for (Index k = 0; k < block.cols; ++k) {
        double* const column = block.column(k);
        const double grow = factor * sizes[k];
        for (Index i = first; i < end; ++i) column[i] = grow * scaling[i] * entry(x, i, k);
      }
    }
  }

 private:
  static constexpr Index kColumns = multigrid::kRowBytes / sizeof(Real);
  static constexpr Index kPanel = 256;

  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from an alias of a parameter
  typedef Real Row __attribute__((vector_size(multigrid::kRowBytes)));

  static Real& entry(Row* rows, Index i, Index k) {
    return reinterpret_cast<Real*>(rows)[i * kColumns + k];
  }

  static double largest_product(Index count, const double* left, const double* right) {
    Vector largest = zero();
    for (Index i = 0; i < count; i += kLanes) {
      largest = hn::Max(largest, hn::Abs(load(left + i, count - i) * load(right + i, count - i)));
    }
    return hn::GetLane(hn::MaxOfLanes(kTag, largest));
  }

  // Overwrites x with its image under the cycle from this level down. Work space follows x.
  static void solve(const Hierarchy& hierarchy, std::size_t depth, Row* x) {
    if (depth == hierarchy.levels.size()) return solve_dense(hierarchy.root.view(), x);
    const multigrid::Level& level = hierarchy.levels[depth];
    const Index order = level.lower.order();
    Row* const other = x + order;
    Row* const coarse = other + order;
    sweep_forward(level.lower, x, other);
    if (level.prolongation.order() > 0) {
      const bool last = depth + 1 == hierarchy.levels.size();
      std::fill_n(coarse, last ? hierarchy.root.rows() : hierarchy.levels[depth + 1].lower.order(),
                  Row{});
      with_width(level.prolongation, [&]<Index kWidth>() HWY_ATTR {
        restrict_to<kWidth>(level.prolongation, other, coarse);
        solve(hierarchy, depth + 1, coarse);
        prolong<kWidth>(level.prolongation, coarse, other);
      });
    } else {
      std::fill_n(other, order, Row{});
    }
    sweep_backward(level.lower, other, x);
  }

  // Unrolls the loops of scalar problems and of solids. Zero stands for any width.
  template <class Work>
  static void with_width(const Rows& rows, const Work& work) {
    if (rows.width == 1) return work.template operator()<1>();
    if (rows.width == 3) return work.template operator()<3>();
    if (rows.width == 6) return work.template operator()<6>();
    work.template operator()<0>();
  }

  // sum -= the entries begin .. end - 1 times x
  static HWY_INLINE void subtract_products(const std::int32_t* columns, const float* values,
                                           Index begin, Index end, const Row* x, Row& sum) {
    Index at = begin;
    if (end - begin >= 8) {
      Row ways[3] = {};
      for (; at + 4 <= end; at += 4) {
        sum -= Real(values[at]) * x[columns[at]];
        PLMR_UNROLL for (Index i = 1; i < 4; ++i) {
          ways[i - 1] -= Real(values[at + i]) * x[columns[at + i]];
        }
      }
      sum = (sum + ways[0]) + (ways[1] + ways[2]);
    }
    for (; at < end; ++at) sum -= Real(values[at]) * x[columns[at]];
  }

  // x = (I + L)^-1 x, whose residual is -L^T x.
  static void sweep_forward(const Rows& lower, Row* x, Row* residual) {
    const std::int32_t* const columns = lower.columns.data();
    const float* const values = lower.values.data();
    for (Index i = 0, order = lower.order(); i < order; ++i) {
      const Index begin = lower.starts[i];
      const Index end = lower.starts[i + 1];
      Row sum = x[i];
      subtract_products(columns, values, begin, end, x, sum);
      x[i] = sum;
      residual[i] = Row{};
      for (Index at = begin; at < end; ++at) residual[columns[at]] -= Real(values[at]) * sum;
    }
  }

  // x = (I + L^T)^-1 (x - L correction): Gauss-Seidel backward from x + correction.
  static void sweep_backward(const Rows& lower, const Row* correction, Row* x) {
    const std::int32_t* const columns = lower.columns.data();
    const float* const values = lower.values.data();
    for (Index i = lower.order() - 1; i >= 0; --i) {
      const Index begin = lower.starts[i];
      const Index end = lower.starts[i + 1];
      Row sum = {};
      subtract_products(columns, values, begin, end, correction, sum);
      sum += x[i];
      x[i] = sum;
      for (Index at = end - 1; at >= begin; --at) x[columns[at]] -= Real(values[at]) * sum;
    }
  }

  template <Index kWidth>
  static void restrict_to(const Rows& prolongation, const Row* fine, Row* coarse) {
    const Index width = kWidth > 0 ? kWidth : prolongation.width;
    const std::int32_t* const columns = prolongation.columns.data();
    const float* const values = prolongation.values.data();
    for (Index i = 0, order = prolongation.order(); i < order; ++i) {
      const Row row = fine[i];
      for (Index at = prolongation.starts[i], end = prolongation.starts[i + 1]; at < end; ++at) {
        Row* const to = coarse + columns[at];
        PLMR_UNROLL for (Index j = 0; j < width; ++j) to[j] += Real(values[at * width + j]) * row;
      }
    }
  }

  template <Index kWidth>
  static void prolong(const Rows& prolongation, const Row* coarse, Row* fine) {
    const Index width = kWidth > 0 ? kWidth : prolongation.width;
    const std::int32_t* const columns = prolongation.columns.data();
    const float* const values = prolongation.values.data();
    for (Index i = 0, order = prolongation.order(); i < order; ++i) {
      Row sum = {};
      for (Index at = prolongation.starts[i], end = prolongation.starts[i + 1]; at < end; ++at) {
        const Row* const from = coarse + columns[at];
        Row part = Real(values[at * width]) * from[0];
        PLMR_UNROLL for (Index j = 1; j < width; ++j) {
          part += Real(values[at * width + j]) * from[j];
        }
        sum += part;
      }
      fine[i] = sum;
    }
  }

  // x = R R^T x, in double precision.
  static void solve_dense(View<const double> root, Row* x) {
    Block<double> both(root.rows, 2 * kColumns);
    const View<double> columns = both.columns(0, kColumns);
    for (Index k = 0; k < kColumns; ++k) {
      for (Index i = 0; i < root.rows; ++i) columns(i, k) = entry(x, i, k);
    }
    adjoint_multiply<double>(root, columns, both.columns(kColumns, kColumns));
    plmr::multiply<double>(root, both.columns(kColumns, kColumns), columns);
    for (Index k = 0; k < kColumns; ++k) {
      for (Index i = 0; i < root.rows; ++i) entry(x, i, k) = Real(columns(i, k));
    }
  }
};

auto single_cycle() { return &Cycle<float>::run; }
auto double_cycle() { return &Cycle<double>::run; }

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr {

template <class Real>
void multigrid::cycle(const Hierarchy& hierarchy, double factor, View<double> block, void* work) {
  const auto run =
      std::is_same_v<Real, float> ? PLMR_DISPATCH(single_cycle)() : PLMR_DISPATCH(double_cycle)();
  run(hierarchy, factor, block, work);
}

template void multigrid::cycle<float>(const Hierarchy&, double, View<double>, void*);
template void multigrid::cycle<double>(const Hierarchy&, double, View<double>, void*);

std::size_t multigrid::Hierarchy::bytes() const {
  using sparse::bytes_of;
  std::size_t total = bytes_of(scaling) + root.rows() * root.cols() * sizeof(double);
  for (const Level& level : levels) {
    for (const Rows* rows : {&level.lower, &level.prolongation}) {
      total += bytes_of(rows->starts) + bytes_of(rows->columns) + bytes_of(rows->values);
    }
  }
  return total;
}

std::size_t multigrid::Hierarchy::work_bytes() const {
  Index rows = root.rows();
  for (const Level& level : levels) rows += 2 * level.lower.order();
  return rows * kRowBytes;
}

}  // namespace plmr
#endif
