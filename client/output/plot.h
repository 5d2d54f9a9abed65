#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace plmr::client {

struct Point {
  double x = 0;
  double y = 0;
};

struct Axis {
  enum class Scale { kLinear, kWhole, kPowersOfTen };  // with the last, values are exponents
  std::string title;
  double low = 0;
  double high = 1;
  Scale scale = Scale::kLinear;
};

struct AxisTick {
  double value = 0;
  std::string label;
};

// At most `most` + 1 round values, each with a label of its own.
std::vector<AxisTick> axis_ticks(const Axis& axis, int most);

// An SVG chart. `style` is a CSS class; what lies beyond the axes is drawn at their ends.
class Plot {
 public:
  Plot(int width, int height, Axis x, Axis y);

  void line(std::span<const Point> points, std::string_view style);

  // `title` shows when the pointer rests on it.
  void dot(Point point, std::string_view style, std::string_view title);

  // A few letters to the right of the point.
  void caption(Point point, std::string_view words);

  // Short strokes standing on the x axis.
  void rug(std::span<const double> positions, std::string_view style);

  // The full height, from one x to another.
  void band(double from, double to, std::string_view style);

  std::string svg(std::string_view description) const;

 private:
  double pixel_x(double x) const;
  double pixel_y(double y) const;

  int width_;
  int height_;
  Axis x_;
  Axis y_;
  std::string marks_;
};

}  // namespace plmr::client
