#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/problem/problem.h"

namespace plmr {

// A problem without some of its unknowns, and the way between its vectors and the full ones.
template <class Scalar>
class Reduction {
 public:
  // Without the fixed rows, which ascend, and the rows that are then empty in every matrix. Null if
  // there are none. Throws InputError for a row out of range, and if no row is left.
  static std::shared_ptr<const Reduction> of(const Problem<Scalar>& full,
                                             std::span<const Index> fixed_rows);

  // Without these ascending rows too, which are numbered as in `present` if that is not null.
  static std::shared_ptr<const Reduction> further(const Problem<Scalar>& full,
                                                  const Reduction* present,
                                                  std::span<const Index> rows,
                                                  const std::string& cause);

  Reduction(Problem<Scalar> problem, std::vector<Index> kept, std::vector<std::string> notes);

  std::shared_ptr<const Reduction> with_functions(std::vector<Expression> functions) const;

  const Problem<Scalar>& problem() const { return problem_; }

  // Which rows were removed, and why.
  const std::vector<std::string>& notes() const { return notes_; }

  void shorten(ConstView<Scalar> full, View<Scalar> reduced) const;

  // Removed unknowns are zero.
  void lengthen(ConstView<Scalar> reduced, View<Scalar> full) const;

  std::shared_ptr<const HermitianMatrix<Scalar>> shorten(const HermitianMatrix<Scalar>& full) const;

 private:
  Problem<Scalar> problem_;
  std::vector<Index> kept_;  // the full problem's row of each unknown
  std::vector<std::string> notes_;
};

}  // namespace plmr
