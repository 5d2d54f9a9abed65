#pragma once

#include <vector>

#include "core/solve/observer.h"

namespace plmr::server {

// An eigenpair that owns its vector. `pair.vector` is empty.
struct KeptPair {
  Eigenpair pair;
  std::vector<double> vector;
};

// By ascending index.
using Answer = std::vector<KeptPair>;

}  // namespace plmr::server
