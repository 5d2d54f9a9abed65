#pragma once

#include "core/certify/report.h"
#include "core/certify/vector_source.h"
#include "core/count/census.h"

namespace plmr {

// Reads a vector, scaled so that its squares cannot overflow. Throws InputError as below.
template <class Scalar>
void read_vector(const VectorSource<Scalar>& source, Index column, View<Scalar> vector);

// Sorts anyone's vectors into segments of the plan's slices, and hands those to the checker.
// Throws InputError for a vector that is zero or not finite.
template <class Scalar>
void verify_vectors(const Plan& plan, const VectorSource<Scalar>& source, Census<Scalar>& census,
                    Demands demands, Observer& observer, Report& report);

}  // namespace plmr
