#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/context.h"
#include "core/sparse/hermitian_matrix.h"

namespace plmr::sparse {

template <class Scalar>
using Matrices = std::vector<std::shared_ptr<const HermitianMatrix<Scalar>>>;

// The off-diagonal pattern of a Hermitian matrix: both triangles, neighbours ascending.
struct Graph {
  std::vector<int> starts;
  std::vector<int> neighbours;

  int order() const { return static_cast<int>(starts.size()) - 1; }
  std::span<const int> around(int vertex) const {
    return {neighbours.data() + starts[vertex], neighbours.data() + starts[vertex + 1]};
  }
};

// Throws MemoryError if 32-bit offsets cannot hold it.
template <class Scalar>
Graph union_graph(const Matrices<Scalar>& matrices, Context& context);

// The farthest that an entry lies from the diagonal, going round the corners if that is shorter.
// Stops looking once that exceeds `limit`.
template <class Scalar>
int cyclic_bandwidth(const Matrices<Scalar>& matrices, int limit);

// Loops over columns poll once in this many.
inline constexpr int kColumnsPerPoll = 1024;

template <class T>
std::size_t bytes_of(const std::vector<T>& array) {
  return array.capacity() * sizeof(T);
}

}  // namespace plmr::sparse
