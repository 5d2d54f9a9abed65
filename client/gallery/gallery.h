#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "client/formats/read.h"

// The test problems of Szyld, Vecharynski and Xue, in the forms that give their printed
// eigenvalues.
namespace plmr::client {

struct Example {
  std::string_view name;
  std::string_view description;
  std::string_view size_meaning;
  int paper_size;
  int least_size;
  int most_size;  // keeps the matrices within a few gigabytes
  formats::Problem (*make)(int size);
};

std::span<const Example> examples();

// Throws BadInput, listing the names.
const Example& find_example(std::string_view name);

// A size of zero is the paper's. Throws BadInput if the size is out of range.
formats::Problem make_example(const Example& example, std::int64_t size);

// Writes problem.toml and a Matrix Market file for each term, and returns the former's path.
// Replaces an earlier example, but throws BadInput rather than overwrite any other file.
std::string write_example(const formats::Problem& problem, std::string_view description,
                          const std::string& folder);

}  // namespace plmr::client
