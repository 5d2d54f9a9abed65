#pragma once

#include "core/certify/demands.h"
#include "core/certify/observer.h"
#include "core/method/aids.h"
#include "core/method/settings.h"

namespace plmr {

// What all tasks of a job share.
template <class Scalar>
struct SolveContext {
  const Problem<Scalar>& problem;
  const Options& options;
  const Settings& settings;
  const Aids<Scalar>& aids;
  Observer& observer;
  Demands demands;
};

}  // namespace plmr
