#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/dofs.h"
#include "client/formats/error.h"
#include "client/formats/matrix.h"

// Reads users' files, telling each one's format from its content. Every function throws FileError
// on bad input.
namespace plmr::formats {

struct Term {
  std::string expression;        // f(lambda) as it was typed, not yet parsed
  std::string label;             // the matrix's name for messages: its file, or "identity"
  std::string origin;            // "FILE:LINE" of the expression; empty without a problem file
  std::optional<Matrix> matrix;  // none for the identity
  bool plus_adjoint = false;     // the term is f A plus its conjugate transpose
};

// Points joined by straight lines.
struct FunctionTable {
  std::string name;
  std::vector<double> x;  // strictly ascending
  std::vector<double> y;
};

// What a problem file says that lambda stands for, omega being the angular frequency.
enum class LambdaIs { kUnstated, kOmega, kOmegaSquared };

struct Domain {
  double low = 0;
  double high = 0;
};

struct Problem {
  std::string name;  // from the problem file, or else the first file's stem
  std::optional<Domain> domain;
  std::int64_t order = 0;  // of every term
  std::vector<Term> terms;
  Notices notices;
  std::map<std::string, double> parameters = {};
  std::vector<FunctionTable> tables = {};
  LambdaIs lambda_is = LambdaIs::kUnstated;
  DofMap dofs = {};  // if the matrices label their rows, as those of Abaqus and Nastran do
};

// Reads one problem file, or one matrix (A v = lambda v), or two (A v = lambda B v).
Problem read_problem(const std::vector<std::string>& sources);

// `source` is a path, or "PATH:NAME" for one of several matrices in a file.
Matrix read_matrix(const std::string& source, Notices& notices);

// Reads any square matrix, to save it in another format, with the labels of its rows if it has any.
Matrix read_for_copy(const std::string& source, std::vector<Dof>& dofs, Notices& notices);

// Reads vectors as columns, from NumPy, MATLAB, a Matrix Market array or text. `path` may end in
// ":NAME".
DenseBlock read_dense_block(const std::string& path);

}  // namespace plmr::formats
