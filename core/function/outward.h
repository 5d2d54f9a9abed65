#pragma once

#include "core/scalar.h"

// Interval arithmetic with outward rounding. The rounding mode is never switched, as the C
// library's functions are only accurate in the default one. Exact results are not widened, so a
// derivative that vanishes at the end of an interval keeps its sign.
namespace plmr {

inline constexpr Interval kWholeLine = {-kInfinity, kInfinity};

Interval operator-(Interval x);
Interval operator+(Interval a, Interval b);
Interval operator-(Interval a, Interval b);
Interval operator*(Interval a, Interval b);

// The whole line if `b` contains zero.
Interval operator/(Interval a, Interval b);

Interval hull(Interval a, Interval b);
Interval intersection(Interval a, Interval b);

// The range of a function of the C library that is monotone on an interval, from its end values.
Interval library_range(double at_low, double at_high);

inline Interval exactly(double x) { return {x, x}; }
inline Interval plus_minus(double x) { return {-x, x}; }

inline bool contains(Interval x, double point) { return x.low <= point && point <= x.high; }
inline double width(Interval x) { return x.high - x.low; }
inline double middle(Interval x) { return x.low / 2 + x.high / 2; }
inline double magnitude(Interval x) { return -x.low > x.high ? -x.low : x.high; }

// The middle, or the geometric mean where the ends differ by orders of magnitude.
double balanced_middle(Interval x);

}  // namespace plmr
