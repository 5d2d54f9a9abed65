#pragma once

#include <string_view>

#include "client/formats/stored_matrix.h"

// One parser for each format, with the test that recognizes the format.
namespace plmr::formats {

// Unpacks and decodes the content as needed, and hands it to the parser for its format.
StoredMatrix parse_any_matrix(const Source& source);

// Likewise for vectors side by side. Among several arrays, this one needs no selector.
DenseBlock parse_any_block(const Source& source);
inline constexpr std::string_view kVectorsName = "vectors";

// These take decoded text.
bool is_matrix_market(std::string_view text);
Matrix parse_matrix_market(const Source& source);
DenseBlock parse_matrix_market_block(const Source& source);

bool is_harwell_boeing(std::string_view text);
Matrix parse_harwell_boeing(const Source& source);

bool is_octave_text(std::string_view text);
Matrix parse_octave_text(const Source& source);

bool is_freefem(std::string_view text);
Matrix parse_freefem(const Source& source);

bool is_petsc_text(std::string_view text);
Matrix parse_petsc_text(const Source& source);

bool is_text_op4(std::string_view text);
Matrix parse_text_op4(const Source& source);

bool is_dmig(std::string_view text);
StoredMatrix parse_dmig(const Source& source);

// Triplets, edges, Abaqus's five columns, a diagonal, or a dense matrix.
StoredMatrix parse_table(const Source& source);

// These take bytes.
bool is_petsc(std::string_view bytes);
Matrix parse_petsc(const Source& source);

bool is_matlab(std::string_view bytes);
Matrix parse_matlab(const Source& source);
DenseBlock parse_matlab_block(const Source& source);

bool is_binary_op4(std::string_view bytes);
Matrix parse_binary_op4(const Source& source);

bool is_ansys_full(std::string_view bytes);
StoredMatrix parse_ansys_full(const Source& source);

// These throw for a format that is known but not read, and say how to export another.
void refuse_unread_binary(const Source& source);
void refuse_unread_text(const Source& source);

// PETSc's SBAIJ stores the upper triangle of blocks, and so the blocks on the diagonal whole.
// Leaves any other matrix as it is.
void drop_lower_part_of_blocks(Matrix& matrix);

}  // namespace plmr::formats
