#pragma once

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "core/dense/scratch.h"
#include "core/scalar.h"

// The numbers that a factorization works in. A `Value` is double, Complex, or one of the two here.
namespace plmr::sparse {

// The unevaluated sum of two doubles (Dekker, 1971). An operation's error is a few times 2^-106 of
// its operands, which is all that backward stability asks.
struct DoubleDouble {
  double high = 0;
  double low = 0;

  DoubleDouble() = default;
  DoubleDouble(double value) : high(value) {}  // NOLINT: widens as float does to double

  static DoubleDouble sum_of(double a, double b) {
    DoubleDouble sum = a + b;
    const double b_in_sum = sum.high - a;
    sum.low = (a - (sum.high - b_in_sum)) + (b - b_in_sum);
    return sum;
  }
};

inline DoubleDouble operator-(DoubleDouble a) {
  a.high = -a.high;
  a.low = -a.low;
  return a;
}

inline DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
  const DoubleDouble sum = DoubleDouble::sum_of(a.high, b.high);
  return DoubleDouble::sum_of(sum.high, sum.low + (a.low + b.low));
}

inline DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }

inline DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
  const double product = a.high * b.high;
  const double error = std::fma(a.high, b.high, -product);
  return DoubleDouble::sum_of(product, error + (a.high * b.low + a.low * b.high));
}

inline DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
  const double quotient = a.high / b.high;
  return DoubleDouble::sum_of(quotient, (a - b * quotient).high / b.high);
}

struct ComplexDoubleDouble {
  DoubleDouble re;
  DoubleDouble im;

  ComplexDoubleDouble(DoubleDouble real = {}, DoubleDouble imaginary = {})  // NOLINT: as Complex
      : re(real), im(imaginary) {}
  explicit ComplexDoubleDouble(Complex value) : re(value.real()), im(value.imag()) {}

  friend ComplexDoubleDouble operator-(const ComplexDoubleDouble& a) { return {-a.re, -a.im}; }
  friend ComplexDoubleDouble operator+(const ComplexDoubleDouble& a, const ComplexDoubleDouble& b) {
    return {a.re + b.re, a.im + b.im};
  }
  friend ComplexDoubleDouble operator-(const ComplexDoubleDouble& a, const ComplexDoubleDouble& b) {
    return a + -b;
  }
  friend ComplexDoubleDouble operator*(const ComplexDoubleDouble& a, const ComplexDoubleDouble& b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  friend ComplexDoubleDouble operator*(const ComplexDoubleDouble& a, DoubleDouble b) {
    return {a.re * b, a.im * b};
  }
};

}  // namespace plmr::sparse

template <>
inline constexpr bool plmr::kIsComplex<plmr::sparse::DoubleDouble> = false;

namespace plmr::sparse {

template <class Scalar>
using Extended = std::conditional_t<kIsComplex<Scalar>, ComplexDoubleDouble, DoubleDouble>;

template <class Value>
inline constexpr bool kIsExtended = std::is_same_v<Value, Extended<Value>>;

template <class Value>
using ScalarOf = std::conditional_t<kIsComplex<Value>, Complex, double>;

template <class Value>
using RealOf = std::conditional_t<kIsExtended<Value>, DoubleDouble, double>;

// The nearest double or Complex.
inline double leading(double value) { return value; }
inline Complex leading(Complex value) { return value; }
inline double leading(DoubleDouble value) { return value.high; }
inline Complex leading(const ComplexDoubleDouble& value) { return {value.re.high, value.im.high}; }

inline double real_part(double value) { return value; }
inline double real_part(Complex value) { return value.real(); }
inline DoubleDouble real_part(DoubleDouble value) { return value; }
inline DoubleDouble real_part(const ComplexDoubleDouble& value) { return value.re; }

using plmr::conjugate;
inline ComplexDoubleDouble conjugate(const ComplexDoubleDouble& value) {
  return {value.re, -value.im};
}

// A value's kParts words lie `gap` apart: the real part's, high before low, then the imaginary's.
template <class Value, class Word>
Value read_value(const Word* from, Index gap) {
  if constexpr (kIsComplex<Value>) {
    using Real = RealOf<Value>;
    return {read_value<Real>(from, gap), read_value<Real>(from + kParts<Real> * gap, gap)};
  } else {
    Value value = from[0];
    if constexpr (kIsExtended<Value>) value.low = from[gap];
    return value;
  }
}

template <class Value, class Word>
void write_value(const Value& value, Word* to, Index gap) {
  if constexpr (std::is_same_v<Value, ComplexDoubleDouble>) {
    write_value(value.re, to, gap);
    write_value(value.im, to + 2 * gap, gap);
  } else {
    to[0] = static_cast<Word>(std::real(leading(value)));
    if constexpr (kIsComplex<Value>) to[gap] = static_cast<Word>(value.imag());
    if constexpr (kIsExtended<Value>) to[gap] = value.low;
  }
}

}  // namespace plmr::sparse
