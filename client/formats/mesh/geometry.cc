#include "client/formats/mesh/geometry.h"

#include <cmath>
#include <numbers>

namespace plmr::formats {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

double dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

// Not finite for a zero vector.
Point unit(const Point& a) {
  const double length = std::sqrt(dot(a, a));
  return {a[0] / length, a[1] / length, a[2] / length};
}

Point combine(const Axes& axes, const Point& weights) {
  Point sum{};
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = 0; i < 3; ++i) sum[i] += weights[axis] * axes[axis][i];
  }
  return sum;
}

Point to_local(const Frame& frame, const Point& point) {
  const Point offset = point - frame.origin;
  return {dot(offset, frame.axes[0]), dot(offset, frame.axes[1]), dot(offset, frame.axes[2])};
}

// On the axis, where only rounding would give an angle, it is zero.
double angle_around(const Point& local) {
  constexpr double kOnAxis = 1e-12;
  const bool on_axis = std::hypot(local[0], local[1]) <= kOnAxis * std::abs(local[2]);
  return on_axis ? 0 : std::atan2(local[1], local[0]);
}

}  // namespace

Point operator+(const Point& a, const Point& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
Point operator-(const Point& a, const Point& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }

Point Frame::to_global(const Point& local) const { return origin + combine(axes, local); }

Axes Frame::cylindrical_axes(const Point& point) const {
  const double angle = angle_around(to_local(*this, point));
  const Point radial = combine(axes, {std::cos(angle), std::sin(angle), 0});
  return {radial, cross(axes[2], radial), axes[2]};
}

Axes Frame::spherical_axes(const Point& point) const {
  const Point local = to_local(*this, point);
  const double from_pole = std::atan2(std::hypot(local[0], local[1]), local[2]);
  const Axes cylinder = cylindrical_axes(point);
  const Point radial = combine(cylinder, {std::sin(from_pole), 0, std::cos(from_pole)});
  return {radial, cross(cylinder[1], radial), cylinder[1]};
}

std::optional<Frame> frame_from_xy(const Point& origin, const Point& x, const Point& towards_y) {
  constexpr double kSmallestSine = 1e-10;
  const Point normal = cross(unit(x), unit(towards_y));
  if (!(dot(normal, normal) > kSmallestSine * kSmallestSine)) return std::nullopt;
  return Frame{origin, {unit(x), cross(unit(normal), unit(x)), unit(normal)}};
}

std::optional<Frame> frame_from_zx(const Point& origin, const Point& z, const Point& towards_x) {
  const std::optional<Frame> zxy = frame_from_xy(origin, z, towards_x);
  if (!zxy) return std::nullopt;
  return Frame{origin, {zxy->axes[1], zxy->axes[2], zxy->axes[0]}};
}

std::optional<Frame> frame_around(const Point& origin, const Point& z) {
  return frame_from_zx(origin, z, std::abs(unit(z)[0]) < 0.9 ? Point{1, 0, 0} : Point{0, 1, 0});
}

Point from_cylindrical(double radius, double angle, double height) {
  return {radius * std::cos(angle * kDegree), radius * std::sin(angle * kDegree), height};
}

Point from_spherical(double radius, double from_pole, double around) {
  return from_cylindrical(radius * std::sin(from_pole * kDegree), around,
                          radius * std::cos(from_pole * kDegree));
}

Point turned(const Point& point, const Frame& about_third_axis, double angle) {
  const auto [x, y, z] = to_local(about_third_axis, point);
  const Point turn = from_cylindrical(1, angle, 0);
  return about_third_axis.to_global({turn[0] * x - turn[1] * y, turn[1] * x + turn[0] * y, z});
}

}  // namespace plmr::formats
