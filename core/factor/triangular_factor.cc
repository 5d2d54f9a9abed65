#include "core/factor/triangular_factor.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "core/factor/denormals.h"
#include "core/factor/graph.h"
#include "core/factor/kernels.h"

namespace plmr::sparse {
namespace {

// Leaves half of single precision's range to the sweeps.
constexpr double kLargestSingleInverse = 1e19;

template <class Scalar>
bool fits_single_precision(const Pivots<Scalar>& pivots) {
  const auto fits = [](double value) { return std::abs(value) <= kLargestSingleInverse; };
  return std::ranges::all_of(pivots.inverses, fits) &&
         std::ranges::all_of(pivots.pairs, [&](const auto& pair) {
           return fits(pair.inverse.largest_multiplier(1, 1));
         });
}

// Gives the whole pages of a range back to the system. They read as zero afterwards.
void discard_pages(char* begin, std::size_t bytes) {
  const std::size_t page = sysconf(_SC_PAGESIZE);
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(begin) % page;
  madvise(begin + skipped, (bytes - skipped) / page * page, MADV_DONTNEED);
}

}  // namespace

template <class Scalar>
void TriangularFactor<Scalar>::reset(std::span<const int> permutation, Index expected_entries) {
  variable_of_row = permutation;
  scaling.resize(permutation.size());
  pivots.reset(std::ssize(permutation));
  panels.clear();
  variables.clear();
  entries.reserve<Scalar>(expected_entries);
  entry_count = 0;
  single_precision = false;
}

template <class Scalar>
void TriangularFactor<Scalar>::add_columns(const Front<Scalar>& front, int count) {
  const auto save_panel = kernels<Scalar>().save_panel;
  const Index start = front.variables - variables.data();
  for (int first = 0; first < count; first += kPanelWidth<Scalar>) {
    const int width = std::min(kPanelWidth<Scalar>, count - first);
    save_panel(front, first, width, add_panel(start + first, width, front.order - first - width));
  }
}

template <class Scalar>
void TriangularFactor<Scalar>::demote() {
  if (single_precision || !fits_single_precision(pivots)) return;
  const FlushDenormals flush;
  kernels<Scalar>().round_in_place(entries.data<double>(), entry_count * kParts<Scalar>);
  single_precision = true;
  const std::size_t bytes = entry_count * sizeof(Scalar);
  if (bytes > kLargeBufferBytes) {
    discard_pages(entries.data<char>() + bytes / 2, entries.capacity() - bytes / 2);
  }
}

template <class Scalar>
void TriangularFactor<Scalar>::solve(View<Scalar> block, bool absolute) const {
  static thread_local Buffer rows;
  const BufferLoan loan(rows);
  const FlushDenormals flush;
  kernels<Scalar>().solve(*this, block, absolute, rows);
}

template <class Scalar>
std::size_t TriangularFactor<Scalar>::bytes() const {
  std::size_t entry_bytes = entry_count * sizeof(Scalar);
  if (single_precision && entry_bytes > kLargeBufferBytes) entry_bytes /= 2;
  return entry_bytes + bytes_of(scaling) + bytes_of(pivots.inverses) + bytes_of(pivots.pairs) +
         bytes_of(panels) + variables.size() * sizeof(int);
}

template struct TriangularFactor<double>;
template struct TriangularFactor<Complex>;

}  // namespace plmr::sparse
