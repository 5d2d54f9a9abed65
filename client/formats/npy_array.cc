#include "client/formats/npy_array.h"

#include <algorithm>
#include <cmath>

#include "client/formats/numbers.h"
#include "client/formats/numpy.h"

namespace plmr::formats {
namespace {

constexpr std::string_view kNpyMagic = "\x93NUMPY";

// What follows a key of the header, which is a Python dictionary.
std::string_view after_key(std::string_view header, std::string_view key, const std::string& file) {
  const std::size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) {
    throw FileError(file, "the NumPy header has no '" + std::string(key) + "'");
  }
  return trim(header.substr(colon + 1));
}

std::vector<std::int64_t> parse_shape(std::string_view text, const std::string& file) {
  const std::size_t close = text.find(')');
  if (!text.starts_with('(') || close == std::string_view::npos) {
    throw FileError(file, "the shape in the NumPy header is damaged");
  }
  std::vector<std::int64_t> shape;
  for (std::string_view word : words_of(text.substr(1, close - 1))) {
    if (word.ends_with('L')) word.remove_suffix(1);  // Python 2
    shape.push_back(parse_whole(word).value_or(-1));
    if (shape.back() < 0) throw FileError(file, "the shape in the NumPy header is damaged");
  }
  return shape;
}

// Reads a type such as '<f8'. Returns the bytes of one element.
std::int64_t parse_dtype(std::string_view text, NpyArray& array, const std::string& file) {
  const std::string_view type = text.empty() ? text : text.substr(1, text.find(text[0], 1) - 1);
  const char kind = type.size() >= 3 ? type[1] : '?';
  const std::int64_t width = kind == '?' ? 0 : parse_whole(type.substr(2)).value_or(0);
  PackedNumbers& numbers = array.numbers;
  if (type.starts_with('<')) numbers.order = std::endian::little;
  if (type.starts_with('>')) numbers.order = std::endian::big;
  numbers.width = width;
  const bool whole_width = width == 1 || width == 2 || width == 4 || width == 8;
  if ((kind == 'S' || kind == 'U') && width > 0) {
    array.is_text = true;
    numbers.width = 1;
    return kind == 'U' ? 4 * width : width;
  }
  if (kind == 'i' && whole_width) {
    numbers.kind = PackedNumbers::Kind::kSigned;
  } else if ((kind == 'u' || kind == 'b') && whole_width) {
    numbers.kind = PackedNumbers::Kind::kUnsigned;
  } else if (kind == 'c' && (width == 8 || width == 16)) {
    numbers.kind = PackedNumbers::Kind::kComplex;
  } else if (type.ends_with('O')) {
    throw FileError(file,
                    "holds pickled Python objects; save a sparse matrix with "
                    "scipy.sparse.save_npz, not numpy.save");
  } else if (kind != 'f' || (width != 4 && width != 8)) {
    throw FileError(file, "the NumPy type " + excerpt(type) +
                              " is not supported; convert the array to float64 or complex128");
  }
  return width;
}

std::string shape_text(const NpyArray& array) {
  return "the array has " + std::to_string(array.shape.size()) +
         (array.shape.size() == 1 ? " dimension" : " dimensions");
}

}  // namespace

std::int64_t NpyArray::place(std::initializer_list<std::int64_t> indices) const {
  std::int64_t offset = 0;
  for (std::size_t step = 0; step < shape.size(); ++step) {
    const std::size_t axis = fortran_order ? shape.size() - 1 - step : step;
    offset = offset * shape[axis] + indices.begin()[axis];
  }
  return offset;
}

bool is_npy(std::string_view bytes) { return bytes.starts_with(kNpyMagic); }

NpyArray parse_npy_array(std::string_view bytes, const std::string& file) {
  if (!is_npy(bytes)) throw FileError(file, "is not a NumPy .npy file");
  const auto take = [&](std::size_t size) {
    if (bytes.size() < size) throw FileError(file, "the file is cut short in its NumPy header");
    const std::string_view taken = bytes.substr(0, size);
    bytes.remove_prefix(size);
    return taken;
  };
  const char major_version = take(kNpyMagic.size() + 2)[kNpyMagic.size()];
  const std::size_t width = major_version == 1 ? 2 : 4;
  const std::string_view header = take(
      PackedNumbers{take(width), PackedNumbers::Kind::kUnsigned, width, std::endian::little}.whole(
          0));

  NpyArray array;
  array.fortran_order = after_key(header, "fortran_order", file).starts_with("True");
  array.shape = parse_shape(after_key(header, "shape", file), file);
  auto needed = static_cast<double>(parse_dtype(after_key(header, "descr", file), array, file));
  for (const std::int64_t extent : array.shape) needed *= static_cast<double>(extent);
  if (needed != static_cast<double>(bytes.size())) {
    throw FileError(file, needed < static_cast<double>(bytes.size())
                              ? "there is more data than the one array that its header declares"
                              : "the file is cut short: it has less data than its header declares");
  }
  array.numbers.bytes = bytes;
  return array;
}

Matrix parse_npy_matrix(const Source& source) {
  const NpyArray array = parse_npy_array(source.content, source.name);
  if (array.is_text) throw FileError(source.name, "the array holds text, not numbers");
  const std::size_t rank = array.shape.size();
  if ((rank == 1 || rank == 2) &&
      is_lumped(array.shape[0], rank == 1 ? 1 : array.shape[1], source)) {
    Matrix diagonal;
    diagonal.order = checked_order(array.shape[0], array.shape[0], source.name);
    diagonal.printed_digits = array.numbers.printed_digits();
    for (std::int64_t i = 0; i < diagonal.order; ++i) {
      add_checked_entry(diagonal, i, i, array.numbers.value(i), source.name, false);
    }
    return diagonal;
  }
  if (rank != 2) throw FileError(source.name, shape_text(array) + ", not 2");
  Matrix matrix;
  matrix.order = checked_order(array.shape[0], array.shape[1], source.name);
  matrix.printed_digits = array.numbers.printed_digits();
  for (std::int64_t i = 0; i < matrix.order; ++i) {
    for (std::int64_t j = 0; j < matrix.order; ++j) {
      add_checked_entry(matrix, array.fortran_order ? j : i, array.fortran_order ? i : j,
                        array.numbers.value(i * matrix.order + j), source.name, false);
    }
  }
  return matrix;
}

DenseBlock parse_npy_block(std::string_view bytes, const std::string& file) {
  NpyArray array = parse_npy_array(bytes, file);
  if (array.is_text) throw FileError(file, "the array holds text, not numbers");
  if (array.shape.size() == 1) array.shape.push_back(1);
  if (array.shape.size() != 2) throw FileError(file, shape_text(array) + ", not 1 or 2");
  if (array.numbers.size() == 0) throw FileError(file, "the array is empty");
  DenseBlock block{array.shape[0], array.shape[1], {}, {}};
  for (std::int64_t column = 0; column < block.columns; ++column) {
    for (std::int64_t row = 0; row < block.rows; ++row) {
      const std::complex<double> value = array.numbers.value(array.place({row, column}));
      if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) {
        throw FileError(file, "element [" + std::to_string(row) + ", " + std::to_string(column) +
                                  "] is not a finite number");
      }
      block.real.push_back(value.real());
      if (array.numbers.kind == PackedNumbers::Kind::kComplex)
        block.imaginary.push_back(value.imag());
    }
  }
  return block;
}

}  // namespace plmr::formats
