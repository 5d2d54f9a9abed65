#pragma once

#include "client/modal/model.h"
#include "client/output/output_file.h"
#include "client/output/vector_files.h"

namespace plmr::client {

// Writes VTK's XML for an unstructured grid: the model's mesh, and each vector as the point vector
// mode_N, N being its index plus one. Rotations go to rotation_N, and imaginary parts to NAME_imag.
// `values_name` names the field that holds the vectors' values.
void write_vtu(OutputFile& file, const Model& model, const VectorStream& vectors,
               std::string_view values_name);

}  // namespace plmr::client
