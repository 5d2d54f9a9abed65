// Any bytes give a FileError, or a result that keeps the promises of its header. The first byte
// chooses the reader.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "client/formats/dof_text.h"
#include "client/formats/matlab_layout.h"
#include "client/formats/mesh/parsers.h"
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

void require(bool holds) {
  if (!holds) std::abort();
}

void check_promises(const Mesh& mesh) {
  require(mesh.points.size() == mesh.nodes.size() && mesh.offsets.size() == mesh.shapes.size() &&
          std::ranges::adjacent_find(mesh.nodes, std::greater_equal{}) == mesh.nodes.end());
  for (const Point& point : mesh.points) require(std::isfinite(point[0] + point[1] + point[2]));
  for (const auto& [place, axes] : mesh.axes) {
    require(place < std::ssize(mesh.nodes));
    for (const Point& axis : axes)
      require(std::abs(std::hypot(axis[0], axis[1], axis[2]) - 1) < 1e-3);
  }
  for (std::size_t cell = 0; cell < mesh.shapes.size(); ++cell) {
    require(std::ssize(mesh.cell(cell)) == node_count(mesh.shapes[cell]));
    for (const std::int32_t place : mesh.cell(cell))
      require(place >= 0 && place < std::ssize(mesh.nodes));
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

void read_as_matrix(const Source& source) {
  if (source.content.starts_with('@')) {
    check_promises(parse_sparse_npz(split_members(source.content), source).matrix);
  } else if (is_problem_file(source)) {
    parse_problem_file(source);
  } else {
    std::vector<StoredMatrix> matrices{parse_any_matrix(source)};
    agree_on_numbering(matrices, source.notices);
    check_promises(matrices[0].matrix);
    require(matrices[0].dofs.empty() || std::ssize(matrices[0].dofs) == matrices[0].matrix.order);
  }
}

// The source has no file, so a deck can include none.
void read_as(char reader, Source source) {
  constexpr std::int64_t kOrder = 5;
  // The rest of these is for matio, libarchive and zlib, which have fuzzers of their own.
  if (is_matlab(source.content) && !is_matlab_cut_short(source.content))
    matlab_sizes_agree(source.content, "K");
  if (is_matlab(source.content) || is_packed(source.content)) return;
  if (reader == 'G') {
    check_promises(parse_any_mesh(source));
  } else if (reader == 'D') {
    require(parse_dofs(source, kOrder).rows.size() == kOrder);
  } else if (reader == 'F') {
    const DofMap dofs{{{7, 1}, {7, 2}, {7, 6}, {1200, 1}, {1200, 3}}, "dofs"};
    for (const std::int32_t row : parse_fixed_rows(source, kOrder, dofs))
      require(row >= 0 && row < kOrder);
  } else if (reader == 'T') {
    require(std::ranges::is_sorted(parse_function_table(source).x));
  } else if (reader == 'V') {
    const DenseBlock block = parse_any_block(source);
    require(std::ssize(block.real) == block.rows * block.columns);
  } else {
    if (reader == 'K') source.selector = "K";
    source.use =
        static_cast<Use>(static_cast<unsigned char>(reader) % (static_cast<int>(Use::kCopy) + 1));
    read_as_matrix(source);
  }
}

}  // namespace
}  // namespace plmr::formats

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  plmr::formats::Notices notices;
  try {
    const std::string_view bytes(reinterpret_cast<const char*>(data), size);
    if (size > 0) plmr::formats::read_as(bytes[0], {"", bytes.substr(1), "", notices});
  } catch (const plmr::formats::FileError&) {
    return 0;
  }
  return 0;
}
