#include "client/formats/entry_list.h"
#include "client/formats/keyword.h"
#include "client/formats/parsers.h"

// What FreeFEM writes for `file << A`: comments, a line of sizes, and the entries.
namespace plmr::formats {
namespace {

enum class FreefemLayout {
  kMorse,  // rows, columns, half, entries; counts from one
  kHash,   // rows, columns, entries, half, whether it counts from one, and two words of state
};

// Moves past the comment that names the layout.
std::optional<FreefemLayout> find_layout(Lines& lines) {
  constexpr int kMostLinesAbove = 20;
  constexpr std::size_t kSearched = 60;
  for (std::string_view line; lines.number() <= kMostLinesAbove && lines.next(line);) {
    const std::string start = squeezed(line.substr(0, kSearched));
    if (start.starts_with("#sparsematrix(morse)")) return FreefemLayout::kMorse;
    if (start.starts_with("#hashmatrixmatrix(coo)")) return FreefemLayout::kHash;
  }
  return std::nullopt;
}

}  // namespace

bool is_freefem(std::string_view text) {
  Lines lines(text);
  return find_layout(lines).has_value();
}

Matrix parse_freefem(const Source& source) {
  Lines lines(source.content);
  const bool is_morse = find_layout(lines) == FreefemLayout::kMorse;
  std::string_view line;
  const Fields words = next_content(lines, line) ? words_of(line) : Fields{};
  const std::string place = source.name + ":" + std::to_string(lines.number());
  if (is_morse ? words.size() != 4 : words.size() < 5) {
    throw FileError(place, "expected FreeFEM's line of sizes, found " + excerpt(trim(line)));
  }
  const NumberReader numbers(source.name);
  const auto size = [&](std::size_t word) { return numbers.whole(words[word], lines.number()); };
  Matrix matrix;
  matrix.order = checked_order(size(0), size(1), place);
  read_entry_list(lines, size(is_morse ? 3 : 2), is_morse || size(4) != 0 ? 1 : 0, matrix, source);
  const bool is_half = size(is_morse ? 2 : 3) != 0;
  if (is_half && !matrix.imaginary.empty()) {
    throw FileError(
        place,
        "half of a complex matrix may be symmetric or Hermitian; save all of it, with sym=0");
  }
  if (const auto fault =
          apply_symmetry(matrix, is_half ? Symmetry::kSymmetric : Symmetry::kGeneral, source)) {
    throw FileError(place, fault->cause);
  }
  return matrix;
}

}  // namespace plmr::formats
