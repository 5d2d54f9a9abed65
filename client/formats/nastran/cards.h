#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/numbers.h"
#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// An entry of Nastran's bulk data with its continuations, whatever the width of its fields.
struct Card {
  std::string name;                 // in capitals, without the star of large fields
  std::vector<std::string> fields;  // eight to a line: no name and no marks of continuation
  std::vector<std::int64_t> lines;  // of each field
  std::string file;

  bool is_blank(std::size_t field) const { return field >= fields.size() || fields[field].empty(); }

  // A blank field is zero.
  std::int64_t whole(std::size_t field) const;
  double real(std::size_t field, NumberReader& numbers) const;

  [[noreturn]] void fail(std::size_t field, const std::string& cause) const;
};

// The first word of a line, in capitals and without a star.
std::string card_name(std::string_view line);

// Hands over the cards whose names are wanted, from decoded text and the files that it includes.
void for_each_card(const Source& source, const std::function<bool(const std::string&)>& is_wanted,
                   const std::function<void(const Card&)>& visit);

}  // namespace plmr::formats
