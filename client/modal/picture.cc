#include "client/modal/picture.h"

#include <algorithm>
#include <cmath>

#include "client/modal/canvas.h"
#include "client/modal/geometry.h"

namespace plmr::client {
namespace {

using formats::Axes;
using formats::Point;

constexpr int kWidth = 560;
constexpr int kHeight = 420;
constexpr double kMargin = 14;

// The largest displacement, over the structure's size.
constexpr double kExaggeration = 0.09;

// With fewer pixels to a face, the elements' edges would hide the colours.
constexpr double kLeastPixelsOfOutlinedFace = 40;

// Rightward, upward and toward the viewer.
constexpr Axes kObliqueView = {{{0.8, 0.6, 0}, {-0.264, 0.352, 0.898}, {0.539, -0.718, 0.44}}};
constexpr Axes kViewOfXy = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

// In the view's own coordinates: from the upper left.
constexpr Point kLight = {-0.35, 0.55, 0.758};

constexpr Colour kShadow = {0.5F, 0.53F, 0.58F, 0.22F};
constexpr Colour kInk = {0.45F, 0.49F, 0.55F, 1};

// Its lightness rises steadily, so that it also reads in grey.
Colour colour_of(double size, double brightness) {
  constexpr std::array<Colour, 5> kStops = {{{0.20F, 0.27F, 0.62F, 1},
                                             {0.15F, 0.50F, 0.72F, 1},
                                             {0.18F, 0.70F, 0.60F, 1},
                                             {0.60F, 0.83F, 0.32F, 1},
                                             {1.00F, 0.90F, 0.20F, 1}}};
  const double along = std::clamp(size, 0.0, 1.0) * (kStops.size() - 1);
  const std::size_t stop = std::min(static_cast<std::size_t>(along), kStops.size() - 2);
  Colour colour = kStops[stop];
  for (std::size_t channel = 0; channel < 3; ++channel) {
    const double mixed = std::lerp(kStops[stop][channel], kStops[stop + 1][channel],
                                   along - static_cast<double>(stop));
    colour[channel] = static_cast<float>(brightness * mixed);
  }
  return colour;
}

struct Box {
  Point low = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Point high = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  void add(const Point& point) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], point[axis]);
      high[axis] = std::max(high[axis], point[axis]);
    }
  }
  Point size() const { return moved(high, -1, low); }
};

Point seen_in(const Axes& view, const Point& point) {
  return {dot(view[0], point), dot(view[1], point), dot(view[2], point)};
}

// Nodes that no cell has, such as those that only orient a beam, must not shrink the picture.
std::vector<std::int32_t> visible_nodes(const Surface& surface) {
  std::vector<std::int32_t> nodes;
  for (const auto* segments : {&surface.edges, &surface.beams}) {
    for (const Surface::Segment& ends : *segments)
      nodes.insert(nodes.end(), ends.begin(), ends.end());
  }
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  return nodes;
}

// The nodes on the canvas, at rest and displaced. A vertex's value is its displacement's size.
struct Scene {
  Axes view = kObliqueView;
  std::vector<Canvas::Vertex> at_rest;
  std::vector<Canvas::Vertex> displaced;
};

Scene scene_of(const formats::Mesh& mesh, const Surface& surface,
               const std::vector<Point>& displacements) {
  const std::vector<std::int32_t> nodes = visible_nodes(surface);
  Box structure;
  double largest = 0;
  double largest_in_z = 0;
  for (const std::int32_t node : nodes) {
    structure.add(mesh.points[node]);
    largest = std::max(largest, length(displacements[node]));
    largest_in_z = std::max(largest_in_z, std::abs(displacements[node][2]));
  }
  const double size = length(structure.size()) > 0 ? length(structure.size()) : 1;
  constexpr double kFlat = 1e-6;
  Scene scene;
  if (structure.size()[2] <= kFlat * size && largest_in_z <= kFlat * largest)
    scene.view = kViewOfXy;
  if (largest == 0) largest = 1;

  const auto seen = [&](std::int32_t node, double exaggeration) {
    return seen_in(scene.view,
                   moved(mesh.points[node], exaggeration * size / largest, displacements[node]));
  };
  Box frame;
  for (const std::int32_t node : nodes) {
    frame.add(seen(node, 0));
    frame.add(seen(node, kExaggeration));
  }
  const Point centre = moved(frame.low, 0.5, frame.size());
  const double scale = 1 / std::max({frame.size()[0] / (kWidth - 2 * kMargin),
                                     frame.size()[1] / (kHeight - 2 * kMargin), kFlat * size});
  const auto vertex = [&](std::int32_t node, double exaggeration) {
    const Point offset = moved(seen(node, exaggeration), -1, centre);
    return Canvas::Vertex{kWidth / 2.0 + scale * offset[0], kHeight / 2.0 - scale * offset[1],
                          scale * offset[2], length(displacements[node]) / largest};
  };
  scene.at_rest.resize(mesh.points.size());
  scene.displaced.resize(mesh.points.size());
  for (const std::int32_t node : nodes) {
    scene.at_rest[node] = vertex(node, 0);
    scene.displaced[node] = vertex(node, kExaggeration);
  }
  return scene;
}

// A point mass has no length to show it by.
double beam_width(const Surface::Segment& ends) { return ends[0] == ends[1] ? 6 : 2.5; }

void draw_shadow(Canvas& canvas, const Surface& surface, const std::vector<Canvas::Vertex>& at) {
  const Canvas::Paint paint = [](double) { return kShadow; };
  for (const auto [a, b, c] : surface.triangles) canvas.triangle(at[a], at[b], at[c], paint);
  for (const Surface::Segment& ends : surface.beams) {
    canvas.line(at[ends[0]], at[ends[1]], beam_width(ends), paint);
  }
  canvas.flatten();
}

void draw_structure(Canvas& canvas, const Surface& surface, const std::vector<Canvas::Vertex>& at) {
  const auto side = [&](std::int32_t from, std::int32_t to) {
    return Point{at[to].x - at[from].x, at[from].y - at[to].y, at[to].nearness - at[from].nearness};
  };
  double pixels = 0;
  for (const auto [a, b, c] : surface.triangles) {
    const Point normal = cross(side(a, b), side(a, c));
    const double area = length(normal) / 2;
    if (!(area > 0)) continue;
    pixels += area;
    const double brightness = 0.62 + 0.38 * std::abs(dot(normal, kLight)) / length(normal);
    canvas.triangle(at[a], at[b], at[c], [&](double size) { return colour_of(size, brightness); });
  }
  // Lines are brought forward, or the faces that they lie on would hide them by turns.
  const auto draw_line = [&](const Surface::Segment& ends, double width, double brightness) {
    Canvas::Vertex from = at[ends[0]];
    Canvas::Vertex to = at[ends[1]];
    from.nearness += 2 * width;
    to.nearness += 2 * width;
    canvas.line(from, to, width, [&](double size) { return colour_of(size, brightness); });
  };
  if (pixels >= kLeastPixelsOfOutlinedFace * static_cast<double>(surface.faces)) {
    for (const Surface::Segment& ends : surface.edges) draw_line(ends, 0.5, 0.4);
  }
  for (const Surface::Segment& ends : surface.beams) draw_line(ends, beam_width(ends), 0.9);
}

// The axes' directions, lettered, in the lower left corner.
void draw_axes(Canvas& canvas, const Axes& view) {
  using Stroke = std::array<double, 4>;
  const std::array<std::vector<Stroke>, 3> letters = {
      {{{-1, -1, 1, 1}, {-1, 1, 1, -1}},
       {{-1, -1, 0, 0.8}, {1, -1, -0.6, 2}},
       {{-1, -1, 1, -1}, {1, -1, -1, 1}, {-1, 1, 1, 1}}}};
  constexpr double kArm = 30;
  constexpr double kLetter = 4.5;
  const Canvas::Vertex origin = {18, kHeight - 28};
  const Canvas::Paint paint = [](double) { return kInk; };
  canvas.flatten();
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double right = view[0][axis];
    const double up = view[1][axis];
    const double reach = std::hypot(right, up);
    if (reach == 0) continue;
    canvas.line(origin, {origin.x + kArm * right, origin.y - kArm * up}, 1.5, paint);
    const double distance = kArm + 2.5 * kLetter / reach;
    const double x = origin.x + distance * right;
    const double y = origin.y - distance * up;
    for (const auto [from_x, from_y, to_x, to_y] : letters[axis]) {
      canvas.line({x + kLetter * from_x, y + kLetter * from_y},
                  {x + kLetter * to_x, y + kLetter * to_y}, 1.5, paint);
    }
  }
}

}  // namespace

std::string draw_mode(const formats::Mesh& mesh, const Surface& surface,
                      const std::vector<Point>& displacements) {
  const Scene scene = scene_of(mesh, surface, displacements);
  Canvas canvas(kWidth, kHeight);
  draw_shadow(canvas, surface, scene.at_rest);
  draw_structure(canvas, surface, scene.displaced);
  draw_axes(canvas, scene.view);
  return canvas.png();
}

}  // namespace plmr::client
