#include <algorithm>
#include <filesystem>

#include "client/formats/archive.h"
#include "client/formats/fields.h"
#include "client/formats/file_bytes.h"
#include "client/formats/numpy.h"
#include "client/formats/parsers.h"
#include "client/formats/plain_entries.h"

namespace plmr::formats {
namespace {

StoredMatrix parse_nested(const Source& source, int depth);

StoredMatrix with_declared_order(Matrix matrix) {
  return {std::move(matrix), StoredMatrix::Numbering::kDeclared, {}, {}};
}

std::size_t select_member(const std::vector<Member>& members, const Source& source) {
  for (std::size_t i = 0; i < members.size(); ++i) {
    const std::filesystem::path path = members[i].name;
    if (path == source.selector) return i;
    // The SuiteSparse collection packs NAME/NAME.mtx with right-hand sides and coordinates.
    if (source.selector.empty() && members.size() > 1 && path.stem() == path.parent_path()) {
      source.notice("of its " + std::to_string(members.size()) + " files, " +
                    excerpt(members[i].name) + " is read");
      return i;
    }
  }
  return select_name(short_names(members), "files", source);
}

StoredMatrix parse_packed(const Source& source, int depth) {
  if (depth == kDeepestPacking)
    throw FileError(source.name, "has archives within archives; unpack it");
  std::vector<Member> members = unpack(source.content, source.name);
  if (members.size() == 1 && members[0].name.empty()) {
    return parse_nested(source.with(members[0].content), depth + 1);
  }
  if (is_sparse_npz(members)) {
    refuse_selector(source);
    return parse_sparse_npz(members, source);
  }
  // macOS adds a file of attributes for each file that it packs.
  std::erase_if(members, [](const Member& member) {
    const std::string name = std::filesystem::path(member.name).filename();
    return name.starts_with("._") || name == ".DS_Store";
  });
  for (const Member& member : members) {
    if (member.name.ends_with("/data.pkl")) {
      throw FileError(source.name, "is a file of PyTorch; save the matrix with numpy.save");
    }
    if (member.name == "xl/workbook.xml" || member.name == "content.xml") {
      throw FileError(source.name, "is a spreadsheet or a document; save the matrix as CSV");
    }
  }
  const Member& member = members[select_member(members, source)];
  const std::string shown = excerpt(member.name);
  return parse_nested(source.part(shown.substr(1, shown.size() - 2), member.content), depth + 1);
}

// Looking at the whole of a large file must not keep it in memory.
bool is_all_ascii(const Source& source) {
  constexpr std::size_t kPiece = 1 << 20;
  PageReleaser pages(source.content, source.is_plain_file);
  for (std::size_t start = 0; start < source.content.size(); start += kPiece) {
    pages.release_before(source.content.data() + start);
    if (!is_ascii(source.content.substr(start, kPiece))) return false;
  }
  return true;
}

StoredMatrix parse_text(const Source& source) {
  std::string decoded;
  std::string plain;
  const Source written = source.with(decode_text(source.content, source.name, decoded));
  const Source text =
      is_all_ascii(written) ? written : written.with(plain_punctuation(written.content, plain));
  const std::string_view content = text.content;
  if (content.find_first_not_of(" \t\r\n") == std::string_view::npos) {
    throw FileError(source.name, "the file is empty");
  }
  if (is_matrix_market(content)) {
    refuse_selector(source);
    return with_declared_order(parse_matrix_market(text));
  }
  if (is_octave_text(content)) return with_declared_order(parse_octave_text(text));
  if (is_petsc_text(content)) return with_declared_order(parse_petsc_text(text));
  if (is_text_op4(content)) return with_declared_order(parse_text_op4(text));
  if (is_harwell_boeing(content) || is_freefem(content)) {
    refuse_selector(source);
    return with_declared_order(is_freefem(content) ? parse_freefem(text)
                                                   : parse_harwell_boeing(text));
  }
  if (is_binary(content)) {
    throw FileError(source.name,
                    "is in an unknown binary format; export the matrix as Matrix Market");
  }
  if (is_dmig(content)) return parse_dmig(written);
  refuse_unread_text(text);
  refuse_selector(source);
  return parse_table(text);
}

StoredMatrix parse_nested(const Source& source, int depth) {
  if (is_packed(source.content)) return parse_packed(source, depth);
  if (is_petsc(source.content)) return with_declared_order(parse_petsc(source));
  if (is_binary_op4(source.content)) return with_declared_order(parse_binary_op4(source));
  if (is_ansys_full(source.content)) return parse_ansys_full(source);
  if (is_matlab(source.content)) return with_declared_order(parse_matlab(source));
  if (is_npy(source.content)) {
    refuse_selector(source);
    return with_declared_order(parse_npy_matrix(source));
  }
  refuse_unread_binary(source);
  if (auto triplets = source.selector.empty() ? parse_plain_triplets(source) : std::nullopt) {
    return std::move(*triplets);
  }
  return parse_text(source);
}

}  // namespace

StoredMatrix parse_any_matrix(const Source& source) { return parse_nested(source, 0); }

}  // namespace plmr::formats
