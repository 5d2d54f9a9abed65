#pragma once

#include <span>
#include <vector>

#include "core/problem/problem.h"
#include "server/engine/answer.h"

namespace plmr::server {

// Follows modes from each point of a sweep to the next, by their vectors.
//
// Eigenvectors of one problem satisfy u* T[mu, lambda] v = 0, where T[mu, lambda] is the divided
// difference at their eigenvalues; for a pencil it is the mass. That product between the last
// point's vectors and this point's is near a permutation, whatever the scaling of the unknowns.
// The basis of a multiple eigenvalue is arbitrary, so it is turned to agree with the vectors that
// came into it, which carries them through a crossing that falls on a point.
template <class Scalar>
class Branches {
 public:
  // Numbers below `first_unused` are taken, by the earlier runs of a resumed sweep.
  explicit Branches(Index first_unused = 0) : next_branch_(first_unused) {}

  // The branch of each pair. Unless the answer is `complete`, branches that it lacks may return at
  // the next point. With `known`, those are the branches, as an earlier run found them.
  std::vector<Index> follow(const Problem<Scalar>& problem, const Answer& answer, bool complete,
                            std::span<const Index> known = {});

 private:
  struct Mode {
    Index branch = 0;
    Eigenpair pair;
    Index cluster = 0;  // the same for modes whose vectors are any basis of their span
  };
  class Comparison;

  void carry(const Comparison& comparison, Block<Scalar> vectors, std::vector<Mode> modes,
             std::span<const Index> origins, bool complete);

  std::vector<Mode> modes_;
  Block<Scalar> vectors_;
  Index next_branch_;
  Index next_cluster_ = 0;
};

}  // namespace plmr::server
