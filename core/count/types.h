#pragma once

#include <optional>
#include <vector>

#include "core/count/definiteness.h"
#include "core/count/findings.h"

namespace plmr::counting {

// A stretch whose eigenvalues, if it has any, are all of one type.
struct TypedInterval {
  Interval interval;
  int type = 0;  // zero where there are no eigenvalues
  Basis basis = Basis::kProved;
};

// Covers an interval on which all functions are smooth, ascending. Basis::kNone marks the segments
// for which no proof was found.
std::vector<TypedInterval> prove_types(Interval interval, Counter& counter,
                                       Definiteness& definiteness);

// The sign that T' has over the interval term by term; zero if that does not show.
int termwise_type(Interval interval, Counter& counter, Definiteness& definiteness);

// A c for which type (T' - cT) is positive definite at one shift. By Finsler's lemma there is one
// just when x* T' x has that sign for every x with x* T x = 0.
std::optional<double> find_multiplier(double shift, int type, int most_steps, Counter& counter,
                                      Definiteness& definiteness);

// Covers an interval without proof by segments of Basis::kAssumed, from about `budget`
// factorizations inside it. Evidence of both types is recorded as a doubt.
std::vector<TypedInterval> observe_types(Interval interval, Index budget, Counter& counter,
                                         Definiteness& definiteness, Findings& findings);

// The factorizations that a proof, or the probing in its place, may take.
Index proof_budget(const Counter& counter);

}  // namespace plmr::counting
