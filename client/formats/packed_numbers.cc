#include "client/formats/packed_numbers.h"

#include <cstring>

#include "client/formats/stored_matrix.h"

namespace plmr::formats {
namespace {

template <class Unsigned>
std::uint64_t load_native(const char* bytes) {
  Unsigned bits = 0;
  std::memcpy(&bits, bytes, sizeof bits);
  return bits;
}

std::uint64_t load_bits(const char* bytes, std::size_t width, std::endian order) {
  std::uint64_t bits = load_native<std::uint8_t>(bytes);
  if (width == 2) bits = load_native<std::uint16_t>(bytes);
  if (width == 4) bits = load_native<std::uint32_t>(bytes);
  if (width == 8) bits = load_native<std::uint64_t>(bytes);
  return order == std::endian::native ? bits : __builtin_bswap64(bits) >> (64 - 8 * width);
}

double load_real(const char* bytes, std::size_t width, std::endian order) {
  const std::uint64_t bits = load_bits(bytes, width, order);
  if (width == sizeof(double)) return std::bit_cast<double>(bits);
  return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
}

}  // namespace

int PackedNumbers::printed_digits() const {
  const std::size_t part = kind == Kind::kComplex ? width / 2 : width;
  return !is_whole() && part == sizeof(float) ? kSingleDigits : 0;
}

std::int64_t PackedNumbers::any_whole(std::int64_t i) const {
  const std::uint64_t bits = load_bits(bytes.data() + i * width, width, order);
  const std::size_t unused = kind == Kind::kSigned ? 64 - 8 * width : 0;
  return static_cast<std::int64_t>(bits << unused) >> unused;
}

std::complex<double> PackedNumbers::any_value(std::int64_t i) const {
  const char* const first = bytes.data() + i * width;
  if (kind == Kind::kSigned) return static_cast<double>(whole(i));
  if (kind == Kind::kUnsigned) return static_cast<double>(load_bits(first, width, order));
  if (kind == Kind::kReal) return load_real(first, width, order);
  return {load_real(first, width / 2, order), load_real(first + width / 2, width / 2, order)};
}

}  // namespace plmr::formats
