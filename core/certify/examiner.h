#pragma once

#include <string>
#include <vector>

#include "core/certify/enclosures.h"
#include "core/count/census.h"

namespace plmr {

// What is wrong with a segment. The later ones are found only where the earlier are absent.
enum class Flaw {
  kNone,
  kCount,      // more or fewer pairs than eigenvalues
  kType,       // a vector with no Rayleigh functional of the slice's type
  kValue,      // a value that does not belong to its vector
  kTolerance,  // a backward error
  kOutside,    // an enclosure that reaches beyond a cut, or into another
  kDependent,  // an eigenvector found twice
  kDigits,
  kOrthogonality,
};

struct Examination {
  std::vector<Enclosed> pairs;  // ascending
  Flaw flaw = Flaw::kNone;
  std::string reason = {};
  Index distinct = 0;  // eigenvalues of the segment that the pairs were shown to stand for

  bool passed() const { return flaw == Flaw::kNone; }
};

// Decides whether some pairs are the eigenpairs of a segment, if its counts are right. It looks at
// the problem, the counts and the vectors, and at nothing of the search.
template <class Scalar>
class Examiner {
 public:
  Examiner(Census<Scalar>& census, const Demands& demands)
      : census_(census), demands_(demands), meter_(census.inverse(), demands) {}

  // Scrutinizes no more than it must. May move the census's factorization.
  Examination examine(const Segment<Scalar>& segment);

 private:
  Examination judge(const Segment<Scalar>& segment, Scrutiny scrutiny);
  void apply_fence(const Segment<Scalar>& segment, std::vector<Enclosed>& pairs);
  bool has_useful_inverse(const Segment<Scalar>& segment);
  bool move_inverse_beside(const Segment<Scalar>& segment);

  Census<Scalar>& census_;
  Demands demands_;
  ResidualMeter<Scalar> meter_;
  Residuals<Scalar> residuals_;
  std::vector<bool> settled_;  // columns that need no closer look; empty if all do
};

// Whether rounding alone keeps the pair's backward error above the tolerance, or may.
bool is_at_rounding(const Measured& pair);

}  // namespace plmr
