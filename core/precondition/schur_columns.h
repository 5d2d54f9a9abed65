#pragma once

#include <vector>

#include "core/context.h"
#include "core/factor/triangular_factor.h"
#include "core/precondition/scaled_sum.h"

namespace plmr {

// A column of what is left of the matrix after the pivots so far.
template <class Scalar>
struct SchurColumn {
  struct Entry {
    int variable;
    Scalar value;
  };

  int variable = 0;
  double diagonal = 0;
  double magnitude = 0;        // of all that was added to the diagonal
  double norm = 0;             // of the matrix's own column
  double largest = 0;          // off the diagonal
  std::vector<Entry> entries;  // off the diagonal, in no order
};

// Forms such columns on demand, from the columns of L that have an entry in their row.
template <class Scalar>
class SchurColumns {
 public:
  SchurColumns(const ScaledSum<Scalar>& matrix, const sparse::TriangularFactor<Scalar>& factor,
               Context& context);

  bool is_eliminated(int variable) const { return eliminated_[variable] != 0; }

  void form(int variable, SchurColumn<Scalar>& column);

  // Takes in the factor's last panel, whose rows ascend, and its block of D.
  void note_panel(const sparse::TwoByTwo<Scalar>& pivot);

 private:
  // An entry of L, as its row knows it.
  struct Link {
    int panel;
    int index;
  };

  struct PivotBlock {
    sparse::TwoByTwo<Scalar> pivot;
    int passed = 0;  // leading rows of the panel that are eliminated
  };

  void make_room(Index count);
  void subtract(int variable, Scalar value, Index& count);
  double subtract_panel(Link link);
  void collect(SchurColumn<Scalar>& column);

  const ScaledSum<Scalar>& matrix_;
  const sparse::TriangularFactor<Scalar>& factor_;
  Context& context_;
  const std::vector<int> rows_of_;  // each variable
  std::vector<char> eliminated_;
  std::vector<std::vector<Link>> links_;  // of each row that is left
  std::vector<PivotBlock> blocks_;        // of each panel
  std::vector<Scalar> sums_;              // the column being formed, by variable
  std::vector<int> touched_;              // where it is not zero
  Index touched_count_ = 0;
  Index updates_before_poll_ = 0;
};

}  // namespace plmr
