// Any bytes give a FileError, or a matrix that keeps the promises of matrix.h.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "client/formats/numbering.h"
#include "client/formats/numpy.h"
#include "client/formats/parsers.h"
#include "client/formats/problem_file.h"

namespace plmr::formats {
namespace {

void check_promises(const Matrix& matrix) {
  const auto in_range = [&](std::int32_t index) { return index >= 0 && index < matrix.order; };
  const auto finite = [](double part) { return std::isfinite(part); };
  const std::size_t count = matrix.real.size();
  if (matrix.order < 1 || matrix.order > kLargestOrder || matrix.rows.size() != count ||
      matrix.columns.size() != count ||
      (!matrix.imaginary.empty() && matrix.imaginary.size() != count) ||
      !std::ranges::all_of(matrix.rows, in_range) ||
      !std::ranges::all_of(matrix.columns, in_range) || !std::ranges::all_of(matrix.real, finite) ||
      !std::ranges::all_of(matrix.imaginary, finite)) {
    std::abort();
  }
}

// "@name@content@name@content" stands for a zip file, whose checksums would stop the fuzzer.
std::vector<Member> split_members(std::string_view bytes) {
  const auto take = [&] {
    bytes.remove_prefix(std::min<std::size_t>(bytes.size(), 1));
    const std::string_view piece = bytes.substr(0, bytes.find('@'));
    bytes.remove_prefix(piece.size());
    return piece;
  };
  std::vector<Member> members;
  while (!bytes.empty()) members.push_back({std::string(take()), take()});
  return members;
}

void read_as_anything(const Source& source) {
  // These go to matio, libarchive and zlib, which have fuzzers of their own.
  if (is_matlab(source.content) || is_packed(source.content)) return;
  if (source.content.starts_with('@')) {
    check_promises(parse_sparse_npz(split_members(source.content), source).matrix);
  } else if (is_problem_file(source)) {
    parse_problem_file(source);
  } else {
    if (is_npy(source.content)) parse_npy_block(source.content, source.name);
    std::vector<StoredMatrix> matrices{parse_any_matrix(source)};
    agree_on_numbering(matrices, source.notices);
    check_promises(matrices[0].matrix);
  }
}

}  // namespace
}  // namespace plmr::formats

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  plmr::formats::Notices notices;
  try {
    plmr::formats::read_as_anything(
        {"input", {reinterpret_cast<const char*>(data), size}, "", notices});
  } catch (const plmr::formats::FileError&) {
    return 0;
  }
  return 0;
}
