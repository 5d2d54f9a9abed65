#include <algorithm>

#include "client/formats/numbers.h"
#include "client/formats/parsers.h"

// Harwell-Boeing and its successor Rutherford-Boeing: a title, the counts of lines, the type and
// the sizes, the Fortran formats, then compressed columns or elements.
namespace plmr::formats {
namespace {

struct Header {
  Fields line_counts;
  std::string type;  // such as "rsa": real, symmetric, assembled
  Fields sizes;
  std::int64_t sizes_line = 0;
  std::string formats;
};

bool is_type(std::string_view type) {
  const auto among = [](char c, std::string_view set) { return set.find(c) < set.size(); };
  return type.size() == 3 && among(type[0], "rcipq") && among(type[1], "suhzr") &&
         among(type[2], "ae");
}

// Moves past the formats. The title may be missing, or have other lines above it.
std::optional<Header> find_header(Lines& lines) {
  constexpr int kMostLines = 20;
  constexpr std::size_t kLongestLine = 200;
  Header header;
  for (std::string_view line; lines.number() < kMostLines && lines.next(line);) {
    line = trim(line.substr(0, kLongestLine));
    if (line.empty()) continue;
    if (is_type(header.type) && header.sizes.size() >= 4 && line.starts_with('(')) {
      header.formats = lower_case(line);
      return header;
    }
    header.line_counts = std::move(header.sizes);
    header.sizes = words_of(line);
    header.sizes_line = lines.number();
    header.type = header.sizes.empty() ? "" : lower_case(header.sizes[0]);
  }
  return std::nullopt;
}

// The gist of a format such as (1P,4E20.12).
struct FortranFormat {
  std::size_t per_line = 1;
  std::size_t width = 0;  // zero if it is unknown
  int scale = 0;          // a value without an exponent was printed times 10^scale
};

FortranFormat parse_format(std::string_view text) {
  constexpr int kLargest = 9999;
  FortranFormat format;
  int number = 0;
  bool after_letter = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (is_digit(c)) {
      number = std::min(10 * number + (c - '0'), kLargest);
      if (after_letter) format.width = number;
    } else if (after_letter) {
      if (format.width > 0) break;
    } else if (c == 'p') {
      format.scale = text.substr(0, i).find('-') < i ? -number : number;
      number = 0;
    } else if (c == '(' || std::string_view("iedfg").find(c) != std::string_view::npos) {
      format.per_line *= std::max(number, 1);
      after_letter = c != '(';
      number = 0;
    }
  }
  return format;
}

std::vector<FortranFormat> parse_formats(std::string_view line) {
  std::vector<FortranFormat> formats;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '(' && depth++ == 0) start = i;
    if (line[i] == ')' && --depth == 0)
      formats.push_back(parse_format(line.substr(start, i - start)));
  }
  formats.resize(3);
  return formats;
}

// The fields of one section, which starts on a line of its own.
class Section {
 public:
  Section(Lines& lines, FortranFormat format, const char* content, const Source& source)
      : lines_(lines), format_(format), content_(content), source_(source) {}

  std::string_view next() {
    while (position_ == fields_.size()) read_line();
    return fields_[position_++];
  }

  void finish() const {
    if (position_ == fields_.size()) return;
    throw FileError(source_.name, lines_.number(),
                    std::string("there are more ") + content_ + " than the header declares");
  }

 private:
  // Blanks separate the fields unless a number fills its width, or has a blank in its exponent.
  // Going by the blanks first forgives the many writers whose widths are not as declared.
  void read_line() {
    std::string_view line;
    if (!lines_.next(line)) {
      throw FileError(source_.name, lines_.number(),
                      std::string("the file is cut short in the ") + content_);
    }
    position_ = 0;
    line = line.substr(0, line.find_last_not_of(" \t\x1a") + 1);
    split_fields(line, Separator::kBlanks, fields_);
    const std::size_t width = format_.width;
    if (width == 0 || line.size() % width != 0 || line.size() / width > format_.per_line) return;
    const bool blanks_mislead = std::ranges::any_of(fields_, [&](std::string_view field) {
      return field.size() > width || field.ends_with('E') || field.ends_with('D');
    });
    if (!blanks_mislead) return;
    fields_.clear();
    fixed_line_ = line;
    for (std::size_t i = 1; i < fixed_line_.size(); ++i) {
      if (line[i] == ' ' && (line[i - 1] == 'E' || line[i - 1] == 'D')) fixed_line_[i] = '+';
    }
    for (std::size_t start = 0; start < line.size(); start += width) {
      fields_.push_back(trim(std::string_view(fixed_line_).substr(start, width)));
    }
  }

  Lines& lines_;
  FortranFormat format_;
  const char* content_;
  const Source& source_;
  std::string fixed_line_;
  Fields fields_;
  std::size_t position_ = 0;
};

class HarwellBoeingParser {
 public:
  explicit HarwellBoeingParser(const Source& source)
      : source_(source),
        lines_(source.content),
        header_(find_header(lines_).value()),
        formats_(parse_formats(header_.formats)),
        numbers_(source.name) {}

  Matrix parse() {
    const bool elemental = header_.type[2] == 'e';
    const bool has_values = header_.type[0] != 'p' && header_.type[0] != 'q';
    const std::string place = source_.name + ":" + std::to_string(header_.sizes_line);
    if (!has_values && (elemental || header_.type[0] == 'q')) {
      throw FileError(place, "the file holds only the pattern of the matrix, without its values");
    }
    matrix_.order = checked_order(size(1), size(elemental ? 1 : 2), place);
    skip_right_hand_side_header();
    read_pointers(size(2), size(3));
    read_indices(size(3));

    Section values(lines_, formats_[2], "values", source_);
    for (std::size_t group = 0; group + 1 < starts_.size(); ++group) {
      if (elemental) {
        read_element(group, values);
        continue;
      }
      for (std::int64_t k = starts_[group]; k < starts_[group + 1]; ++k) {
        add_entry(matrix_, indices_[k], static_cast<std::int64_t>(group),
                  has_values ? next_value(values) : 1);
      }
    }
    values.finish();
    if (!has_values)
      source_.notice("the file holds a pattern without values; each entry is taken as 1");
    matrix_.printed_digits = numbers_.printed_digits();
    if (const auto fault = apply_symmetry(matrix_, symmetry(), source_)) {
      throw FileError(place, fault->cause);
    }
    return std::move(matrix_);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw FileError(source_.name, lines_.number(), cause);
  }

  std::int64_t size(std::size_t place) const {
    const std::int64_t value = numbers_.whole(header_.sizes[place], header_.sizes_line);
    if (value < 0) throw FileError(source_.name, header_.sizes_line, "a size is negative");
    return value;
  }

  Symmetry symmetry() const {
    if (header_.type[1] == 's') return Symmetry::kSymmetric;
    if (header_.type[1] == 'h') return Symmetry::kHermitian;
    return header_.type[1] == 'z' ? Symmetry::kSkewSymmetric : Symmetry::kGeneral;
  }

  // ANSYS appends its load vector, which takes a fifth line of header that starts with F or M.
  void skip_right_hand_side_header() {
    if (header_.line_counts.size() < 5 || parse_whole(header_.line_counts[4]).value_or(0) == 0)
      return;
    Lines ahead = lines_;
    std::string_view line;
    if (next_content(ahead, line) && !is_digit(trim(line)[0])) lines_ = ahead;
  }

  void read_pointers(std::int64_t groups, std::int64_t entries) {
    Section section(lines_, formats_[0], "pointers", source_);
    for (std::int64_t group = 0; group <= groups; ++group) {
      const std::string_view field = section.next();
      const std::int64_t start = numbers_.whole(field, lines_.number()) - 1;
      const std::int64_t previous = group == 0 ? 0 : starts_.back();
      if (start < (group == groups ? entries : previous) || start > (group == 0 ? 0 : entries)) {
        fail("the pointer " + excerpt(field) + " is out of order; they must ascend from 1 to " +
             std::to_string(entries + 1));
      }
      starts_.push_back(start);
    }
    section.finish();
  }

  void read_indices(std::int64_t entries) {
    Section section(lines_, formats_[1], "indices", source_);
    for (std::int64_t k = 0; k < entries; ++k) {
      const std::string_view field = section.next();
      const std::int64_t index = numbers_.whole(field, lines_.number());
      if (index < 1 || index > matrix_.order) {
        fail("the index " + excerpt(field) + " is outside 1 to " + std::to_string(matrix_.order));
      }
      indices_.push_back(static_cast<std::int32_t>(index - 1));
    }
    section.finish();
  }

  double next_part(Section& section) {
    const std::string_view field = section.next();
    const double part = numbers_.real(field, lines_.number());
    const int scale = formats_[2].scale;
    if (scale == 0 || field.find_first_of("EeDd+-", 1) != std::string_view::npos) return part;
    const double unscaled = part / std::pow(10.0, scale);
    if (!std::isfinite(unscaled)) fail("the scale factor of the format makes a value infinite");
    return unscaled;
  }

  std::complex<double> next_value(Section& section) {
    const double real = next_part(section);
    return {real, header_.type[0] == 'c' ? next_part(section) : 0};
  }

  // A dense matrix by columns, or its lower triangle, on variables that may come in any order.
  void read_element(std::size_t element, Section& values) {
    const Symmetry kind = symmetry();
    const std::int64_t end = starts_[element + 1];
    for (std::int64_t j = starts_[element]; j < end; ++j) {
      std::int64_t i = kind == Symmetry::kGeneral ? starts_[element] : j;
      if (kind == Symmetry::kSkewSymmetric) ++i;
      for (; i < end; ++i) {
        const std::complex<double> value = next_value(values);
        if (kind == Symmetry::kGeneral || indices_[i] >= indices_[j]) {
          add_entry(matrix_, indices_[i], indices_[j], value);
        } else {
          add_entry(matrix_, indices_[j], indices_[i], image_of(value, kind));
        }
      }
    }
  }

  const Source& source_;
  Lines lines_;
  Header header_;
  std::vector<FortranFormat> formats_;  // of the pointers, the indices and the values
  NumberReader numbers_;
  std::vector<std::int64_t> starts_;
  std::vector<std::int32_t> indices_;
  Matrix matrix_;
};

}  // namespace

bool is_harwell_boeing(std::string_view text) {
  Lines lines(text);
  return find_header(lines).has_value();
}

Matrix parse_harwell_boeing(const Source& source) { return HarwellBoeingParser(source).parse(); }

}  // namespace plmr::formats
