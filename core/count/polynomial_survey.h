#pragma once

#include <optional>
#include <vector>

#include "core/count/polynomial_problem.h"
#include "core/count/survey.h"

namespace plmr::counting {

// The stretches of a linear or quadratic problem whose types are known on the whole line: by a
// definite matrix, or by the Krein index. None if they are not. `end_size` is the larger finite
// end.
std::optional<std::vector<Stretch>> survey_polynomial(Interval interval, double end_size,
                                                      PolynomialProblem& polynomial,
                                                      Counter& counter, Findings& findings);

// The trusted cuts that end one stretch and begin the next, where the type changes.
void split_at(double turn, Stretch& lower, Stretch& upper, Counter& counter, Findings& findings);

// Adds the stretch, unless it is empty or its counts contradict its type, which is a doubt.
void add_stretch(const Stretch& stretch, std::vector<Stretch>& stretches, Findings& findings);

// Whether the slice holds the rigid-body modes of a quadratic. Counts cancel across these, so its
// cuts carry the counts of the pencil of its constant and leading matrices instead.
bool holds_rigid_modes(const Slice& slice, Counter& counter);

}  // namespace plmr::counting
