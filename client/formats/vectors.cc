#include <algorithm>

#include "client/formats/fields.h"
#include "client/formats/numpy.h"
#include "client/formats/parsers.h"
#include "client/formats/table.h"

namespace plmr::formats {
namespace {

DenseBlock parse_table_block(const Source& source) {
  const Table table = read_table(source);
  if (table.named_triplets || !table.sizes.empty()) {
    throw FileError(source.name, "vectors in text need a line for each row, and a column each");
  }
  DenseBlock block{std::ssize(table.lines), static_cast<std::int64_t>(table.width), {}, {}};
  for (std::size_t column = 0; column < table.width; ++column) {
    for (std::size_t row = 0; row < table.height(); ++row) {
      block.real.push_back(table.at(row, column).real());
      if (!table.imaginary.empty()) block.imaginary.push_back(table.at(row, column).imag());
    }
  }
  return block;
}

DenseBlock parse_nested_block(const Source& source, int depth) {
  if (is_packed(source.content) && depth < kDeepestPacking) {
    const std::vector<Member> members = unpack(source.content, source.name);
    if (members.size() == 1 && members[0].name.empty()) {
      return parse_nested_block(source.with(members[0].content), depth + 1);
    }
    std::vector<std::string> names = short_names(members);
    const auto usual = std::ranges::find(names, kVectorsName);
    const std::size_t chosen = source.selector.empty() && usual != names.end()
                                   ? usual - names.begin()
                                   : select_name(names, "arrays", source);
    return parse_nested_block(source.part(names[chosen], members[chosen].content), depth + 1);
  }
  if (is_matlab(source.content)) return parse_matlab_block(source);
  refuse_selector(source);
  if (is_npy(source.content)) return parse_npy_block(source.content, source.name);
  refuse_unread_binary(source);
  std::string decoded;
  std::string plain;
  const Source text =
      source.with(plain_punctuation(decode_text(source.content, source.name, decoded), plain));
  if (is_matrix_market(text.content)) return parse_matrix_market_block(text);
  if (is_binary(text.content) || is_octave_text(text.content)) {
    throw FileError(source.name,
                    "holds no vectors that can be read; save them as .npy, as .mat (-v7) or as "
                    "columns of text");
  }
  return parse_table_block(text);
}

}  // namespace

DenseBlock parse_any_block(const Source& source) { return parse_nested_block(source, 0); }

}  // namespace plmr::formats
