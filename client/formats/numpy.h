#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "client/formats/archive.h"
#include "client/formats/archive_writer.h"
#include "client/formats/stored_matrix.h"

namespace plmr::formats {

bool is_npy(std::string_view bytes);
Matrix parse_npy_matrix(const Source& source);
DenseBlock parse_npy_block(std::string_view bytes, const std::string& file);

// The members of a zip file that scipy.sparse.save_npz wrote.
bool is_sparse_npz(const std::vector<Member>& members);
StoredMatrix parse_sparse_npz(const std::vector<Member>& members, const Source& source);
void write_sparse_npz(const Matrix& matrix, const std::vector<Dof>& dofs, const Sink& sink);

}  // namespace plmr::formats
