#pragma once

#include <bit>
#include <complex>
#include <cstdint>
#include <cstring>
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

  // Only if is_whole(). The commonest types are read in line.
  std::int64_t whole(std::int64_t i) const {
    return is_native<std::int32_t>(Kind::kSigned) ? load<std::int32_t>(i) : any_whole(i);
  }
  std::complex<double> value(std::int64_t i) const {
    return is_native<double>(Kind::kReal) ? load<double>(i) : any_value(i);
  }

 private:
  template <class Number>
  bool is_native(Kind wanted) const {
    return kind == wanted && width == sizeof(Number) && order == std::endian::native;
  }

  template <class Number>
  Number load(std::int64_t i) const {
    Number number = 0;
    std::memcpy(&number, bytes.data() + i * sizeof number, sizeof number);
    return number;
  }

  std::int64_t any_whole(std::int64_t i) const;
  std::complex<double> any_value(std::int64_t i) const;
};

}  // namespace plmr::formats
