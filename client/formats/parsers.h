#pragma once

#include <string_view>

#include "client/formats/stored_matrix.h"

// One parser for each format, with the test that recognizes the format.
namespace plmr::formats {

// Unpacks and decodes the content as needed, and hands it to the parser for its format.
StoredMatrix parse_any_matrix(const Source& source);

// These take decoded text.
bool is_matrix_market(std::string_view text);
Matrix parse_matrix_market(const Source& source);

bool is_harwell_boeing(std::string_view text);
Matrix parse_harwell_boeing(const Source& source);

// Triplets, Abaqus's five columns, or a dense matrix.
StoredMatrix parse_table(const Source& source);

// These take bytes.
bool is_petsc(std::string_view bytes);
Matrix parse_petsc(const Source& source);

bool is_matlab(std::string_view bytes);
Matrix parse_matlab(const Source& source);

}  // namespace plmr::formats
