#include "server/jobs/outbox.h"

#include <utility>

#include "server/engine/translate.h"

namespace plmr::server {

void Outbox::replay(const v1::Event& event) {
  sent_.take(event);
  if (event.has_started()) {
    ran_before_ = true;
    ++fruitless_runs_;
  } else if (event.has_plan()) {
    adopt_plan(from_proto(event.plan()));
  } else if (event.has_progress()) {
    earlier_work_ = from_proto(event.progress().statistics());
  } else if (event.has_eigenpair() || event.has_point()) {
    fruitless_runs_ = 0;
  } else if (event.has_checkpoint()) {
    rests_.at(event.checkpoint().slice()) = from_proto(event.checkpoint().rest());
  }
}

Statistics Outbox::statistics() const { return Statistics(earlier_work_) += work_; }

std::optional<Plan> Outbox::begin_run(const std::optional<Plan>& given) {
  announce_run();
  earlier_work_ += std::exchange(work_, {});
  held_.clear();
  places_.clear();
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
  found_before_ = plan_->expected - remaining.expected;
  return remaining;
}

void Outbox::add_plan(const Plan& plan) {
  if (plan_) return;
  adopt_plan(plan);
  *add_event().mutable_plan() = to_proto(plan);
}

void Outbox::add_eigenpair(const Eigenpair& pair) {
  if (!wants(pair.index)) return;
  (held_[pair.index] = pair).vector = {};
  if (!plan_) release_all();
}

void Outbox::add_checkpoint(Index slice, const Slice& rest) {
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

void Outbox::add_shift(Index slice, double shift) {
  v1::Shift* message = add_event().mutable_shift();
  message->set_slice(place_in_plan(slice));
  message->set_shift(shift);
}

void Outbox::add_residuals(std::span<const Residual> residuals) {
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

void Outbox::add_point(const v1::EventBatch& events) {
  for (const v1::Event& event : events.events()) {
    sent_.take(add_event() = event);
    if (event.has_point()) add_work(from_proto(event.point().outcome().statistics()));
  }
}

void Outbox::set_work(const Statistics& statistics) {
  work_ = statistics;
  progressed_ = true;
}

void Outbox::set_stage(Stage stage, double fraction) {
  announce_run();  // the ordering comes before the run has its memory
  progressed_ |= stage_ != to_proto(stage) || stage_fraction_ != fraction;
  stage_ = to_proto(stage);
  stage_fraction_ = fraction;
}

v1::EventBatch Outbox::take_batch(double seconds) {
  for (const Index place : std::exchange(advanced_slices_, {})) {
    v1::Checkpoint* checkpoint = add_event().mutable_checkpoint();
    checkpoint->set_slice(place);
    *checkpoint->mutable_rest() = to_proto(rests_[place]);
  }
  v1::Progress* progress = add_event().mutable_progress();
  progress->set_found(sent_.count());
  if (plan_) progress->set_expected(plan_->expected);
  progress->set_seconds(seconds);
  progress->set_stage(stage_);
  progress->set_stage_fraction(stage_fraction_);
  progress->set_points(sent_.points());
  *progress->mutable_statistics() = to_proto(statistics());
  progress->mutable_statistics()->set_seconds(seconds);
  pending_items_ = 0;
  progressed_ = false;
  return std::exchange(batch_, {});
}

v1::Event& Outbox::add_event() {
  ++pending_items_;
  return *batch_.add_events();
}

void Outbox::announce_run() {
  if (!std::exchange(announced_, true)) add_event().mutable_started()->set_resumed(ran_before_);
}

void Outbox::adopt_plan(const Plan& plan) {
  plan_ = plan;
  rests_ = plan.slices;
}

void Outbox::release(Held::iterator first, Held::iterator last) {
  for (auto held = first; held != last; ++held) {
    v1::Event& event = add_event();
    *event.mutable_eigenpair() = to_proto(held->second);
    sent_.take(event);
  }
  held_.erase(first, last);
}

Index Outbox::place_in_plan(Index slice) const {
  return places_.empty() ? slice : places_.at(slice);
}

}  // namespace plmr::server
