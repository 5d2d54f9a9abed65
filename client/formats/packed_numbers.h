#pragma once

#include <bit>
#include <complex>
#include <cstdint>
#include <string_view>

namespace plmr::formats {

// A view of binary numbers of one type, at any alignment.
struct PackedNumbers {
  enum class Kind { kSigned, kUnsigned, kReal, kComplex };

  std::string_view bytes;
  Kind kind = Kind::kReal;
  std::size_t width = sizeof(double);  // in bytes: 1, 2, 4 or 8 for a whole number, 4 or 8 a part
  std::endian order = std::endian::native;

  std::int64_t size() const { return static_cast<std::int64_t>(bytes.size() / width); }
  bool is_whole() const { return kind == Kind::kSigned || kind == Kind::kUnsigned; }
  int printed_digits() const;  // as Matrix::printed_digits

  std::int64_t whole(std::int64_t i) const;  // only if is_whole()
  std::complex<double> value(std::int64_t i) const;
};

}  // namespace plmr::formats
