#pragma once

#include <cstddef>
#include <memory>

#include "core/dense/block.h"

namespace plmr {

// Work space that is kept from call to call, usually as a thread_local, so that inner loops do not
// allocate. Each request invalidates the last.
class Scratch {
 public:
  template <class T>
  T* array(Index count) {
    const std::size_t bytes = count * sizeof(T);
    if (bytes > capacity_) {
      memory_ = allocate_aligned(bytes + bytes / 4);
      capacity_ = bytes + bytes / 4;
    }
    return static_cast<T*>(memory_.get());
  }

  // Each column starts on a cache line and is padded to an odd number of them.
  template <class T>
  View<T> matrix(Index rows, Index cols) {
    constexpr Index kLine = 64 / sizeof(T);
    const Index stride = (((rows + kLine - 1) / kLine) | 1) * kLine;
    return {array<T>(stride * cols), rows, cols, stride};
  }

 private:
  std::unique_ptr<void, FreeAligned> memory_;
  std::size_t capacity_ = 0;
};

// Doubles in a scalar.
template <class Scalar>
inline constexpr Index kParts = sizeof(Scalar) / sizeof(double);

// The same memory as real numbers: a complex entry is two rows.
template <class Scalar>
auto as_real(View<Scalar> view) {
  using Real = std::conditional_t<std::is_const_v<Scalar>, const double, double>;
  return View<Real>{reinterpret_cast<Real*>(view.data), view.rows * kParts<Scalar>, view.cols,
                    view.stride * kParts<Scalar>};
}

}  // namespace plmr
