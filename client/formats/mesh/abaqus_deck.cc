#include <fmt/core.h>

#include <algorithm>

#include "client/formats/deck.h"
#include "client/formats/keyword.h"
#include "client/formats/mesh/builder.h"
#include "client/formats/mesh/geometry.h"
#include "client/formats/mesh/node_sets.h"
#include "client/formats/mesh/parsers.h"
#include "client/formats/numbers.h"

// An input deck of Abaqus or CalculiX. Every keyword that makes or moves nodes is obeyed or
// refused.
namespace plmr::formats {
namespace {

constexpr const char* kFlatten =
    "write a flat deck (in Abaqus/CAE: 'Do not use parts and assemblies in input files'), and "
    "export the matrices from it";

struct Transform {
  std::string set;
  std::string type;
  std::string place;
  Frame frame;
};

class AbaqusDeckParser {
 public:
  explicit AbaqusDeckParser(const Source& source) : source_(source), deck_(source) {}

  Mesh parse() {
    for (std::string_view line; deck_.next(line);) {
      const std::size_t first = line.find_first_not_of(" \t\x1a\",;");
      if (first == std::string_view::npos) continue;
      if (line[first] != '*') {
        read_data(line);
      } else if (parse_keyword(line)) {
        read_keyword();
      }
    }
    end_section();
    if (target_ != &model_) deck_.fail("the deck ends within a part or an instance");
    if (instances_ > 0) check_instance_numbers();
    Mesh mesh = model_.finish(source_);
    for (const Transform& transform : transforms_) apply(transform, mesh);
    return mesh;
  }

 private:
  void read_keyword() {
    std::string text(deck_.as_written());
    const auto continues = [&] {
      const std::string_view next = trim(deck_.peek());
      return trim(text).ends_with(',') && !next.starts_with('*') &&
             (next.find('=') != std::string_view::npos || squeezed(next) == "generate");
    };
    for (std::string_view line; continues() && deck_.next(line);) text += deck_.as_written();
    std::string storage;
    const Keyword keyword = parse_keyword(plain_punctuation(text, storage)).value_or(Keyword{});
    // An included file may hold nothing but the data of the keyword before it.
    if (keyword.name != "include") {
      end_section();
      section_ = keyword;
      start_section();
    }
    if (keyword.name == "include" || (keyword.has("input") && is_among("node element nset"))) {
      deck_.include(parse_keyword(text).value_or(keyword).parameters["input"]);
    }
  }

  bool is_among(std::string_view keywords) const { return is_one_of(section_.name, keywords); }

  void start_section() {
    const std::string& name = section_.name;
    section_place_ = fmt::format("{}:{}", deck_.file(), deck_.line());
    if (is_among("ngen nfill ncopy nmap elgen elcopy import symmetricmodelgeneration")) {
      deck_.fail(excerpt("*" + name) + " makes or moves nodes or elements, and is not read; " +
                 "write the mesh out with *NODE and *ELEMENT alone");
    }
    set_ = section_.has("nset") && is_among("node nset") ? &sets_[scoped("nset")] : nullptr;
    if (set_ != nullptr && section_.has("elset")) set_->is_readable = false;
    if (name == "node") require_one_of("system", "r c s");
    if (name == "transform") require_one_of("type", "r c s");
    if (name == "element") {
      if (section_.word("type").empty()) deck_.fail("*ELEMENT needs a TYPE");
      element_ = find_abaqus_element(section_.word("type"));
      if (!element_) target_->left_out.insert(section_.parameters["type"]);
    }
    if (name == "part") start_part();
    if (name == "instance") start_instance();
    if (name == "endinstance") end_instance();
    if (name == "endpart" || name == "endinstance") {
      target_ = &model_;
      scope_.clear();
      system_ = {};
    }
  }

  void require_one_of(const std::string& parameter, std::string_view choices) const {
    const std::string word = section_.word(parameter);
    if (!word.empty() && !is_one_of(word, choices)) {
      deck_.fail("the " + parameter + " " + excerpt(word) + " is unknown");
    }
  }

  std::string scoped(const std::string& parameter) const {
    return scope_ + section_.word(parameter);
  }

  void end_section() {
    if (!element_numbers_.empty()) refuse_node_count();
    if (section_.name == "system") set_system();
    if (section_.name == "transform") add_transform();
    if (section_.name == "instance") placement_ = values_;
    values_.clear();
  }

  void read_data(std::string_view line) {
    const std::string& name = section_.name;
    const bool has_points = name == "system" || name == "transform" || name == "instance";
    if (name != "node" && name != "element" && name != "nset" && !has_points) return;
    line = without_outer_quotes(line);
    split_fields(line, separator_of(line), fields_);
    if (fields_.empty()) return;
    if (name == "node") read_node(line);
    if (name == "element" && element_) read_element(*element_);
    if (name == "nset" && set_ != nullptr) read_set();
    if (!has_points) return;
    // Each line holds whole points, and an instance's second line an angle too.
    for (const std::string_view field : fields_) values_.push_back(real(field));
    values_.resize((values_.size() + 2) / 3 * 3);
  }

  double real(std::string_view field) const {
    return field.empty() ? 0 : NumberReader(deck_.file()).real(field, deck_.line());
  }

  std::int64_t whole(std::string_view field) const {
    const auto number = field.empty() ? 0 : parse_whole(field);
    if (!number || *number < 0 || field.find(',') != std::string_view::npos) {
      deck_.fail(excerpt(field) + " is not the number of a node or an element");
    }
    return *number;
  }

  void read_node(std::string_view line) {
    // Three more numbers may give a normal.
    bool has_excess = fields_.size() > 7 || (fields_.size() > 4 && line.find('.') == line.npos);
    for (std::size_t i = 4; i < fields_.size(); ++i) has_excess |= std::abs(real(fields_[i])) > 1;
    if (has_excess) {
      deck_.fail("a node has a number and three coordinates, with decimal points, but this is " +
                 excerpt(trim(line)));
    }
    fields_.resize(4);
    const std::int64_t number = whole(fields_[0]);
    if (number == 0) deck_.fail("a node's number must be at least 1");
    Point point{real(fields_[1]), real(fields_[2]), real(fields_[3])};
    const std::string system = section_.word("system");
    if (system == "c") point = from_cylindrical(point[0], point[1], point[2]);
    if (system == "s") point = from_spherical(point[0], 90 - point[2], point[1]);
    target_->nodes.push_back({number, system_.to_global(point)});
    if (set_ != nullptr) set_->add(number);
  }

  // An element goes on until it has its nodes. A beam may have one more, for its orientation.
  void read_element(const AbaqusElement& element) {
    for (const std::string_view field : fields_) element_numbers_.push_back(whole(field));
    const std::int64_t excess = std::ssize(element_numbers_) - 1 - node_count(element.shape);
    if (excess < 0) return;
    const bool is_line = linear_shape(element.shape) == Shape::kLine2;
    if (excess > (is_line ? 1 : 0)) refuse_node_count();
    const auto nodes = std::span(element_numbers_).subspan(1);
    const bool is_grounded = element.shape == Shape::kLine2 && (nodes[0] == 0 || nodes[1] == 0);
    if (!is_grounded)
      target_->add_element(element_numbers_[0], element.shape, nodes, element.order);
    element_numbers_.clear();
  }

  [[noreturn]] void refuse_node_count() const {
    deck_.fail(fmt::format("element {} does not have the number of nodes that its type {} takes",
                           element_numbers_[0], excerpt(section_.parameters.at("type"))));
  }

  void read_set() {
    if (section_.has("generate")) {
      fields_.resize(3);
      const auto first = parse_whole(fields_[0]);
      const auto last = parse_whole(fields_[1]);
      const std::int64_t step = fields_[2].empty() ? 1 : parse_whole(fields_[2]).value_or(0);
      if (first && last && step > 0) return set_->ranges.push_back({*first, *last, step});
      set_->is_readable = false;
      return;
    }
    const std::string owner = section_.has("instance") ? section_.word("instance") + "." : scope_;
    for (const std::string_view field : fields_) {
      if (const auto node = parse_whole(field)) {
        set_->add(*node);
      } else if (!field.empty()) {
        set_->subsets.push_back(owner + squeezed(field));
      }
    }
  }

  static Point point_of(const std::vector<double>& values, std::size_t index) {
    if (values.size() < 3 * index + 3) return {};
    return {values[3 * index], values[3 * index + 1], values[3 * index + 2]};
  }

  Frame checked(const std::optional<Frame>& frame) const {
    if (!frame) throw FileError(section_place_, "the points that follow do not define axes");
    return *frame;
  }

  // The origin, a point on the first axis, and one in the plane of the first two.
  void set_system() {
    const Point origin = point_of(values_, 0);
    const Point x = point_of(values_, 1) - origin;
    system_ = {origin};
    if (values_.size() > 6) {
      system_ = checked(frame_from_xy(origin, x, point_of(values_, 2) - origin));
    } else if (values_.size() > 3) {
      system_ = checked(frame_from_zx(origin, {0, 0, 1}, x));
    }
  }

  void add_transform() {
    if (target_ != &model_) {
      throw FileError(section_place_, std::string("*TRANSFORM is within a part; ") + kFlatten);
    }
    const Point a = point_of(values_, 0);
    const Point b = point_of(values_, 1);
    const std::string type = section_.word("type");
    const bool is_round = type == "c" || type == "s";
    transforms_.push_back({scoped("nset"), type, section_place_,
                           checked(is_round ? frame_around(a, b - a) : frame_from_xy({}, a, b))});
  }

  void apply(const Transform& transform, Mesh& mesh) const {
    for (const std::int32_t place : places_in(sets_, transform.set, mesh, transform.place)) {
      Axes& axes = mesh.axes[place] = transform.frame.axes;
      if (transform.type == "c") axes = transform.frame.cylindrical_axes(mesh.points[place]);
      if (transform.type != "s") continue;
      // Abaqus has the circumferential direction second, and the third towards the pole.
      const Axes sphere = transform.frame.spherical_axes(mesh.points[place]);
      axes = {sphere[0], sphere[2], Point{} - sphere[1]};
    }
  }

  void start_part() {
    target_ = &parts_[section_.word("name")];
    scope_ = section_.word("name") + " ";  // no other name has a blank
    system_ = {};
  }

  void start_instance() {
    const std::string name = section_.word("part");
    const auto part = parts_.find(name);
    if (part == parts_.end()) deck_.fail("the part " + excerpt(name) + " is not defined");
    if (!part->second.nodes.empty() && !placed_parts_.insert(name).second) {
      deck_.fail("the part " + excerpt(name) + " has two instances, which share node numbers; " +
                 kFlatten);
    }
    instance_ = part->second.nodes.empty() ? MeshBuilder() : part->second;
    target_ = &instance_;
    scope_ = section_.word("name") + ".";
    system_ = {};
    const std::string prefix = name + " ";
    std::vector<std::string> inherited;
    for (auto set = sets_.lower_bound(prefix); set != sets_.end() && set->first.starts_with(prefix);
         ++set) {
      inherited.push_back(set->first);
    }
    for (const std::string& set : inherited) {
      sets_[scope_ + set.substr(prefix.size())].subsets.push_back(set);
    }
  }

  // A translation, then two points on an axis and the angle to turn about it.
  void end_instance() {
    if (target_ != &instance_) deck_.fail("no instance is open here");
    const Point on_axis = point_of(placement_, 1);
    const double angle = point_of(placement_, 3)[0];
    const Frame axis =
        angle == 0 ? Frame{} : checked(frame_around(on_axis, point_of(placement_, 2) - on_axis));
    for (MeshBuilder::Node& node : instance_.nodes) {
      node.point = turned(node.point + point_of(placement_, 0), axis, angle);
    }
    model_.append(instance_);
    ++instances_;
  }

  // Abaqus numbers the nodes of an assembly anew, and may label its matrices with those numbers.
  void check_instance_numbers() const {
    std::vector<std::int64_t> numbers;
    numbers.reserve(model_.nodes.size());
    for (const MeshBuilder::Node& node : model_.nodes) numbers.push_back(node.number);
    const bool in_order = std::ranges::is_sorted(numbers);
    std::ranges::sort(numbers);
    if (const auto shared = std::ranges::adjacent_find(numbers); shared != numbers.end()) {
      throw FileError(source_.name,
                      fmt::format("the assembly has two nodes numbered {}; {}", *shared, kFlatten));
    }
    if (!numbers.empty() && (!in_order || numbers.back() != std::ssize(numbers))) {
      source_.notice("the nodes keep their numbers in the parts; if Abaqus gave the matrices " +
                     std::string("others, ") + kFlatten);
    }
  }

  const Source& source_;
  Deck deck_;
  Fields fields_;

  Keyword section_;
  std::string section_place_;
  std::optional<AbaqusElement> element_;
  std::vector<std::int64_t> element_numbers_;  // of the element being read, and of its nodes
  std::vector<double> values_;
  NodeSet* set_ = nullptr;

  MeshBuilder model_;
  Frame system_;
  NodeSets sets_;
  std::vector<Transform> transforms_;

  std::map<std::string, MeshBuilder> parts_;
  std::set<std::string> placed_parts_;
  MeshBuilder instance_;
  std::vector<double> placement_;
  int instances_ = 0;
  MeshBuilder* target_ = &model_;
  std::string scope_;  // goes before the names of sets
};

}  // namespace

Mesh parse_abaqus_deck(const Source& source) { return AbaqusDeckParser(source).parse(); }

}  // namespace plmr::formats
