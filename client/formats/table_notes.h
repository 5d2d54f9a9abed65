#pragma once

#include <string_view>

#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// What the titles, comments and keywords of a table say about its matrix.
struct TableNotes {
  double scale = 1;
  std::optional<bool> is_symmetric;  // as Abaqus's TYPE says
  bool is_graph = false;             // KONECT's first line
  std::optional<SizeClaim> size;

  // Takes each line that is not read as numbers, and refuses one that could change the matrix and
  // cannot be obeyed.
  void read(std::string_view line, std::int64_t number, const Source& source);

 private:
  int matrices_ = 0;
};

}  // namespace plmr::formats
