#include <algorithm>
#include <filesystem>

#include "client/formats/archive.h"
#include "client/formats/fields.h"
#include "client/formats/numpy.h"
#include "client/formats/parsers.h"

namespace plmr::formats {
namespace {

StoredMatrix parse_nested(const Source& source, int depth);

StoredMatrix with_declared_order(Matrix matrix) {
  return {std::move(matrix), StoredMatrix::Numbering::kDeclared, {}, {}};
}

void refuse_selector(const Source& source) {
  if (source.selector.empty()) return;
  throw FileError(source.name,
                  "holds one matrix, without a name; drop " + excerpt(":" + source.selector));
}

// A member is known by its file name, and by its path only where that is not enough.
std::vector<std::string> short_names(const std::vector<Member>& members) {
  std::vector<std::string> names;
  std::vector<std::string> paths;
  for (const Member& member : members) {
    const std::filesystem::path path = member.name;
    names.push_back(path.extension() == ".npy" ? path.stem() : path.filename());
    paths.push_back(member.name);
  }
  std::vector<std::string> sorted = names;
  std::ranges::sort(sorted);
  return std::ranges::adjacent_find(sorted) == sorted.end() ? names : paths;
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
    if (member.name == "xl/workbook.xml" || member.name == "content.xml") {
      throw FileError(source.name, "is a spreadsheet or a document; save the matrix as CSV");
    }
  }
  const Member& member = members[select_member(members, source)];
  const std::string shown = excerpt(member.name);
  return parse_nested(source.part(shown.substr(1, shown.size() - 2), member.content), depth + 1);
}

StoredMatrix parse_text(const Source& source) {
  std::string decoded;
  std::string plain;
  const Source text =
      source.with(plain_punctuation(decode_text(source.content, source.name, decoded), plain));
  if (text.content.find_first_not_of(" \t\r\n") == std::string_view::npos) {
    throw FileError(source.name, "the file is empty");
  }
  refuse_selector(source);
  if (is_matrix_market(text.content)) return with_declared_order(parse_matrix_market(text));
  if (is_harwell_boeing(text.content)) return with_declared_order(parse_harwell_boeing(text));
  if (is_binary(text.content)) {
    throw FileError(source.name,
                    "is in an unknown binary format; export the matrix as Matrix Market");
  }
  return parse_table(text);
}

StoredMatrix parse_nested(const Source& source, int depth) {
  if (is_packed(source.content)) return parse_packed(source, depth);
  if (is_petsc(source.content)) return with_declared_order(parse_petsc(source));
  if (is_matlab(source.content)) return with_declared_order(parse_matlab(source));
  if (source.content.starts_with("\x89HDF")) {
    throw FileError(source.name,
                    "is plain HDF5, which has no standard place for a matrix; save it "
                    "as a MATLAB file (-v7), as .npz or as Matrix Market");
  }
  if (!is_npy(source.content)) return parse_text(source);
  refuse_selector(source);
  return with_declared_order(parse_npy_matrix(source));
}

}  // namespace

StoredMatrix parse_any_matrix(const Source& source) { return parse_nested(source, 0); }

}  // namespace plmr::formats
