#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "client/formats/mesh/geometry.h"
#include "client/formats/nastran/cards.h"
#include "client/formats/numbering.h"
#include "client/formats/parsers.h"

// Nastran's DMIG entries, in a punch file or among bulk data. A matrix has one header (name, 0,
// form, type, type, polar, blank, columns), and an entry for each column: its name, node and
// component, a blank, and then a node, a component and two parts for each of its values.
namespace plmr::formats {
namespace {

constexpr std::int64_t kSquareForm = 1;
constexpr std::int64_t kSymmetricForm = 6;

struct Header {
  std::string name;
  std::int64_t form = 0;
  bool is_complex = false;
  bool is_polar = false;
};

void for_each_dmig(const Source& source, const std::function<void(const Card&)>& visit) {
  for_each_card(
      source, [](const std::string& name) { return name == "DMIG"; }, visit);
}

Header header_of(const Card& card) {
  const std::int64_t type = card.whole(3);
  if (type < 1 || type > 4) card.fail(3, "the header's type must be 1 to 4");
  return {card.fields[0], card.whole(2), type > 2, card.whole(5) > 0};
}

Header select_header(const Source& source) {
  std::vector<Header> headers;
  std::map<std::string, bool> has_header;
  for_each_dmig(source, [&](const Card& card) {
    if (card.is_blank(0)) card.fail(0, "the matrix has no name");
    bool& seen = has_header[lower_case(card.fields[0])];
    if (card.whole(1) != 0) return;
    if (seen)
      card.fail(0, excerpt(card.fields[0]) + " has a second header; its columns would add up");
    seen = true;
    headers.push_back(header_of(card));
  });
  for (const auto& [name, seen] : has_header) {
    if (!seen) throw FileError(source.name, "the DMIG matrix " + excerpt(name) + " has no header");
  }
  const auto is_square = [](const Header& h) {
    return h.form == kSquareForm || h.form == kSymmetricForm;
  };
  if (source.selector.empty()) std::erase_if(headers, std::not_fn(is_square));
  std::vector<std::string> names;
  names.reserve(headers.size());
  for (const Header& header : headers) names.push_back(header.name);
  const Header& chosen = headers[select_name(names, "square matrices", source)];
  if (is_square(chosen)) return chosen;
  throw FileError(source.name, fmt::format("{} has form {}, and is not square (1) or symmetric (6)",
                                           excerpt(chosen.name), chosen.form));
}

Dof dof_at(const Card& card, std::size_t field) {
  constexpr int kLastComponent = 6;
  const std::int64_t node = card.whole(field);
  const std::int64_t component = card.whole(field + 1);
  if (node < 1) card.fail(field, "a node's number is missing, or below 1");
  if (component < 0 || component > kLastComponent)
    card.fail(field + 1, "a component must be 0 to 6");
  return {node, static_cast<int>(component)};
}

std::complex<double> value_at(const Card& card, std::size_t field, const Header& header,
                              NumberReader& numbers) {
  if (card.is_blank(field)) card.fail(field, "a value is missing");
  // A lone digit there is the end of an exponent that has moved over.
  if (!header.is_complex && !card.is_blank(field + 1) &&
      (card.real(field + 1, numbers) != 0 || card.fields[field + 1].size() == 1)) {
    card.fail(field + 1,
              "the matrix is declared real, but has a number in the field of an "
              "imaginary part; the columns may have shifted");
  }
  const double first = card.real(field, numbers);
  const double second = card.real(field + 1, numbers);
  if (!header.is_complex || !header.is_polar) return {first, second};
  const Point cartesian = from_cylindrical(first, second, 0);
  return {cartesian[0], cartesian[1]};
}

// As Nastran punches it: D+05.
bool has_exponent(std::string_view value) {
  return value.size() > 4 && value.find_last_of("DEde") == value.size() - 4;
}

}  // namespace

bool is_dmig(std::string_view text) {
  Lines lines(text);
  for (std::string_view line; lines.next(line);) {
    const std::string_view start = trim(line).substr(0, 1);
    if (start.empty() || is_digit(start[0])) continue;
    const std::string name = card_name(line);
    if (name == "DMIG" || (name == "INCLUDE" && line.find('\'') != std::string_view::npos))
      return true;
  }
  return false;
}

StoredMatrix parse_dmig(const Source& source) {
  const Header header = select_header(source);
  const std::string wanted = lower_case(header.name);
  const Source part = source.part(header.name, {});
  NumberReader numbers(source.name);
  LabelledEntries entries;
  std::string last_value;
  std::int64_t with_exponent = 0;
  for_each_dmig(source, [&](const Card& card) {
    if (card.whole(1) == 0 || lower_case(card.fields[0]) != wanted) return;
    const Dof column = dof_at(card, 1);
    if (!card.is_blank(3)) card.fail(3, "the field after the column's component must be blank");
    for (std::size_t field = 4; field < card.fields.size(); field += 4) {
      const auto is_blank = [&](std::size_t offset) { return card.is_blank(field + offset); };
      if (is_blank(0) && is_blank(1) && is_blank(2) && is_blank(3)) continue;
      const Dof row = dof_at(card, field);
      entries.add(row, column, value_at(card, field + 2, header, numbers));
      last_value = card.fields[field + 2];
      if (has_exponent(last_value)) ++with_exponent;
    }
  });
  StoredMatrix stored = entries.finish(part.name);
  if (with_exponent > 0 && with_exponent + 1 == std::ssize(stored.matrix.real) &&
      !has_exponent(last_value) && source.content.ends_with(last_value)) {
    throw FileError(source.name, "the file is cut short in its last value, " + excerpt(last_value));
  }
  stored.matrix.printed_digits = numbers.printed_digits();
  const Symmetry symmetry =
      header.form == kSymmetricForm ? Symmetry::kSymmetric : Symmetry::kGeneral;
  if (symmetry == Symmetry::kSymmetric && find_stored_image(stored.matrix)) {
    throw FileError(part.name,
                    "form 6 stores an entry or its image, but here are both; form 1 takes both");
  }
  if (const auto fault = apply_symmetry(stored.matrix, symmetry, part)) {
    throw FileError(part.name, fault->cause);
  }
  return stored;
}

}  // namespace plmr::formats
