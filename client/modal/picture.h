#pragma once

#include <string>
#include <vector>

#include "client/formats/mesh.h"
#include "client/modal/surface.h"

namespace plmr::client {

// A PNG of the surface, displaced by a mode and coloured by how far, over its shadow at rest.
std::string draw_mode(const formats::Mesh& mesh, const Surface& surface,
                      const std::vector<formats::Point>& displacements);

}  // namespace plmr::client
