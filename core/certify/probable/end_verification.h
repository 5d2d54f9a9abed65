#pragma once

#include <span>

#include "core/certify/report.h"
#include "core/method/unfactored/spectrum_end.h"

namespace plmr {

// Certified pairs, in mu: the selection, and what is known around it.
template <class Scalar>
struct CertifiedEnd {
  std::span<const Enclosed> pairs;
  View<const Scalar> vectors;
  Index first = 0;  // of the selection
  Index end = 0;
};

// Holds anyone's vectors against a certified selection. Delivers those that are its eigenvectors,
// and reports what is lacking or left over.
template <class Scalar>
void match_vectors(const SpectrumEnd<Scalar>& end, const CertifiedEnd<Scalar>& certified,
                   ConstView<Scalar> given, const Demands& demands, Observer& observer,
                   Report& report);

}  // namespace plmr
