#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <type_traits>

#include "core/scalar.h"

namespace plmr {

// Columns of a column-major array that someone else owns. `T` may be const.
template <class T>
struct View {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;  // from one column to the next

  T& operator()(Index row, Index col) const { return data[row + col * stride]; }
  T* column(Index col) const { return data + col * stride; }
  View columns(Index first, Index count) const { return {column(first), rows, count, stride}; }
  View block(Index row, Index col, Index row_count, Index col_count) const {
    return {column(col) + row, row_count, col_count, stride};
  }
  operator View<const T>() const { return {data, rows, cols, stride}; }  // NOLINT: as pointers do
};

// A read-only argument. Not deduced, so that a writable view converts to it.
template <class Scalar>
using ConstView = std::type_identity_t<View<const Scalar>>;

// Uninitialized memory on a cache-line boundary, on huge pages when large. Throws std::bad_alloc.
struct FreeAligned {
  void operator()(void* memory) const { std::free(memory); }
};
std::unique_ptr<void, FreeAligned> allocate_aligned(std::size_t bytes);

// A block of long vectors, uninitialized. Each column starts on a cache line, and the stride keeps
// columns from competing for the same cache sets.
template <class Scalar>
class Block {
 public:
  Block() = default;
  Block(Index rows, Index cols);

  Index rows() const { return view_.rows; }
  Index cols() const { return view_.cols; }
  View<Scalar> view() { return view_; }
  View<const Scalar> view() const { return view_; }
  View<Scalar> columns(Index first, Index count) { return view_.columns(first, count); }
  View<const Scalar> columns(Index first, Index count) const { return view_.columns(first, count); }

  // Makes room for at least `cols` columns and keeps the present ones. Views become invalid.
  void grow(Index cols);

 private:
  std::unique_ptr<void, FreeAligned> memory_;
  View<Scalar> view_;
};

}  // namespace plmr
