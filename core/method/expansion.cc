#include "core/method/expansion.h"

#include <algorithm>
#include <cmath>

#include "core/dense/small.h"

namespace plmr {
namespace {

// Keeps repeated solves from overflowing, and clears a column that did.
template <class Scalar>
void normalize_columns(View<Scalar> block) {
  std::vector<double> factors(block.cols);
  squared_norms<Scalar>(block, {}, factors);
  for (Index k = 0; k < block.cols; ++k) {
    if (!std::isfinite(factors[k])) std::fill_n(block.column(k), block.rows, Scalar(0));
    factors[k] = std::isnormal(factors[k]) ? 1 / std::sqrt(factors[k]) : 1;
  }
  scale_columns<Scalar>(block, factors, block);
}

// One Arnoldi step for each column's own chain: the last block of `chains` against the blocks
// before.
template <class Scalar>
void orthogonalize_chains(View<Scalar> chains, Index width) {
  const Index earlier = chains.cols / width - 1;
  Matrix<Scalar> shares(earlier, 1);
  for (Index k = 0; k < width && earlier > 0; ++k) {
    const View<Scalar> chain{chains.column(k), chains.rows, earlier, width * chains.stride};
    const View<Scalar> newest = chains.columns(earlier * width + k, 1);
    for (int pass = 0; pass < 2; ++pass) {
      adjoint_multiply<Scalar>(chain, newest, view(shares));
      multiply_subtract<Scalar>(chain, view(shares), newest);
    }
  }
  normalize_columns(chains.columns(earlier * width, width));
}

}  // namespace

template <class Scalar>
void Expansion<Scalar>::use(const Preconditioner<Scalar>& preconditioner, double shift,
                            bool exact) {
  preconditioner_ = &preconditioner;
  shift_ = shift;
  exact_ = exact;
}

template <class Scalar>
View<Scalar> Expansion<Scalar>::work(Index columns) {
  if (work_.cols() < columns) work_ = Block<Scalar>(problem_.order(), columns);
  return work_.columns(0, columns);
}

template <class Scalar>
void Expansion<Scalar>::precondition(View<Scalar> block) {
  context_.poll();
  const Stopwatch stopwatch(statistics_.solve_seconds);
  preconditioner_->apply(block, context_);
  statistics_.preconditioner_applications += block.cols;
}

// to = M^-1 T'(shift) from
template <class Scalar>
void Expansion<Scalar>::invert(ConstView<Scalar> from, View<Scalar> to) {
  {
    const Stopwatch stopwatch(statistics_.sparse_seconds);
    problem_.apply_derivative(from, std::vector<double>(from.cols, shift_), to);
  }
  precondition(to);
}

// Block Lanczos from the newest `count` vectors of the space.
template <class Scalar>
void Expansion<Scalar>::add_inverse_iterates(Index count, int steps) {
  for (int step = 0; step < steps && count > 0; ++step) {
    const View<Scalar> next = work(count);
    invert(space_.newest(count), next);
    count = space_.absorb(next, step + 1 < steps);
  }
}

template <class Scalar>
void Expansion<Scalar>::add_fresh_vectors(Index count, int steps, std::uint64_t seed) {
  const View<Scalar> random = work(2 * count).columns(0, count);
  const View<Scalar> smooth = work(2 * count).columns(count, count);
  fill_random(seed, random);
  std::vector<double> sizes = space_.metric().diagonal;
  for (double& size : sizes) size = 1 / std::sqrt(size);
  if (!sizes.empty()) scale_rows<Scalar>(random, sizes, random);
  Index added = 0;
  if (steps > 0) {
    // Raw vectors would bring along the null space of a singular mass matrix.
    invert(random, smooth);
    normalize_columns(smooth);
    added = space_.absorb(smooth, true);
  }
  if (added == 0) added = space_.absorb(random, true);
  add_inverse_iterates(added, steps - 1);
}

template <class Scalar>
void Expansion<Scalar>::add_chains(ConstView<Scalar> vectors, std::span<const double> values,
                                   View<Scalar> residuals, int depth, bool stabilize) {
  const Index width = vectors.cols;
  const Index chain_columns = depth * width;
  const View<Scalar> all = work(chain_columns + (stabilize ? 2 * width : 0));

  // Equation (5.3): M^+ = (I - M^-1 Z (Z* M^-1 Z)^-1 Z*) M^-1, with Z = T'(X, Phi).
  const View<Scalar> slopes = all.columns(chain_columns, stabilize ? width : 0);
  const View<Scalar> solved = all.columns(chain_columns + slopes.cols, slopes.cols);
  Matrix<Scalar> inverse = Matrix<Scalar>::Identity(width, width);
  if (stabilize) {
    problem_.apply_derivative(vectors, values, slopes);
    copy<Scalar>(slopes, solved);
    precondition(solved);
    Matrix<Scalar> middle(width, width);
    adjoint_multiply<Scalar>(slopes, solved, view(middle));
    stabilize = solve_linear(view(middle), view(inverse)) && inverse.allFinite();
  }

  for (int step = 0; step < depth; ++step) {
    const View<Scalar> next = all.columns(step * width, width);
    if (step == 0) {
      copy<Scalar>(residuals, next);
    } else {
      const Stopwatch stopwatch(statistics_.sparse_seconds);
      problem_.apply(all.columns((step - 1) * width, width), values, next);
    }
    precondition(next);
    const Stopwatch stopwatch(statistics_.dense_seconds);
    if (stabilize) {
      Matrix<Scalar> shares(width, width);
      adjoint_multiply<Scalar>(slopes, next, view(shares));
      shares = product(inverse, shares);
      multiply_subtract<Scalar>(solved, view(shares), next);
    }
    orthogonalize_chains(all.columns(0, (step + 1) * width), width);
  }
  for (int step = 0; step < depth; ++step) space_.absorb(all.columns(step * width, width), true);
}

template <class Scalar>
void Expansion<Scalar>::add_krylov_space(ConstView<Scalar> vectors, std::span<const double> values,
                                         View<Scalar> residuals, int depth, bool stabilize) {
  const Index before = space_.dimension();
  // With the exact inverse of a linear problem, all the columns' chains span one Lanczos space.
  if (!stabilize && (depth == 1 || (exact_ && problem_.base().is_linear()))) {
    precondition(residuals);
    add_inverse_iterates(space_.absorb(residuals, depth > 1), depth - 1);
  } else {
    add_chains(vectors, values, residuals, depth, stabilize);
  }
  // M^-1 T(rho) is the identity where rho is the shift, and then adds nothing.
  if (space_.dimension() == before && before < problem_.order()) {
    invert(vectors, residuals);
    space_.absorb(residuals, true);
  }
}

template <class Scalar>
void Expansion<Scalar>::add_solutions(View<Scalar> residuals) {
  precondition(residuals);
  space_.absorb(residuals, false);
}

template class Expansion<double>;
template class Expansion<Complex>;

}  // namespace plmr
