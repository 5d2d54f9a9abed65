#pragma once

#include <optional>

#include "client/formats/mesh.h"

namespace plmr::formats {

Point operator+(const Point& a, const Point& b);
Point operator-(const Point& a, const Point& b);

// A right-handed Cartesian system.
struct Frame {
  Point origin{};
  Axes axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  Point to_global(const Point& local) const;

  // At a global point: radial, tangential and axial, about the third axis.
  Axes cylindrical_axes(const Point& point) const;

  // At a global point: radial, away from the pole of the third axis, and around that axis.
  Axes spherical_axes(const Point& point) const;
};

// From the first axis and a vector towards the second. Nothing if they are parallel.
std::optional<Frame> frame_from_xy(const Point& origin, const Point& x, const Point& towards_y);

// From the third axis and a vector towards the first.
std::optional<Frame> frame_from_zx(const Point& origin, const Point& z, const Point& towards_x);

// From the third axis alone.
std::optional<Frame> frame_around(const Point& origin, const Point& z);

// Angles are in degrees.
Point from_cylindrical(double radius, double angle, double height);
Point from_spherical(double radius, double from_pole, double around);
Point turned(const Point& point, const Frame& about_third_axis, double angle);

}  // namespace plmr::formats
