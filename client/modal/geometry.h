#pragma once

#include <cmath>

#include "client/formats/mesh.h"

namespace plmr::client {

inline double dot(const formats::Point& a, const formats::Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline double length(const formats::Point& a) { return std::hypot(a[0], a[1], a[2]); }

inline formats::Point cross(const formats::Point& a, const formats::Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

// a + factor b
inline formats::Point moved(const formats::Point& a, double factor, const formats::Point& b) {
  return {a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]};
}

}  // namespace plmr::client
