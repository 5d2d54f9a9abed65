#pragma once

#include <string>
#include <vector>

#include "client/output/answer.h"
#include "client/output/listing.h"

// The tables of an answer that has a modal part.
namespace plmr::client {

inline constexpr std::array kMotionNames = {"x", "y", "z", "rx", "ry", "rz"};

// Of a mass-normalized mode.
Motions effective_mass(const Motions& participation);

// Each mode's effective mass over the total, which is NaN where there is no total.
std::vector<Motions> mass_fractions(const Modal& modal);

// The same summed over each mode and those before it.
std::vector<Motions> running_mass_fractions(const Modal& modal);

// The frequencies, with the effective masses in x, y and z if they are known.
std::vector<Column> mode_columns(const Answer& answer);

// The effective masses about those axes; none if they are not known.
std::vector<Column> rotation_columns(const Answer& answer);

// "x 1.2, y 1.2, z 1.2", for the three motions from the `first`.
std::string total_mass_text(const Motions& total, std::size_t first);

// For a terminal.
std::string modal_tables(const Answer& answer);

// For CSV. `listing` has a record for each eigenpair.
void add_modal_fields(const Answer& answer, Listing& listing);

}  // namespace plmr::client
