#include "client/formats/read.h"

#include <algorithm>
#include <filesystem>

#include "client/formats/file_bytes.h"
#include "client/formats/numbering.h"
#include "client/formats/numpy.h"
#include "client/formats/parsers.h"
#include "client/formats/problem_file.h"
#include "client/formats/text.h"

namespace plmr::formats {
namespace {

namespace fs = std::filesystem;

struct Location {
  std::string path;
  std::string selector;
};

bool is_present(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

// A colon starts a selector only if no file has the whole name.
Location locate(const std::string& source) {
  const std::size_t colon = source.rfind(':');
  if (colon == std::string::npos || is_present(source) || !is_present(source.substr(0, colon))) {
    return {source, ""};
  }
  return {source.substr(0, colon), source.substr(colon + 1)};
}

// The only file in the folder of `path` whose name differs from it in letter case at most.
std::optional<std::string> find_in_any_case(const fs::path& path) {
  std::error_code ignored;
  std::vector<std::string> matches;
  for (const auto& entry :
       fs::directory_iterator(path.has_parent_path() ? path.parent_path() : ".", ignored)) {
    const fs::path name = entry.path().filename();
    if (lower_case(name.string()) == lower_case(path.filename().string())) {
      matches.push_back(path.parent_path() / name);
    }
  }
  return matches.size() == 1 ? std::optional(matches[0]) : std::nullopt;
}

// A problem file from Windows may have backslashes, and names in another letter case.
Location locate_term(const ProblemFile::Entry& term, const Source& problem_file) {
  const fs::path folder = fs::path(problem_file.name).parent_path();
  Location location = locate(folder / term.matrix);
  if (is_present(location.path)) return location;

  std::string written = term.matrix;
  std::ranges::replace(written, '\\', '/');
  const std::size_t colon = std::min(written.rfind(':'), written.size());
  for (const std::size_t length : {written.size(), colon}) {
    if (const auto found = find_in_any_case(folder / written.substr(0, length))) {
      problem_file.notice(excerpt(term.matrix.substr(0, length)) + " is taken to mean " + *found);
      return {*found, written.substr(std::min(length + 1, written.size()))};
    }
  }
  throw FileError(problem_file.name, term.matrix_line,
                  "the matrix " + excerpt(term.matrix) +
                      " is neither \"identity\" nor a file (paths start from the problem file's "
                      "folder)");
}

StoredMatrix parse_named(const Source& source) {
  StoredMatrix stored = parse_any_matrix(source);
  stored.name = source.selector.empty() ? source.name : source.name + ":" + source.selector;
  return stored;
}

StoredMatrix load_matrix(const Location& location, Notices& notices) {
  const FileBytes bytes(location.path);
  const Source source{location.path, bytes.view(), location.selector, notices, bytes.is_mapped()};
  if (is_problem_file(source)) {
    throw FileError(source.name, "is a problem file, where a matrix is expected");
  }
  return parse_named(source);
}

// Adds the terms, and returns the matrices of those that have no label yet.
std::vector<StoredMatrix> load_terms(const Source& source, Problem& problem) {
  const ProblemFile file = parse_problem_file(source);
  if (!file.name.empty()) problem.name = file.name;
  problem.domain = file.domain;
  std::vector<StoredMatrix> matrices;
  for (const ProblemFile::Entry& term : file.terms) {
    problem.terms.push_back({term.expression,
                             term.matrix.empty() ? "identity" : "",
                             source.name + ":" + std::to_string(term.expression_line),
                             {}});
    if (!term.matrix.empty()) {
      matrices.push_back(load_matrix(locate_term(term, source), problem.notices));
    }
  }
  if (matrices.empty()) {
    throw FileError(source.name, "every matrix is \"identity\", so the order is unknown");
  }
  return matrices;
}

}  // namespace

Problem read_problem(const std::vector<std::string>& sources) {
  if (sources.empty() || sources.size() > 2) {
    throw FileError(sources.empty() ? "no file" : sources[2],
                    "expected one problem file, or one or two matrix files");
  }
  Problem problem;
  const Location first = locate(sources[0]);
  problem.name = fs::path(first.path).stem();
  std::vector<StoredMatrix> matrices;
  const FileBytes bytes(first.path);
  const Source source{first.path, bytes.view(), first.selector, problem.notices, bytes.is_mapped()};
  if (is_problem_file(source)) {
    if (sources.size() > 1 || !first.selector.empty()) {
      throw FileError(source.name, "is a problem file, which names its matrices itself");
    }
    matrices = load_terms(source, problem);
  } else {
    matrices.push_back(parse_named(source));
    if (sources.size() > 1) matrices.push_back(load_matrix(locate(sources[1]), problem.notices));
    problem.terms.push_back({"1", "", "", {}});
    problem.terms.push_back({"-lambda", sources.size() > 1 ? "" : "identity", "", {}});
  }

  problem.order = agree_on_numbering(matrices, problem.notices);
  auto stored = matrices.begin();
  for (Term& term : problem.terms) {
    if (!term.label.empty()) continue;
    term.label = stored->name;
    term.matrix = std::move(stored->matrix);
    ++stored;
  }
  return problem;
}

Matrix read_matrix(const std::string& source, Notices& notices) {
  std::vector<StoredMatrix> matrices;
  matrices.push_back(load_matrix(locate(source), notices));
  agree_on_numbering(matrices, notices);
  return std::move(matrices[0].matrix);
}

DenseBlock read_dense_block(const std::string& path) {
  const FileBytes bytes(path);
  return parse_npy_block(bytes.view(), path);
}

}  // namespace plmr::formats
