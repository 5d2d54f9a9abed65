#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tests/core/properties/trials/frozen.h"
#include "tests/core/properties/trials/oracle.h"

namespace plmr::trials {

// One random problem and request. The solver gets the model in disguise: permuted, graded, scaled,
// and with lambda stretched and shifted. The oracle sees the plain model, so agreement shows the
// answer to be invariant under all of these.
class Trial {
 public:
  Trial(std::uint64_t seed, Index largest_order);
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;

  const Model& model() const { return model_; }
  const Selection& selection() const { return selection_; }
  std::string description() const;

  // Draws a method, sizes and a preconditioner in the place of the defaults.
  void vary_options();
  Options& options() { return options_; }

  Answer solve() const { return solve(selection_, threads_); }
  Answer solve(const Selection& selection, int threads) const;

  // Of an answer to selection().
  Verdict judge(const Answer& answer);

  // With the oracle's values for the places of this answer.
  Frozen freeze(const Answer& answer);

  // An eigenvalue by the oracle, as the solver should see it.
  Index total() { return oracle_.total(); }
  double true_value(Index index) { return disguised(oracle_.eigenvalue(index)); }

 private:
  void disguise(Random& random);
  void choose_selection(Random& random);
  double choose_point(Random& random, Index index, Index& hit);
  double disguised(double point) const { return offset_ + stretch_ * point; }
  double plain(double value) const { return (value - offset_) / stretch_; }

  bool selection_allows(Index first, const Answer& answer);
  bool is_within(Index index, double value, double error);
  Verdict judge_values(Index first, const Answer& answer);
  std::string vector_fault(const Answer& answer) const;

  std::uint64_t seed_;
  Options options_;
  Model model_;
  Oracle oracle_;
  double offset_ = 0;
  double stretch_ = 1;
  double grading_ = 1;
  double size_ = 1;
  std::vector<Expression> functions_;
  std::vector<Triplets> matrices_;
  Selection selection_;
  Index on_low_end_ = -1;  // the eigenvalue that an end was put on
  Index on_high_end_ = -1;
  int threads_ = 1;
};

}  // namespace plmr::trials
