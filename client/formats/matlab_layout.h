#pragma once

#include <optional>
#include <string>
#include <string_view>

// matio believes a file's sizes, and fills what is missing with whatever it finds. These checks
// read the layout itself.
namespace plmr::formats {

bool is_matlab_cut_short(std::string_view bytes);

// Whether each array in the variable holds as many numbers as its dimensions say.
bool matlab_sizes_agree(std::string_view bytes, const std::string& variable);

// A copy of a version 7.3 file whose classes are stored as MATLAB stores them, if they are not.
std::optional<std::string> with_matlab_class_names(std::string_view bytes);

}  // namespace plmr::formats
