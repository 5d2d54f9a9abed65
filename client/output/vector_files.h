#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "client/output/output_file.h"

namespace plmr::client {

// Eigenvectors that pass by one at a time, so that they need not fit the memory together.
struct VectorStream {
  // A complex entry is two doubles, real part first.
  using Visitor = std::function<void(std::span<const double>)>;

  std::int64_t order = 0;
  bool is_complex = false;
  std::vector<double> values;                 // of each vector, as they are printed
  std::vector<std::int64_t> indices;          // of each one's eigenpair
  std::function<void(const Visitor&)> visit;  // may be called again

  std::int64_t count() const { return std::ssize(values); }
};

enum class VectorFormat { kNumpy, kMatlab, kVtk, kUnknown };

// By the extension. A name without one, such as a pipe's, is kNumpy.
VectorFormat vector_format_of(const std::string& path);

// An array with a column for each vector.
void write_npy(OutputFile& file, const VectorStream& vectors);

// Throws BadInput if these would pass the 2 GiB of a variable in a .mat file.
void check_mat_size(std::int64_t order, std::int64_t count, bool is_complex);

// MATLAB's level 5 format, with `vectors` and `values`.
void write_mat(OutputFile& file, const VectorStream& vectors);

}  // namespace plmr::client
