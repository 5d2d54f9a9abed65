#include "client/modal/canvas.h"

#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <new>
#include <utility>

namespace plmr::client {
namespace {

// Along each side of a pixel, to smooth the edges.
constexpr int kSamples = 2;

// In units of samples, whose centres are at whole numbers.
Canvas::Vertex in_samples(Canvas::Vertex vertex) {
  vertex.x = vertex.x * kSamples - 0.5;
  vertex.y = vertex.y * kSamples - 0.5;
  return vertex;
}

// The first and last sample from `low` to `high`, of `count`.
std::array<int, 2> samples_within(double low, double high, int count) {
  if (!(low <= high)) return {0, -1};
  return {static_cast<int>(std::ceil(std::clamp<double>(low, 0, count))),
          static_cast<int>(std::floor(std::clamp<double>(high, -1, count - 1)))};
}

std::string big_endian(std::uint32_t number) {
  return {static_cast<char>(number >> 24U), static_cast<char>(number >> 16U),
          static_cast<char>(number >> 8U), static_cast<char>(number)};
}

std::string png_chunk(const std::string& type, const std::string& data) {
  const std::string body = type + data;
  return big_endian(data.size()) + body +
         big_endian(crc32(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

std::string deflated(const std::vector<Bytef>& bytes) {
  uLongf size = compressBound(bytes.size());
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size, bytes.data(), bytes.size()) !=
      Z_OK) {
    throw std::bad_alloc();
  }
  packed.resize(size);
  return packed;
}

}  // namespace

Canvas::Canvas(int width, int height)
    : columns_(width * kSamples),
      rows_(height * kSamples),
      colours_(columns_ * rows_),
      nearness_(colours_.size(), -HUGE_VALF) {}

void Canvas::plot(int x, int y, double nearness, double value, const Paint& paint) {
  const int sample = y * columns_ + x;
  if (nearness < nearness_[sample]) return;
  nearness_[sample] = static_cast<float>(nearness);
  colours_[sample] = paint(value);
}

void Canvas::triangle(const Vertex& a, const Vertex& b, const Vertex& c, const Paint& paint) {
  const Vertex p = in_samples(a);
  const Vertex q = in_samples(b);
  const Vertex r = in_samples(c);
  const double area = (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x);
  if (!std::isnormal(area)) return;
  const auto [left, right] =
      samples_within(std::min({p.x, q.x, r.x}), std::max({p.x, q.x, r.x}), columns_);
  const auto [top, bottom] =
      samples_within(std::min({p.y, q.y, r.y}), std::max({p.y, q.y, r.y}), rows_);
  constexpr double kOverlap = 1e-9;  // so that rounding leaves no gap between neighbours
  for (int y = top; y <= bottom; ++y) {
    for (int x = left; x <= right; ++x) {
      const double of_q = ((x - p.x) * (r.y - p.y) - (y - p.y) * (r.x - p.x)) / area;
      const double of_r = ((q.x - p.x) * (y - p.y) - (q.y - p.y) * (x - p.x)) / area;
      const double of_p = 1 - of_q - of_r;
      if (std::min({of_p, of_q, of_r}) < -kOverlap) continue;
      plot(x, y, of_p * p.nearness + of_q * q.nearness + of_r * r.nearness,
           of_p * p.value + of_q * q.value + of_r * r.value, paint);
    }
  }
}

void Canvas::line(const Vertex& from, const Vertex& to, double width, const Paint& paint) {
  const Vertex p = in_samples(from);
  const Vertex q = in_samples(to);
  const double length = std::hypot(q.x - p.x, q.y - p.y);
  if (!std::isfinite(length)) return;
  const int steps = 1 + static_cast<int>(std::min<double>(length, columns_ + rows_));
  const double reach = width * kSamples / 2;
  for (int step = 0; step <= steps; ++step) {
    const double along = static_cast<double>(step) / steps;
    const double centre_x = std::lerp(p.x, q.x, along);
    const double centre_y = std::lerp(p.y, q.y, along);
    const auto [left, right] = samples_within(centre_x - reach, centre_x + reach, columns_);
    const auto [top, bottom] = samples_within(centre_y - reach, centre_y + reach, rows_);
    for (int y = top; y <= bottom; ++y) {
      for (int x = left; x <= right; ++x) {
        plot(x, y, std::lerp(p.nearness, q.nearness, along), std::lerp(p.value, q.value, along),
             paint);
      }
    }
  }
}

void Canvas::flatten() { std::ranges::fill(nearness_, -HUGE_VALF); }

Colour Canvas::pixel(int x, int y) const {
  Colour sum{};
  for (int sample = 0; sample < kSamples * kSamples; ++sample) {
    const Colour& colour =
        colours_[(y * kSamples + sample / kSamples) * columns_ + x * kSamples + sample % kSamples];
    for (std::size_t channel = 0; channel < 3; ++channel)
      sum[channel] += colour[channel] * colour[3];
    sum[3] += colour[3];
  }
  if (sum[3] == 0) return sum;
  return {sum[0] / sum[3], sum[1] / sum[3], sum[2] / sum[3], sum[3] / (kSamples * kSamples)};
}

std::string Canvas::png() const {
  const int width = columns_ / kSamples;
  const int height = rows_ / kSamples;
  constexpr Bytef kDifferenceFromLeft = 1;
  std::vector<Bytef> lines;
  for (int y = 0; y < height; ++y) {
    lines.push_back(kDifferenceFromLeft);
    std::array<Bytef, 4> left{};
    for (int x = 0; x < width; ++x) {
      const Colour colour = pixel(x, y);
      for (std::size_t channel = 0; channel < colour.size(); ++channel) {
        const auto level = static_cast<Bytef>(std::lrint(255 * std::min(colour[channel], 1.0F)));
        lines.push_back(level - std::exchange(left[channel], level));
      }
    }
  }
  // Eight bits for each of red, green, blue and opacity; not interlaced.
  const std::string layout("\x08\x06\x00\x00\x00", 5);
  return "\x89PNG\r\n\x1a\n" + png_chunk("IHDR", big_endian(width) + big_endian(height) + layout) +
         png_chunk("IDAT", deflated(lines)) + png_chunk("IEND", "");
}

}  // namespace plmr::client
