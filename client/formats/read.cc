#include "client/formats/read.h"

#include <algorithm>
#include <filesystem>

#include "client/formats/file_bytes.h"
#include "client/formats/numbering.h"
#include "client/formats/parsers.h"
#include "client/formats/paths.h"
#include "client/formats/problem_file.h"
#include "client/formats/text.h"
#include "client/formats/unpacked_file.h"

namespace plmr::formats {
namespace {

namespace fs = std::filesystem;

// Finds a file that a problem file names.
std::optional<Location> locate_beside(const std::string& written, const Source& problem_file) {
  const fs::path folder = fs::path(problem_file.name).parent_path();
  const Location location = locate(folder / written);
  if (is_present(location.path)) return location;
  for (const std::size_t length : {written.size(), std::min(written.rfind(':'), written.size())}) {
    if (length == 0) continue;
    if (const auto found = find_as_on_windows(folder, written.substr(0, length))) {
      problem_file.notice(excerpt(written.substr(0, length)) + " is taken to mean " + *found);
      return Location{*found, written.substr(std::min(length + 1, written.size()))};
    }
  }
  return std::nullopt;
}

Location locate_term(const ProblemFile::Entry& term, const Source& problem_file) {
  if (const auto location = locate_beside(term.matrix, problem_file)) return *location;
  throw FileError(problem_file.name, term.matrix_line,
                  "the matrix " + excerpt(term.matrix) +
                      " is neither \"identity\" nor a file (paths start from the problem file's "
                      "folder)");
}

FunctionTable load_table(const ProblemFile::TableEntry& entry, const Source& problem_file) {
  const std::optional<Location> location = locate_beside(entry.file, problem_file);
  if (!location || !location->selector.empty()) {
    throw FileError(problem_file.name, entry.line,
                    "the table's file " + excerpt(entry.file) +
                        " is missing (paths start from the problem file's folder)");
  }
  const UnpackedFile file(location->path);
  FunctionTable table =
      parse_function_table({location->path, file.view(), "", problem_file.notices});
  table.name = entry.name;
  return table;
}

StoredMatrix parse_named(const Source& source) {
  StoredMatrix stored = parse_any_matrix(source);
  stored.name = source.selector.empty() ? source.name : source.name + ":" + source.selector;
  return stored;
}

StoredMatrix load_matrix(const Location& location, Notices& notices, Use use) {
  const FileBytes bytes(location.path);
  const Source source{location.path, bytes.view(),      location.selector,
                      notices,       bytes.is_mapped(), use};
  if (is_problem_file(source)) {
    throw FileError(source.name, "is a problem file, where a matrix is expected");
  }
  return parse_named(source);
}

StoredMatrix load_alone(const std::string& source, Notices& notices, Use use) {
  std::vector<StoredMatrix> matrices;
  matrices.push_back(load_matrix(locate(source), notices, use));
  agree_on_numbering(matrices, notices);
  return std::move(matrices[0]);
}

// Adds the terms, and returns the matrices of those that have no label yet.
std::vector<StoredMatrix> load_terms(const Source& source, Problem& problem) {
  const ProblemFile file = parse_problem_file(source);
  if (!file.name.empty()) problem.name = file.name;
  problem.domain = file.domain;
  problem.parameters = file.parameters;
  problem.lambda_is = file.lambda_is;
  for (const auto& table : file.tables) problem.tables.push_back(load_table(table, source));
  std::vector<StoredMatrix> matrices;
  for (const ProblemFile::Entry& term : file.terms) {
    problem.terms.push_back({term.expression,
                             term.matrix.empty() ? "identity" : "",
                             source.name + ":" + std::to_string(term.expression_line),
                             {},
                             term.plus_adjoint});
    if (!term.matrix.empty()) {
      matrices.push_back(load_matrix(locate_term(term, source), problem.notices,
                                     term.plus_adjoint ? Use::kPlusAdjoint : Use::kTerm));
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
    if (sources.size() > 1)
      matrices.push_back(load_matrix(locate(sources[1]), problem.notices, Use::kMass));
    problem.terms.push_back({"1", "", "", {}});
    problem.terms.push_back({"-lambda", sources.size() > 1 ? "" : "identity", "", {}});
  }

  problem.order = agree_on_numbering(matrices, problem.notices);
  auto stored = matrices.begin();
  for (Term& term : problem.terms) {
    if (!term.label.empty()) continue;
    term.label = stored->name;
    if (problem.dofs.rows.empty() && !stored->dofs.empty()) {
      problem.dofs = {std::move(stored->dofs), stored->name};
    }
    term.matrix = std::move(stored->matrix);
    ++stored;
  }
  return problem;
}

Matrix read_matrix(const std::string& source, Notices& notices) {
  return load_alone(source, notices, Use::kHermitian).matrix;
}

Matrix read_for_copy(const std::string& source, std::vector<Dof>& dofs, Notices& notices) {
  StoredMatrix stored = load_alone(source, notices, Use::kCopy);
  dofs = std::move(stored.dofs);
  return std::move(stored.matrix);
}

DenseBlock read_dense_block(const std::string& path) {
  const Location location = locate(path);
  const FileBytes bytes(location.path);
  Notices unheard;  // the vectors are checked against the problem, whatever was taken for granted
  return parse_any_block(
      {location.path, bytes.view(), location.selector, unheard, bytes.is_mapped()});
}

}  // namespace plmr::formats
