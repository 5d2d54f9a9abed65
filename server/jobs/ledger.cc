#include "server/jobs/ledger.h"

#include <utility>

#include "server/engine/translate.h"

namespace plmr::server {

void Ledger::replay(const v1::Event& event) {
  if (event.has_started()) {
    ran_before_ = true;
    ++fruitless_runs_;
  } else if (event.has_plan()) {
    adopt_plan(from_proto(event.plan()));
  } else if (event.has_eigenpair()) {
    sent_.insert(event.eigenpair().index());
    fruitless_runs_ = 0;
  } else if (event.has_checkpoint()) {
    rests_.at(event.checkpoint().slice()) = from_proto(event.checkpoint().rest());
  }
}

std::optional<Plan> Ledger::begin_run(const std::optional<Plan>& given) {
  add_event().mutable_started()->set_resumed(ran_before_);
  if (given) add_plan(*given);
  if (!plan_) return std::nullopt;

  Plan remaining = *plan_;
  remaining.slices.clear();
  remaining.expected = 0;
  for (std::size_t place = 0; place < rests_.size(); ++place) {
    if (rests_[place].take == 0) continue;
    remaining.slices.push_back(rests_[place]);
    remaining.expected += rests_[place].take;
    places_.push_back(static_cast<Index>(place));
  }
  return remaining;
}

void Ledger::add_plan(const Plan& plan) {
  if (plan_) return;
  adopt_plan(plan);
  *add_event().mutable_plan() = to_proto(plan);
}

void Ledger::add_eigenpair(const Eigenpair& pair) {
  if (!wants(pair.index)) return;
  held_[pair.index] = {pair.index, pair.value, pair.backward_error, pair.error_estimate, {}};
  if (!plan_) release_all();
}

void Ledger::add_checkpoint(Index slice, const Slice& rest) {
  const Index place = place_in_plan(slice);
  Slice& before = rests_.at(place);
  // A slice may be swept from either end.
  const auto release_between = [&](Index first, Index end) {
    if (first < end) release(held_.lower_bound(first), held_.lower_bound(end));
  };
  release_between(before.first_index, rest.first_index);
  release_between(rest.first_index + rest.take, before.first_index + before.take);
  before = rest;
  advanced_slices_.insert(place);
  ++pending_items_;
}

void Ledger::add_shift(Index slice, double shift) {
  v1::Shift* message = add_event().mutable_shift();
  message->set_slice(place_in_plan(slice));
  message->set_shift(shift);
}

void Ledger::add_residuals(std::span<const Residual> residuals) {
  v1::Residuals* list = add_event().mutable_residuals();
  for (const Residual& residual : residuals) {
    v1::Residual* message = list->add_residuals();
    message->set_slice(place_in_plan(residual.slice));
    message->set_iteration(residual.iteration);
    message->set_shift(residual.shift);
    message->set_ritz_value(residual.ritz_value);
    message->set_backward_error(residual.backward_error);
  }
  pending_items_ += residuals.size();
}

v1::EventBatch Ledger::take_batch(double seconds) {
  for (const Index place : std::exchange(advanced_slices_, {})) {
    v1::Checkpoint* checkpoint = add_event().mutable_checkpoint();
    checkpoint->set_slice(place);
    *checkpoint->mutable_rest() = to_proto(rests_[place]);
  }
  v1::Progress* progress = add_event().mutable_progress();
  progress->set_found(sent_.size());
  if (plan_) progress->set_expected(plan_->expected);
  progress->set_seconds(seconds);
  pending_items_ = 0;
  return std::exchange(batch_, {});
}

v1::Event& Ledger::add_event() {
  ++pending_items_;
  return *batch_.add_events();
}

void Ledger::adopt_plan(const Plan& plan) {
  plan_ = plan;
  rests_ = plan.slices;
}

void Ledger::release(Held::iterator first, Held::iterator last) {
  for (auto held = first; held != last; ++held) {
    const Eigenpair& pair = held->second;
    v1::Eigenpair* message = add_event().mutable_eigenpair();
    message->set_index(pair.index);
    message->set_value(pair.value);
    message->set_backward_error(pair.backward_error);
    message->set_error_estimate(pair.error_estimate);
    sent_.insert(pair.index);
  }
  held_.erase(first, last);
}

Index Ledger::place_in_plan(Index slice) const {
  return places_.empty() ? slice : places_.at(slice);
}

}  // namespace plmr::server
