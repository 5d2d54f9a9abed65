#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// Gathers entries whose rows and columns are named by node and direction.
class LabelledEntries {
 public:
  void add(Dof row, Dof column, std::complex<double> value);

  // Numbers the rows in the order of their labels.
  StoredMatrix finish(const std::string& name);

 private:
  struct Hash {
    std::size_t operator()(const Dof& dof) const {
      return static_cast<std::size_t>(dof.node) * 7 + dof.direction;
    }
  };

  std::int32_t index_of(Dof dof);

  Matrix matrix_;
  std::unordered_map<Dof, std::int32_t, Hash> indices_;  // in the order in which they came
};

// Gives the matrices of one problem the same numbering from zero and the same order, which it
// returns. Files that declare no order may omit rows; files that declare one must agree.
std::int64_t agree_on_numbering(std::vector<StoredMatrix>& matrices, Notices& notices);

}  // namespace plmr::formats
