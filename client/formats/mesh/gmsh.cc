#include <fmt/core.h>

#include <algorithm>

#include "client/formats/keyword.h"
#include "client/formats/mesh/builder.h"
#include "client/formats/mesh/parsers.h"
#include "client/formats/numbers.h"
#include "client/formats/packed_numbers.h"

// Gmsh's MSH 2 and 4.1, as text or with binary sections.
namespace plmr::formats {
namespace {

using enum Shape;

constexpr std::array<std::uint8_t, 10> kGmshTetrahedron{0, 1, 2, 3, 4, 5, 6, 7, 9, 8};
constexpr std::array<std::uint8_t, 13> kGmshPyramid{0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12};
constexpr std::array<std::uint8_t, 18> kGmshWedge{0,  1,  2,  3, 4,  5,  6,  9,  7,
                                                  12, 14, 13, 8, 10, 11, 15, 17, 16};
constexpr std::array<std::uint8_t, 27> kGmshHexahedron{0,  1,  2,  3,  4,  5,  6,  7,  8,
                                                       11, 13, 9,  16, 18, 19, 17, 10, 12,
                                                       14, 15, 22, 23, 21, 24, 20, 25, 26};

// By Gmsh's number for the type, from 1.
constexpr std::array kTypes{
    kLine2,  kTriangle3,      kQuadrilateral4, kTetrahedron4,  kHexahedron8,  kWedge6,  kPyramid5,
    kLine3,  kTriangle6,      kQuadrilateral9, kTetrahedron10, kHexahedron27, kWedge18, kPyramid13,
    kVertex, kQuadrilateral8, kHexahedron20,   kWedge15,       kPyramid13};
constexpr std::int64_t kPyramid14Type = 14;  // VTK has no place for the centre of its base

std::span<const std::uint8_t> order_of(Shape shape) {
  switch (linear_shape(shape)) {
    case kTetrahedron4:
      return kGmshTetrahedron;
    case kPyramid5:
      return kGmshPyramid;
    case kWedge6:
      return kGmshWedge;
    case kHexahedron8:
      return kGmshHexahedron;
    default:
      return {};
  }
}

class GmshParser {
 public:
  explicit GmshParser(const Source& source) : source_(source), rest_(source.content) {}

  Mesh parse() {
    while (!rest_.empty()) {
      const std::string section = section_of(take_line());
      if (section == "$meshformat") {
        read_format();
      } else if (section == "$nodes") {
        version_ == 2 ? read_nodes_2() : read_nodes_4();
      } else if (section == "$elements") {
        version_ == 2 ? read_elements_2() : read_elements_4();
      } else if (section == "$parametricnodes") {
        fail("parametric nodes are not read in MSH 2; save the mesh with -format msh41");
      } else {
        continue;
      }
      rest_.remove_prefix(std::min(rest_.find_first_not_of(kSpace), rest_.size()));
      if (section_of(take_line()) != "$end" + section.substr(1)) {
        fail("the section " + excerpt(section) + " does not end where its counts say");
      }
    }
    return builder_.finish(source_);
  }

 private:
  static constexpr std::string_view kSpace = " \t\r\n";
  static constexpr std::size_t kInt = 4;

  [[noreturn]] void fail(const std::string& cause) const {
    if (is_binary_) throw FileError(source_.name, cause);
    Lines lines(source_.content.substr(0, source_.content.size() - rest_.size()));
    for (std::string_view line; lines.next(line);) {
    }
    throw FileError(source_.name, lines.number(), cause);
  }

  static std::string section_of(std::string_view line) {
    return trim(line).starts_with('$') ? squeezed(line) : "";
  }

  std::string_view take(std::size_t size) {
    if (size > rest_.size()) fail("the file is cut short");
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  // Binary data may start with the byte of a line end.
  std::string_view take_line() {
    const std::string_view line = take(std::min(rest_.find_first_of("\r\n"), rest_.size()));
    if (!rest_.empty()) take(rest_.starts_with("\r\n") ? 2 : 1);
    return line;
  }

  double text_number() {
    take(rest_.find_first_not_of(kSpace));
    const std::string_view word = take(std::min(rest_.find_first_of(kSpace), rest_.size()));
    std::string storage;
    const std::optional<double> number = parse_real(plain_punctuation(word, storage));
    if (word.starts_with('$')) fail("the section ends before its counts say");
    if (!number) fail(excerpt(word) + " is not a number");
    return *number;
  }

  double real() {
    if (!is_binary_) return text_number();
    return PackedNumbers{take(8), PackedNumbers::Kind::kReal, 8, order_}.value(0).real();
  }

  std::int64_t checked_whole(double number) const {
    const std::optional<std::int64_t> whole = as_whole(number);
    if (!whole) fail(fmt::format("{} stands where a whole number is due", number));
    return *whole;
  }

  std::int64_t whole(std::size_t width) {
    if (!is_binary_) return checked_whole(text_number());
    return checked_whole(
        PackedNumbers{take(width), PackedNumbers::Kind::kSigned, width, order_}.value(0).real());
  }

  // Text even in a binary file of version 2.
  std::int64_t count_line() {
    const std::int64_t count = checked_whole(text_number());
    take_line();
    return count;
  }

  void read_format() {
    const double version = text_number();
    if (version != 4.1 && !(version >= 2 && version < 3)) {
      fail(fmt::format("MSH {} is not read; save the mesh with -format msh41 or msh22", version));
    }
    version_ = static_cast<int>(version);
    const bool is_binary = text_number() != 0;
    size_width_ = count_line();
    is_binary_ = is_binary;
    if (!is_binary) return;
    if (size_width_ != 4 && size_width_ != 8) fail("the size of its numbers is neither 4 nor 8");
    order_ = take(kInt)[0] == 1 ? std::endian::little : std::endian::big;
  }

  Point point() { return {real(), real(), real()}; }

  void read_nodes_2() {
    for (std::int64_t count = count_line(); count > 0; --count) {
      builder_.nodes.push_back({whole(kInt), point()});
    }
  }

  // The number of blocks. The total and the range of the numbers follow from them.
  std::int64_t read_block_count() {
    const std::int64_t blocks = whole(size_width_);
    for (int i = 0; i < 3; ++i) whole(size_width_);
    return blocks;
  }

  void read_nodes_4() {
    for (std::int64_t blocks = read_block_count(); blocks > 0; --blocks) {
      const std::int64_t dimension = whole(kInt);
      whole(kInt);  // the entity
      const std::int64_t parameters = whole(kInt) != 0 ? dimension : 0;
      const std::size_t first = builder_.nodes.size();
      for (std::int64_t count = whole(size_width_); count > 0; --count) {
        builder_.nodes.push_back({whole(size_width_), {}});
      }
      for (MeshBuilder::Node& node : std::span(builder_.nodes).subspan(first)) {
        node.point = point();
        for (std::int64_t i = 0; i < parameters; ++i) real();
      }
    }
  }

  void read_element(std::int64_t number, std::int64_t type, std::size_t width) {
    if (type < 1 || type > std::ssize(kTypes)) {
      fail(fmt::format("elements of type {} are not read; mesh with order 1 or 2", type));
    }
    const Shape shape = kTypes[type - 1];
    nodes_.resize(node_count(shape) + (type == kPyramid14Type ? 1 : 0));
    for (std::int64_t& node : nodes_) node = whole(width);
    builder_.add_element(number, shape, nodes_, order_of(shape));
  }

  // A binary file gives the type and the number of tags once for a run of elements.
  void read_elements_2() {
    std::int64_t type = 0;
    std::int64_t tags = 0;
    std::int64_t run = 0;
    for (std::int64_t count = count_line(); count > 0; --count, --run) {
      if (is_binary_ && run <= 0) {
        type = whole(kInt);
        run = whole(kInt);
        tags = whole(kInt);
      }
      const std::int64_t number = whole(kInt);
      if (!is_binary_) {
        type = whole(kInt);
        tags = whole(kInt);
      }
      for (std::int64_t tag = 0; tag < tags; ++tag) whole(kInt);
      read_element(number, type, kInt);
    }
  }

  void read_elements_4() {
    for (std::int64_t blocks = read_block_count(); blocks > 0; --blocks) {
      for (int i = 0; i < 2; ++i) whole(kInt);  // the dimension and the entity
      const std::int64_t type = whole(kInt);
      for (std::int64_t count = whole(size_width_); count > 0; --count) {
        read_element(whole(size_width_), type, size_width_);
      }
    }
  }

  const Source& source_;
  std::string_view rest_;
  int version_ = 2;
  bool is_binary_ = false;
  std::size_t size_width_ = 8;
  std::endian order_ = std::endian::little;
  std::vector<std::int64_t> nodes_;
  MeshBuilder builder_;
};

}  // namespace

Mesh parse_gmsh(const Source& source) { return GmshParser(source).parse(); }

}  // namespace plmr::formats
