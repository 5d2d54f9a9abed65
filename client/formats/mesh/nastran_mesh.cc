#include <fmt/core.h>

#include <algorithm>

#include "client/formats/mesh/builder.h"
#include "client/formats/mesh/geometry.h"
#include "client/formats/mesh/parsers.h"
#include "client/formats/nastran/cards.h"

namespace plmr::formats {
namespace {

using enum Shape;

// Nastran has the edges between the two faces before those of the second face.
constexpr std::array<std::uint8_t, 20> kHexahedronOrder{0,  1,  2,  3,  4,  5,  6,  7,  8,  9,
                                                        10, 11, 16, 17, 18, 19, 12, 13, 14, 15};
constexpr std::array<std::uint8_t, 15> kWedgeOrder{0, 1,  2,  3,  4, 5,  6, 7,
                                                   8, 12, 13, 14, 9, 10, 11};

struct ElementCard {
  Shape shape;  // with all the nodes that it may have
  std::size_t first_node = 2;
  std::span<const std::uint8_t> order = {};
};

const std::map<std::string, ElementCard>& element_cards() {
  static const std::map<std::string, ElementCard> cards{
      {"CHEXA", {kHexahedron20, 2, kHexahedronOrder}},
      {"CPENTA", {kWedge15, 2, kWedgeOrder}},
      {"CTETRA", {kTetrahedron10}},
      {"CPYRAM", {kPyramid13}},
      {"CPYRA", {kPyramid13}},
      {"CTRIA3", {kTriangle3}},
      {"CTRIAR", {kTriangle3}},
      {"CTRIA6", {kTriangle6}},
      {"CQUAD4", {kQuadrilateral4}},
      {"CQUADR", {kQuadrilateral4}},
      {"CSHEAR", {kQuadrilateral4}},
      {"CQUAD8", {kQuadrilateral8}},
      {"CQUAD", {kQuadrilateral9}},
      {"CBAR", {kLine2}},
      {"CBEAM", {kLine2}},
      {"CBEND", {kLine2}},
      {"CBEAM3", {kLine3}},
      {"CROD", {kLine2}},
      {"CTUBE", {kLine2}},
      {"CBUSH", {kLine2}},
      {"CGAP", {kLine2}},
      {"CONROD", {kLine2, 1}},
      {"PLOTEL", {kLine2, 1}},
      {"CONM1", {kVertex, 1}},
      {"CONM2", {kVertex, 1}}};
  return cards;
}

struct Grid {
  Point coordinates{};
  std::optional<std::int64_t> position_system;  // none for that of GRDSET
  std::optional<std::int64_t> motion_system;
};

// Its origin, a point on its third axis, and one in the plane of the third and the first.
struct System {
  char kind = 'R';  // rectangular, cylindrical or spherical
  std::int64_t reference = 0;
  std::array<Point, 3> points{};
  std::optional<std::array<std::int64_t, 3>> grids;  // in place of the points
  std::optional<Frame> frame;
};

class NastranMeshParser {
 public:
  explicit NastranMeshParser(const Source& source) : source_(source), numbers_(source.name) {
    systems_[0].frame = Frame{};
  }

  Mesh parse() {
    for_each_card(
        source_, [&](const std::string& name) { return is_wanted(name); },
        [&](const Card& card) { read(card); });
    for (const auto& [number, grid] : grids_) builder_.nodes.push_back({number, position(grid, 0)});
    Mesh mesh = builder_.finish(source_);
    std::int32_t place = 0;
    for (const auto& [number, grid] : grids_) {
      // A fluid's grid point has -1.
      const std::int64_t id = grid.motion_system.value_or(defaults_.motion_system.value_or(0));
      if (id > 0) mesh.axes[place] = axes_at(id, mesh.points[place]);
      ++place;
    }
    return mesh;
  }

 private:
  bool is_wanted(const std::string& name) {
    const auto starts_with = [&](std::string_view start) { return name.starts_with(start); };
    if (name == "GRID" || name == "GRDSET" || element_cards().contains(name)) return true;
    if (name.size() == 6 && (starts_with("CORD1") || starts_with("CORD2"))) return true;
    if (std::ranges::any_of(words_of("CHEX CPEN CTET CTRI CQUAD CPLST CTRAX"), starts_with)) {
      builder_.left_out.insert(name);
    }
    return false;
  }

  Point point(const Card& card, std::size_t field) {
    return {card.real(field, numbers_), card.real(field + 1, numbers_),
            card.real(field + 2, numbers_)};
  }

  void read(const Card& card) {
    if (card.name == "GRID" || card.name == "GRDSET") return read_grid(card);
    if (card.name.starts_with("CORD")) return read_system(card);
    const ElementCard& element = element_cards().at(card.name);
    add_element(card, element, 0);
    // A line may hold two rods.
    const bool may_be_two = card.name == "CROD" || card.name == "CTUBE" || card.name == "PLOTEL";
    if (may_be_two && !card.is_blank(4)) add_element(card, element, 4);
  }

  void add_element(const Card& card, const ElementCard& element, std::size_t start) {
    std::vector<std::int64_t> nodes(node_count(element.shape));
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      nodes[i] = card.whole(start + element.first_node + i);
    }
    if (card.name == "CBUSH" && nodes[1] == 0) return;  // grounded
    const bool lacks_centre = element.shape == kQuadrilateral9 && nodes.back() == 0;
    builder_.add_element(card.whole(start), lacks_centre ? kQuadrilateral8 : element.shape, nodes,
                         element.order);
  }

  void read_grid(const Card& card) {
    const auto system = [&](std::size_t field) {
      return card.is_blank(field) ? std::nullopt : std::optional(card.whole(field));
    };
    const Grid grid{point(card, 2), system(1), system(5)};
    if (card.name == "GRDSET") {
      defaults_ = grid;
      return;
    }
    if (card.whole(0) < 1) card.fail(0, "a node's number must be at least 1");
    const auto [stored, is_new] = grids_.emplace(card.whole(0), grid);
    if (!is_new && stored->second.coordinates != grid.coordinates) {
      card.fail(0, fmt::format("node {} is defined twice, in different places", stored->first));
    }
  }

  void read_system(const Card& card) {
    const auto add = [&](std::size_t field) -> System& {
      if (card.whole(field) < 1) card.fail(field, "a system's number must be at least 1");
      System& system = systems_[card.whole(field)] = {};
      system.kind = card.name.back();
      if (system.kind != 'R' && system.kind != 'C' && system.kind != 'S') {
        card.fail(0, "this kind of coordinate system is unknown");
      }
      return system;
    };
    if (card.name.starts_with("CORD2")) {
      System& system = add(0);
      system.reference = card.whole(1);
      system.points = {point(card, 2), point(card, 5), point(card, 8)};
      return;
    }
    for (const std::size_t start : {0, 4}) {
      if (start > 0 && card.is_blank(start)) break;
      add(start).grids = {card.whole(start + 1), card.whole(start + 2), card.whole(start + 3)};
    }
  }

  [[noreturn]] void refuse_system(std::int64_t id, const std::string& cause) const {
    throw FileError(source_.name, fmt::format("coordinate system {} {}", id, cause));
  }

  Frame frame_of(std::int64_t id, int depth) {
    constexpr int kDeepest = 200;
    const auto found = systems_.find(id);
    if (found == systems_.end()) refuse_system(id, "is used, but no CORD1 or CORD2 defines it");
    System& system = found->second;
    if (system.frame) return *system.frame;
    if (depth > kDeepest) refuse_system(id, "is defined in terms of itself");
    std::array<Point, 3> points{};
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (!system.grids) {
        points[i] = to_global(system.reference, system.points[i], depth + 1);
        continue;
      }
      const auto grid = grids_.find((*system.grids)[i]);
      if (grid == grids_.end()) refuse_system(id, "uses a node that is not defined");
      points[i] = position(grid->second, depth + 1);
    }
    system.frame = frame_from_zx(points[0], points[1] - points[0], points[2] - points[0]);
    if (!system.frame) refuse_system(id, "has its three points on one line");
    return *system.frame;
  }

  Point to_global(std::int64_t id, Point local, int depth) {
    const Frame frame = frame_of(id, depth);
    if (systems_[id].kind == 'C') local = from_cylindrical(local[0], local[1], local[2]);
    if (systems_[id].kind == 'S') local = from_spherical(local[0], local[1], local[2]);
    return frame.to_global(local);
  }

  Point position(const Grid& grid, int depth) {
    return to_global(grid.position_system.value_or(defaults_.position_system.value_or(0)),
                     grid.coordinates, depth);
  }

  Axes axes_at(std::int64_t id, const Point& point) {
    const Frame frame = frame_of(id, 0);
    if (systems_[id].kind == 'C') return frame.cylindrical_axes(point);
    return systems_[id].kind == 'S' ? frame.spherical_axes(point) : frame.axes;
  }

  const Source& source_;
  NumberReader numbers_;
  std::map<std::int64_t, Grid> grids_;
  Grid defaults_;
  std::map<std::int64_t, System> systems_;
  MeshBuilder builder_;
};

}  // namespace

Mesh parse_nastran_mesh(const Source& source) { return NastranMeshParser(source).parse(); }

}  // namespace plmr::formats
