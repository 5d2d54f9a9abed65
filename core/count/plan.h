#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/scalar.h"

namespace plmr {

// Which eigenvalues are wanted.
struct Selection {
  // kAbove and kBelow are strict: they pass over the copies of an eigenvalue at the target.
  enum class Kind { kInterval, kLowest, kHighest, kNear, kAbove, kBelow };
  Kind kind = Kind::kInterval;
  Interval interval = {};  // kInterval; an infinite end stands for that end of the domain
  double target = 0;       // kNear, kAbove and kBelow
  Index count = 0;         // all but kInterval
};

// Throws InputError for a selection that no problem could serve.
void validate(const Selection& selection);

// Why inertia counts equal numbers of eigenvalues.
enum class Basis { kNone, kAssumed, kProved };

// A shift between eigenvalues, with the count there.
struct Cut {
  double shift = 0;
  Index negatives = 0;  // negative eigenvalues of T(shift)
};

// A stretch without poles whose eigenvalues are all of one type. Slices are independent.
struct Slice {
  Cut low;
  Cut high;
  int type = 1;     // the sign of v* T'(lambda) v
  Interval domain;  // contains the slice; T is defined, with no pole, on all of it
  Basis basis = Basis::kProved;
  Index first_index = 0;  // place in the whole answer of the first eigenvalue taken
  Index skip = 0;         // the lowest eigenvalues of the slice that are not wanted
  Index take = 0;         // the wanted ones after them

  Index count() const { return type * (low.negatives - high.negatives); }
};

// The work of a job, as plain data: it can be stored, or sent to other machines.
struct Plan {
  std::vector<Slice> slices;  // ascending; those with nothing to take are left out
  Interval interval;          // the stretch that the slices were cut from
  Index expected = 0;         // the sum of the slices' `take`
  Basis basis = Basis::kProved;
  std::vector<std::string> notes;   // for the user: poles, changes of type, how the type was proved
  std::vector<std::string> doubts;  // why counts may miss eigenvalues; any denies the certificate
  std::uint64_t fingerprint = 0;    // of the problem that it was made for; zero if unknown
  std::optional<Selection> selection = {};  // what it was made for
};

// Throws InputError unless the slices ascend, do not overlap, and suit a problem of this order.
void validate(const Plan& plan, Index order);

}  // namespace plmr
