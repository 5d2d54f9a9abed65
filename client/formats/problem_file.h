#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/read.h"
#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// What a problem file says, before its matrices are read.
struct ProblemFile {
  struct Entry {
    std::string expression;
    std::int64_t expression_line = 0;
    std::string matrix;  // as written; empty for the identity
    std::int64_t matrix_line = 0;
    bool plus_adjoint = false;
  };

  struct TableEntry {
    std::string name;
    std::string file;  // as written
    std::int64_t line = 0;
  };

  std::string name;
  std::optional<Domain> domain;
  std::vector<Entry> terms;
  std::map<std::string, double> parameters;
  std::vector<TableEntry> tables;
  LambdaIs lambda_is = LambdaIs::kUnstated;
};

// These take the file's bytes.
bool is_problem_file(const Source& source);
ProblemFile parse_problem_file(const Source& source);
FunctionTable parse_function_table(const Source& source);

// Turns what editors and word processors make of TOML back into TOML, line for line.
std::string tidy_toml(const Source& source);

}  // namespace plmr::formats
