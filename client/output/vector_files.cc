#include "client/output/vector_files.h"

#include <fmt/core.h>

#include <bit>
#include <cctype>
#include <filesystem>

#include "client/failure.h"
#include "client/output/bytes.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

static_assert(std::endian::native == std::endian::little);

// MATLAB's codes for the types of a file's elements.
enum class Element : std::uint32_t { kInt8 = 1, kInt32 = 5, kUint32 = 6, kDouble = 9, kArray = 14 };

constexpr std::size_t kTagBytes = 8;

std::string tag(Element type, std::size_t bytes) {
  const std::array words = {static_cast<std::uint32_t>(type), static_cast<std::uint32_t>(bytes)};
  return std::string(bytes_of(words));
}

std::string element(Element type, std::string_view data) {
  std::string text = tag(type, data.size()).append(data);
  text.resize((text.size() + 7) / 8 * 8);
  return text;
}

// All of an array of doubles that comes before the elements with its real and imaginary parts.
std::string array_opening(std::string_view name, std::int64_t rows, std::int64_t columns,
                          bool is_complex) {
  constexpr std::uint32_t kDoubleClass = 6;
  constexpr std::uint32_t kComplexFlag = 0x800;
  const std::array flags = {kDoubleClass | (is_complex ? kComplexFlag : 0), 0U};
  const std::array shape = {static_cast<std::int32_t>(rows), static_cast<std::int32_t>(columns)};
  const std::string fields = element(Element::kUint32, bytes_of(flags)) +
                             element(Element::kInt32, bytes_of(shape)) +
                             element(Element::kInt8, name);
  const std::size_t bytes =
      fields.size() + (is_complex ? 2 : 1) * (kTagBytes + rows * columns * sizeof(double));
  return tag(Element::kArray, bytes) + fields;
}

}  // namespace

VectorFormat vector_format_of(const std::string& path) {
  std::string extension = std::filesystem::path(path).extension();
  for (char& letter : extension) {
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  if (extension.empty() || extension == ".npy") return VectorFormat::kNumpy;
  if (extension == ".mat") return VectorFormat::kMatlab;
  return extension == ".vtu" ? VectorFormat::kVtk : VectorFormat::kUnknown;
}

void write_npy(OutputFile& file, const VectorStream& vectors) {
  // The magic string, version 1.0, and the length of the rest, which aligns the data at byte 128.
  constexpr std::string_view kPreamble("\x93NUMPY\x01\x00\x76\x00", 10);
  constexpr int kDictionaryBytes = 0x76 - 1;
  const std::string dictionary =
      fmt::format("{{'descr': '{}', 'fortran_order': True, 'shape': ({}, {}), }}",
                  vectors.is_complex ? "<c16" : "<f8", vectors.order, vectors.count());
  file.write(fmt::format("{}{:<{}}\n", kPreamble, dictionary, kDictionaryBytes));
  vectors.visit([&](std::span<const double> vector) { file.write(bytes_of(vector)); });
}

void check_mat_size(std::int64_t order, std::int64_t count, bool is_complex) {
  constexpr double kMostBytes = 0x1p31 - 128;  // the rest is for the tags
  const double bytes = (is_complex ? 2 : 1) * sizeof(double) * static_cast<double>(order) *
                       static_cast<double>(count);
  if (bytes <= kMostBytes) return;
  throw BadInput(
      fmt::format("{} vectors of order {} pass the 2 GiB that a .mat file holds; write .npy",
                  grouped(count), grouped(order)));
}

// matio would want the whole array in memory, so the few tags are written here.
void write_mat(OutputFile& file, const VectorStream& vectors) {
  check_mat_size(vectors.order, vectors.count(), vectors.is_complex);
  const std::string opening =
      array_opening("vectors", vectors.order, vectors.count(), vectors.is_complex);
  constexpr std::string_view kVersionAndByteOrder("\x00\x01IM", 4);
  file.write(
      fmt::format("{:<124}{}", "MATLAB 5.0 MAT-file, written by plmr", kVersionAndByteOrder));
  file.write(array_opening("values", vectors.count(), 1, false) +
             element(Element::kDouble, bytes_of(vectors.values)) + opening);
  // All real parts come before the imaginary ones, so complex vectors pass by twice.
  const std::size_t parts = vectors.is_complex ? 2 : 1;
  std::vector<double> entries(vectors.order);
  for (std::size_t part = 0; part < parts; ++part) {
    file.write(tag(Element::kDouble, vectors.order * vectors.count() * sizeof(double)));
    vectors.visit([&](std::span<const double> vector) {
      for (std::size_t row = 0; row < entries.size(); ++row) {
        entries[row] = vector[row * parts + part];
      }
      file.write(bytes_of(entries));
    });
  }
}

}  // namespace plmr::client
