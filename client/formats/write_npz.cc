#include <fmt/core.h>

#include <array>
#include <bit>

#include "client/formats/numpy.h"

// The coordinate form of scipy.sparse.save_npz.
namespace plmr::formats {
namespace {

static_assert(std::endian::native == std::endian::little, "the arrays are declared little-endian");

template <class Number>
std::string_view bytes_of(const Number* numbers, std::size_t count) {
  return {reinterpret_cast<const char*>(numbers), count * sizeof(Number)};
}

class NpzWriter {
 public:
  NpzWriter(const Matrix& matrix, const Sink& sink)
      : matrix_(matrix), zip_(ArchiveWriter::Kind::kZip, sink) {
    for_each_entry([&](std::size_t /*entry*/, bool /*is_image*/) { ++entries_; });
  }

  void write(const std::vector<Dof>& dofs) {
    const Matrix& m = matrix_;
    add_entries("row", "<i4",
                [&](std::size_t k, bool image) { return (image ? m.columns : m.rows)[k]; });
    add_entries("col", "<i4",
                [&](std::size_t k, bool image) { return (image ? m.rows : m.columns)[k]; });
    if (m.imaginary.empty()) {
      add_entries("data", "<f8", [&](std::size_t k, bool /*image*/) { return m.real[k]; });
    } else {
      add_entries("data", "<c16", [&](std::size_t k, bool image) {
        return std::complex(m.real[k], image ? -m.imaginary[k] : m.imaginary[k]);
      });
    }
    add("format", "|S3", "", "coo");
    add("shape", "<i8", "2,", bytes_of(std::array{m.order, m.order}.data(), 2));
    add("printed_digits", "<i4", "", bytes_of(&m.printed_digits, 1));
    std::vector<std::int64_t> labels;
    for (const Dof& dof : dofs) labels.insert(labels.end(), {dof.node, dof.direction});
    if (!dofs.empty()) {
      add("dofs", "<i8", fmt::format("{}, 2", dofs.size()), bytes_of(labels.data(), labels.size()));
    }
    zip_.finish();
  }

 private:
  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    for (std::size_t entry = 0; entry < matrix_.real.size(); ++entry) {
      visit(entry, false);
      if (matrix_.mirrored && matrix_.rows[entry] != matrix_.columns[entry]) visit(entry, true);
    }
  }

  void start(const std::string& name, const char* type, const std::string& shape,
             std::size_t size) {
    using namespace std::string_literals;
    constexpr std::size_t kHeaderSize = 128;
    std::string header = "\x93NUMPY\1\0\x76\0"s;  // version 1, and the length of the rest
    header +=
        fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({}), }}", type, shape);
    header.resize(kHeaderSize, ' ');
    header.back() = '\n';
    zip_.start_member(name + ".npy", static_cast<std::int64_t>(header.size() + size));
    zip_.write(header);
  }

  void add(const std::string& name, const char* type, const std::string& shape,
           std::string_view bytes) {
    start(name, type, shape, bytes.size());
    zip_.write(bytes);
  }

  template <class Element>
  void add_entries(const std::string& name, const char* type, const Element& element) {
    constexpr std::size_t kChunk = 1 << 15;
    std::vector<decltype(element(0, false))> chunk;
    start(name, type, fmt::format("{},", entries_), entries_ * sizeof chunk[0]);
    for_each_entry([&](std::size_t entry, bool is_image) {
      chunk.push_back(element(entry, is_image));
      if (chunk.size() < kChunk) return;
      zip_.write(bytes_of(chunk.data(), chunk.size()));
      chunk.clear();
    });
    zip_.write(bytes_of(chunk.data(), chunk.size()));
  }

  const Matrix& matrix_;
  ArchiveWriter zip_;
  std::size_t entries_ = 0;
};

}  // namespace

void write_sparse_npz(const Matrix& matrix, const std::vector<Dof>& dofs, const Sink& sink) {
  NpzWriter(matrix, sink).write(dofs);
}

}  // namespace plmr::formats
