#pragma once

#include <cstddef>
#include <optional>

#include "server/jobs/spec.h"
#include "server/store/reservation.h"

namespace plmr::server {

// A spec and its inputs in the core's terms. It refers to the inputs and to the context.
class Setup {
 public:
  Setup(const Facilities& facilities, const v1::JobSpec& spec, const JobInputs& inputs,
        SharedContext& context);
  Setup(const Setup&) = delete;
  Setup& operator=(const Setup&) = delete;

  const Needs& needs() const { return needs_; }
  const Work& work() const { return work_; }

  const Options& options() const { return options_; }
  ModelAids aids(const Reservation& reservation) const;

  // What the work is to find, if it is no plan without a selection.
  std::optional<Selection> selection() const;

  // A Reservation::Sizer, for a solve on this many threads or else on the spec's.
  std::size_t budget_wanted(const Model& model, std::size_t limit, int threads = 0) const;

 private:
  SharedContext& context_;
  Options options_;
  Work work_;
  ModelAids aids_;
  bool caller_preconditions_;
  std::optional<CallerOperators> operators_;
  Needs needs_;
};

std::size_t vector_bytes(const v1::Problem& problem);

}  // namespace plmr::server
