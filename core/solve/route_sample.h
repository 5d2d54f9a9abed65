#pragma once

#include <vector>

#include "core/factor/graph.h"

namespace plmr {

// The size of a factorization, in real arithmetic.
struct FactorSize {
  double flops = 0;
  double entries = 0;
};

// Forecasts a factorization without ordering the whole matrix. It orders ever larger balls of the
// matrices' graph, and extends the growth from the last two.
template <class Scalar>
class FactorSample {
 public:
  FactorSample(sparse::Matrices<Scalar> matrices, Context& context);

  // Makes the ball four times as large. False if that would cost a good part of ordering the whole.
  bool grow();

  // The share of the graph that the ball holds.
  double share() const { return double(size_) / double(order_); }

  // False while the ball lacks most of the graph's cycles, and so says nothing of the fill.
  bool is_typical() const;

  // Both need a ball that has grown once.
  FactorSize likely() const;
  FactorSize least() const;

 private:
  void take_ball(Index size);
  FactorSize extended(double less_growth) const;

  sparse::Matrices<Scalar> matrices_;
  Context& context_;
  Index order_;
  double surplus_ = 0;  // the graph's mean degree, less the two of a tree

  std::vector<int> vertices_;  // in the order of a breadth-first search: the ball, then its rim
  std::vector<int> places_;    // in that order, from one
  Index next_root_;
  Index size_ = 0;
  double ball_surplus_ = 0;
  FactorSize ball_;
  FactorSize last_ball_;
};

}  // namespace plmr
