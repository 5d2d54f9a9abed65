#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

namespace plmr::client {

// Red, green, blue and opacity, from 0 to 1.
using Colour = std::array<float, 4>;

// A picture in which nearer things hide further ones. Its size does not depend on what is drawn.
class Canvas {
 public:
  struct Vertex {
    double x = 0;  // in pixels, from the left
    double y = 0;  // from the top
    double nearness = 0;
    double value = 0;  // interpolated, and handed to the Paint
  };
  using Paint = std::function<Colour(double value)>;

  Canvas(int width, int height);

  void triangle(const Vertex& a, const Vertex& b, const Vertex& c, const Paint& paint);

  // `width` is in pixels.
  void line(const Vertex& from, const Vertex& to, double width, const Paint& paint);

  // Whatever is drawn from now on hides what is there.
  void flatten();

  std::string png() const;

 private:
  void plot(int x, int y, double nearness, double value, const Paint& paint);
  Colour pixel(int x, int y) const;

  int columns_;  // of samples, several to a pixel
  int rows_;
  std::vector<Colour> colours_;
  std::vector<float> nearness_;
};

}  // namespace plmr::client
