#pragma once

#include <string>
#include <vector>

#include "client/formats/archive_writer.h"
#include "client/formats/dofs.h"
#include "client/formats/matrix.h"

namespace plmr::formats {

// The endings of the names that write_matrix knows, for messages.
inline constexpr const char* kWrittenEndings = ".mtx, .mtx.gz or .npz";
bool is_written_format(const std::string& name);

// Writes the format that `name` ends in, in such a way that the values read back bit for bit.
// SciPy's .npz has both triangles, and keeps the printed digits and `dofs` beside them.
void write_matrix(const std::string& name, const Matrix& matrix, const std::vector<Dof>& dofs,
                  const Sink& sink);

// Writes coordinate Matrix Market that reads back bit for bit. A mirrored matrix is declared
// symmetric or Hermitian and written as its lower triangle. Throws std::system_error if the file
// cannot be written.
void write_matrix_market(const std::string& path, const Matrix& matrix,
                         const std::string& comment = "");

}  // namespace plmr::formats
