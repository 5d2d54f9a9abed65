#pragma once

#include <optional>
#include <string_view>

#include "client/formats/columns.h"
#include "client/formats/dofs.h"

// What the lists of degrees of freedom and of fixed rows share. The parsers take bytes.
namespace plmr::formats {

inline constexpr int kLastMotion = 6;  // among the directions

DofMap parse_dofs(const Source& source, std::int64_t order);
std::vector<std::int32_t> parse_fixed_rows(const Source& source, std::int64_t order,
                                           const DofMap& dofs);

// The places that a header gives.
std::optional<std::size_t> node_column(const Columns& columns);
std::optional<std::size_t> direction_column(const Columns& columns);

// A name such as "UX", "rz" or "T1".
std::optional<int> named_direction(std::string_view name);

// CalculiX's "NODE.DIRECTION".
Dof dotted_dof(std::string_view field, const Columns& columns);

}  // namespace plmr::formats
