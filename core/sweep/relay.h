#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "core/certify/observer.h"

namespace plmr {

// Passes every call on to another observer.
class Relay : public Observer {
 public:
  explicit Relay(Observer& next) : next_(next) {}

  bool keep_going() override { return next_.keep_going(); }
  void run_parallel(Index count, int threads, const std::function<void(Index)>& task) override {
    next_.run_parallel(count, threads, task);
  }
  void run_if_free(const std::function<void()>& work) override { next_.run_if_free(work); }
  void run_idle(const std::function<void()>& wait) override { next_.run_idle(wait); }
  void on_stage(Stage stage, double fraction) override { next_.on_stage(stage, fraction); }
  const FactorSite& site() override { return next_.site(); }
  std::shared_ptr<void> claim_disk(std::uint64_t bytes) override { return next_.claim_disk(bytes); }

  void on_plan(const Plan& plan) override { next_.on_plan(plan); }
  void on_eigenpair(const Eigenpair& pair) override { next_.on_eigenpair(pair); }
  void on_checkpoint(Index slice, const Slice& rest) override { next_.on_checkpoint(slice, rest); }
  void on_statistics(const Statistics& total) override { next_.on_statistics(total); }
  void on_shift(Index slice, double shift) override { next_.on_shift(slice, shift); }
  void on_residuals(std::span<const Residual> residuals) override { next_.on_residuals(residuals); }

 private:
  Observer& next_;
};

// Passes the slices' reports on one at a time, and stops all slices when one fails.
class SharedObserver final : public Relay {
 public:
  // Slice k alone changes work[k].
  SharedObserver(Observer& next, const Statistics& before, const std::vector<Statistics>& work)
      : Relay(next), before_(before), work_(work), known_(work.size()) {}

  void fail() { failed_ = true; }
  bool keep_going() override { return !failed_ && Relay::keep_going(); }

  void on_eigenpair(const Eigenpair& pair) override {
    const std::scoped_lock lock(mutex_);
    Relay::on_eigenpair(pair);
  }
  void on_checkpoint(Index slice, const Slice& rest) override {
    const std::scoped_lock lock(mutex_);
    known_[slice] = work_[slice];
    Statistics total = before_;
    for (const Statistics& part : known_) total += part;
    Relay::on_statistics(total);
    Relay::on_checkpoint(slice, rest);
  }
  void on_shift(Index slice, double shift) override {
    const std::scoped_lock lock(mutex_);
    Relay::on_shift(slice, shift);
  }
  void on_residuals(std::span<const Residual> residuals) override {
    const std::scoped_lock lock(mutex_);
    Relay::on_residuals(residuals);
  }

 private:
  Statistics before_;
  const std::vector<Statistics>& work_;
  std::vector<Statistics> known_;  // guarded by mutex_
  std::mutex mutex_;
  std::atomic<bool> failed_ = false;
};

// Keeps the certified values, and tells nobody.
class ValueCollector final : public Relay {
 public:
  using Relay::Relay;

  void on_eigenpair(const Eigenpair& pair) override {
    if (pair.certified) values.push_back(pair.value);
  }
  void on_checkpoint(Index /*slice*/, const Slice& /*rest*/) override {}
  void on_shift(Index /*slice*/, double /*shift*/) override {}

  std::vector<double> values;
};

// An observer for work that has only a context.
class ContextObserver final : public Observer {
 public:
  explicit ContextObserver(Context& context) : context_(context) {}

  bool keep_going() override { return context_.keep_going(); }
  void run_parallel(Index count, int threads, const std::function<void(Index)>& task) override {
    context_.run_parallel(count, threads, task);
  }
  void run_if_free(const std::function<void()>& work) override { context_.run_if_free(work); }
  void run_idle(const std::function<void()>& wait) override { context_.run_idle(wait); }
  void on_stage(Stage stage, double fraction) override { context_.on_stage(stage, fraction); }
  const FactorSite& site() override { return context_.site(); }
  std::shared_ptr<void> claim_disk(std::uint64_t bytes) override {
    return context_.claim_disk(bytes);
  }

 private:
  Context& context_;
};

}  // namespace plmr
