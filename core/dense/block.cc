#include "core/dense/block.h"

#include <sys/mman.h>

#include <algorithm>
#include <limits>
#include <new>
#include <utility>

#include "core/dense/kernels.h"

namespace plmr {
namespace {

constexpr std::size_t kCacheLineBytes = 64;
constexpr std::size_t kHugePageBytes = std::size_t{2} << 20;

// Below this, clearing a huge page costs more than the small page faults that it saves.
constexpr std::size_t kSmallestHugeAllocation = kHugePageBytes / 2;

// A kernel holds up to four lines of each of many columns. With a stride of an odd number of such
// groups, sixteen columns in a row fall into different cache sets.
template <class Scalar>
Index padded_stride(Index rows) {
  constexpr Index kLine = kCacheLineBytes / sizeof(Scalar);
  constexpr Index kShortColumnLines = 64;
  const Index lines = (rows + kLine - 1) / kLine;
  const Index group = lines < kShortColumnLines ? 1 : 4;
  return (((lines + group - 1) / group) | 1) * group * kLine;
}

}  // namespace

std::unique_ptr<void, FreeAligned> allocate_aligned(std::size_t bytes) {
  const bool huge = bytes >= kSmallestHugeAllocation;
  const std::size_t alignment = huge ? kHugePageBytes : kCacheLineBytes;
  if (bytes > std::numeric_limits<std::size_t>::max() - alignment) throw std::bad_alloc();
  // Half a huge page or more at the end is worth a whole one.
  const std::size_t size =
      huge ? std::max(bytes, (bytes + alignment / 2) / alignment * alignment) : bytes;
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, std::max(size, kCacheLineBytes)) != 0) {
    throw std::bad_alloc();
  }
  if (huge) madvise(memory, size, MADV_HUGEPAGE);  // a hint: failure changes nothing
  return std::unique_ptr<void, FreeAligned>(memory);
}

template <class Scalar>
Block<Scalar>::Block(Index rows, Index cols) {
  const Index stride = padded_stride<Scalar>(rows);
  std::size_t bytes = 0;
  if (__builtin_mul_overflow(stride * sizeof(Scalar), cols, &bytes)) throw std::bad_alloc();
  memory_ = allocate_aligned(bytes);
  view_ = {static_cast<Scalar*>(memory_.get()), rows, cols, stride};
}

template <class Scalar>
void Block<Scalar>::grow(Index cols) {
  if (cols <= view_.cols) return;
  Block larger(view_.rows, cols);
  copy(view_, larger.columns(0, view_.cols));
  *this = std::move(larger);
}

template class Block<double>;
template class Block<Complex>;

}  // namespace plmr
