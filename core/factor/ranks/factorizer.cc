#include "core/factor/ranks/factorizer.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <tuple>
#include <utility>
#include <vector>

#include "core/dense/kernels.h"
#include "core/factor/memory_meter.h"
#include "core/factor/plans.h"
#include "core/factor/ranks/launch.h"
#include "core/factor/ranks/messages.h"
#include "core/sparse/compensated.h"

namespace plmr::ranks {
namespace {

constexpr std::size_t kEntriesPerMessage = 1 << 14;
constexpr Index kColumnsPerMessage = 32;

// Lost ranks are started again this many times in a row.
constexpr int kMostRestarts = 2;

// MUMPS reports no growth, so it is taken from the backward errors of this many random solves. They
// see the error in a few directions only, hence the margin.
constexpr Index kProbes = 2;
constexpr double kProbeMargin = 10;

// The ranks, with the matrices on them. A complex entry a + ib is the block [a -b; b a], so that a
// complex vector's memory is its real form, and each eigenvalue comes twice.
template <class Scalar>
class Session {
 public:
  Session(std::shared_ptr<const Analysis<Scalar>> analysis, int ranks)
      : analysis_(std::move(analysis)), ranks_(ranks) {}

  const sparse::MultifrontalPlan<Scalar>& plan(Context& context) const {
    return analysis_->data().multifrontal(context);
  }

  std::int32_t new_target() { return next_target_++; }

  // It takes effect before the next request, so that a destructor never waits.
  void release(std::int32_t target) {
    const std::lock_guard lock(released_mutex_);
    released_.push_back(target);
  }

  // Runs talk(launch, number) alone. The number changes when new ranks have replaced the last.
  template <class Talk>
  void converse(Context& context, const Talk& talk) {
    while (!mutex_.try_lock()) {
      context.run_idle([] { std::this_thread::sleep_for(std::chrono::milliseconds(2)); });
      context.poll();
    }
    const std::lock_guard lock(mutex_, std::adopt_lock);
    for (int restarts = 0;; ++restarts) {
      try {
        if (!launch_) start(context);
        send_releases(context);
        return talk(*launch_, launches_);
      } catch (const LostRanks&) {
        launch_.reset();
        if (restarts == kMostRestarts) throw;
      } catch (...) {
        launch_.reset();  // the line may be in the middle of a message
        throw;
      }
    }
  }

 private:
  static constexpr std::int32_t kWidth = kParts<Scalar>;

  template <class T>
  void send(Action action, std::size_t target, const std::vector<T>& items, Context& context) {
    const Request request = {action, static_cast<std::int32_t>(target), std::ssize(items)};
    launch_->send(std::span(&request, 1), context);
    launch_->send(std::span(items), context);
  }

  void start(Context& context) {
    launch_.emplace(ranks_, context);
    ++launches_;
    std::vector<std::int32_t> steps;
    for (const int variable : plan(context).tree.variables) {
      for (std::int32_t part = 1; part <= kWidth; ++part) steps.push_back(kWidth * variable + part);
    }
    send(Action::kOrder, 0, steps, context);
    for (std::size_t term = 0; term < plan(context).matrices.size(); ++term)
      send_term(term, context);
  }

  void send_term(std::size_t term, Context& context) {
    const HermitianMatrix<Scalar>& matrix = *plan(context).matrices[term];
    std::vector<Entry> entries;
    for (std::int32_t column = 0; column < matrix.order; ++column) {
      for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
        if (matrix.rows[at] < column) continue;
        const std::int32_t i = kWidth * matrix.rows[at] + 1;
        const std::int32_t j = kWidth * column + 1;
        for (std::int32_t part = 0; part < kWidth; ++part)
          entries.push_back({i + part, j + part, std::real(matrix.values[at])});
        if (const double imaginary = std::imag(matrix.values[at]); imaginary != 0) {
          entries.insert(entries.end(), {{i + 1, j, imaginary}, {i, j + 1, -imaginary}});
        }
      }
      if (entries.size() < kEntriesPerMessage && column + 1 < matrix.order) continue;
      send(Action::kEntries, term, entries, context);
      entries.clear();
    }
  }

  void send_releases(Context& context) {
    std::unique_lock lock(released_mutex_);
    const std::vector<std::int32_t> targets = std::exchange(released_, {});
    lock.unlock();
    for (const std::int32_t target : targets)
      send(Action::kRelease, target, std::vector<char>(), context);
  }

  std::shared_ptr<const Analysis<Scalar>> analysis_;
  int ranks_;
  std::atomic<std::int32_t> next_target_ = 0;
  std::mutex released_mutex_;
  std::vector<std::int32_t> released_;
  std::mutex mutex_;  // guards all below
  std::optional<Launch> launch_;
  int launches_ = 0;
};

// A job's stages each have a factorizer, and their lives overlap. With ranks of their own they
// would send the matrices again, and wait for processors that the earlier stage holds.
template <class Scalar>
std::shared_ptr<Session<Scalar>> session_for(
    const std::shared_ptr<const Analysis<Scalar>>& analysis, int ranks, const FactorSite& site) {
  using Key = std::tuple<const void*, int, std::vector<std::string>, std::string>;
  static std::mutex mutex;
  static std::map<Key, std::weak_ptr<Session<Scalar>>> sessions;
  const std::lock_guard lock(mutex);
  std::erase_if(sessions, [](const auto& entry) { return entry.second.expired(); });
  auto& known = sessions[{analysis.get(), ranks, site.launcher, site.helper.string()}];
  std::shared_ptr<Session<Scalar>> session = known.lock();
  if (!session) known = session = std::make_shared<Session<Scalar>>(analysis, ranks);
  return session;
}

Reply receive_reply(Launch& launch, Context& context) {
  Reply reply;
  launch.receive(std::span(&reply, 1), context);
  const std::string code =
      " (MUMPS error " + std::to_string(reply.error) + ", " + std::to_string(reply.detail) + ")";
  for (const int lack_of_memory : {-5, -7, -8, -9, -11, -13, -14, -19}) {
    if (reply.error == lack_of_memory)
      throw StorageError("an MPI rank has too little memory for its share of the factor" + code);
  }
  if (reply.error != 0)
    throw std::runtime_error("the factorization failed on the MPI ranks" + code);
  return reply;
}

template <class Scalar>
class SharedFactorization final : public Factorization<Scalar> {
 public:
  SharedFactorization(std::shared_ptr<Session<Scalar>> session, const FactorRequest& request)
      : session_(std::move(session)),
        target_(session_->new_target()),
        precision_(request.precision),
        can_solve_(request.keep_factor),
        coefficients_(request.coefficients.begin(), request.coefficients.end()),
        diagonal_(request.diagonal.begin(), request.diagonal.end()) {}
  SharedFactorization(const SharedFactorization&) = delete;
  SharedFactorization& operator=(const SharedFactorization&) = delete;
  ~SharedFactorization() override { session_->release(target_); }

  void factor(Context& context) {
    const auto& plan = session_->plan(context);
    const Index order = std::ssize(plan.tree.variables);
    inertia_ = {.zero = order};
    diagonal_.resize(order);
    scaling_.resize(order);
    std::vector<double> magnitudes(order);
    plan.equilibration.find(coefficients_, scaling_, magnitudes, diagonal_);
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (!std::ranges::all_of(magnitudes, is_finite)) return;
    context.on_stage(Stage::kFactoring, 0);
    for (const double threshold : {0.02, 0.2}) {
      threshold_ = threshold;
      session_->converse(context,
                         [&](Launch& launch, int number) { factor_on(launch, number, context); });
      growth_ = measure_growth(plan.matrices, context);
      if (inertia_.zero > 0 || growth_ <= sparse::kLargestTrustedGrowth / 10) break;
    }
    if (!can_solve_) session_->release(target_);
  }

  Inertia inertia() const override { return inertia_; }
  double growth() const override { return growth_; }
  bool trustworthy() const override {
    return precision_ != Precision::kSingle && inertia_.zero == 0 &&
           growth_ <= sparse::kLargestTrustedGrowth;
  }
  Precision precision() const override { return precision_; }
  bool can_solve() const override { return can_solve_; }
  double largest_share() const override { return largest_share_; }
  void demote() override {}
  std::size_t bytes() const override {
    return sparse::bytes_of(scaling_) + sparse::bytes_of(diagonal_);
  }

  void solve(View<Scalar> block, Context& context) const override {
    if (!can_solve_) throw std::logic_error("a count keeps no factor to solve with");
    if (threshold_ == 0)
      return scale_columns<Scalar>(block, std::vector<double>(block.cols, 0.0), block);
    scale_rows<Scalar>(block, scaling_, block);
    solve_scaled(block, context);
    scale_rows<Scalar>(block, scaling_, block);
  }

  void solve_absolute(View<Scalar> block, Context& context) const override {
    if (inertia_.negative > 0 && inertia_.positive > 0) {
      throw InputError(
          "a factor on MPI ranks has no absolute value, which this preconditioner needs: keep the "
          "factor in memory or on disk");
    }
    solve(block, context);
    if (inertia_.negative > 0)
      scale_columns<Scalar>(block, std::vector<double>(block.cols, -1.0), block);
  }

 private:
  Reply send_factor(Launch& launch, int number, Context& context) const {
    const Request request = {Action::kFactor, target_, std::ssize(coefficients_), threshold_};
    launch.send(std::span(&request, 1), context);
    launch.send(std::span(coefficients_), context);
    for (const std::vector<double>* by_row : {&scaling_, &diagonal_}) {
      std::vector<double> real_form;
      for (const double value : *by_row) real_form.insert(real_form.end(), kParts<Scalar>, value);
      launch.send(std::span(real_form), context);
    }
    const Reply reply = receive_reply(launch, context);
    held_by_ = number;
    return reply;
  }

  // A pair of the real form that rounding has split in sign is a zero.
  void factor_on(Launch& launch, int number, Context& context) {
    const Reply reply = send_factor(launch, number, context);
    const Index order = std::ssize(scaling_);
    inertia_.negative = reply.negative / kParts<Scalar>;
    inertia_.positive =
        std::max<Index>(order * kParts<Scalar> - reply.negative - reply.zero, 0) / kParts<Scalar>;
    inertia_.zero = order - inertia_.negative - inertia_.positive;
    largest_share_ = reply.largest_share;
  }

  // The block is overwritten only once all has come, so that new ranks can be asked again.
  void solve_scaled(View<Scalar> block, Context& context) const {
    for (Index done = 0; done < block.cols; done += kColumnsPerMessage / kParts<Scalar>) {
      const View<Scalar> part =
          block.columns(done, std::min(kColumnsPerMessage / kParts<Scalar>, block.cols - done));
      std::vector<Scalar> solutions(part.rows * part.cols);
      session_->converse(context, [&](Launch& launch, int number) {
        if (held_by_ != number) send_factor(launch, number, context);
        const Request request = {Action::kSolve, target_, part.cols};
        launch.send(std::span(&request, 1), context);
        for (Index k = 0; k < part.cols; ++k)
          launch.send(std::span(part.column(k), part.rows), context);
        receive_reply(launch, context);
        launch.receive(std::span(solutions), context);
      });
      copy<Scalar>({solutions.data(), part.rows, part.cols, part.rows}, part);
    }
  }

  double measure_growth(const sparse::Matrices<Scalar>& matrices, Context& context) const {
    const Index order = std::ssize(scaling_);
    Block<Scalar> memory(order, 5 * kProbes);
    const auto part = [&](Index i) { return memory.columns(i * kProbes, kProbes); };
    const View<Scalar> sides = part(0);
    const View<Scalar> x = part(1);
    const View<Scalar> image = part(2);
    fill_random(1, sides);
    copy<Scalar>(sides, x);
    solve_scaled(x, context);
    const double size = largest_entry(x);
    scale_rows<Scalar>(x, scaling_, x);
    scale_rows<Scalar>(x, diagonal_, image);
    for (std::size_t term = 0; term < matrices.size(); ++term) {
      multiply_compensated<Scalar>(*matrices[term], x, part(3), part(4));
      add_scaled_columns<Scalar>(part(3), std::vector<double>(kProbes, coefficients_[term]), image);
    }
    scale_rows<Scalar>(image, scaling_, image);
    add_scaled_columns<Scalar>(sides, std::vector<double>(kProbes, -1.0), image);
    const double error = largest_entry(image) / size;
    return std::isnan(error) ? kInfinity : std::max(1.0, kProbeMargin * error / kEpsilon);
  }

  static double largest_entry(View<Scalar> block) {
    double largest = 0;
    for (Index k = 0; k < block.cols; ++k) {
      for (const Scalar entry : std::span(block.column(k), block.rows)) {
        largest = std::isnan(std::abs(entry)) ? kInfinity : std::max(largest, std::abs(entry));
      }
    }
    return largest;
  }

  std::shared_ptr<Session<Scalar>> session_;
  std::int32_t target_;
  Precision precision_;
  bool can_solve_;
  std::vector<double> coefficients_;
  std::vector<double> diagonal_;
  std::vector<double> scaling_;
  double threshold_ = 0;  // zero if an entry is not finite, and nothing was factored
  Inertia inertia_;
  double growth_ = kInfinity;
  double largest_share_ = 1;
  mutable int held_by_ =
      0;  // the number of the launch that has this factor; guarded by the session
};

template <class Scalar>
class SharedFactorizer final : public Factorizer<Scalar> {
 public:
  SharedFactorizer(const std::shared_ptr<const Analysis<Scalar>>& analysis, int ranks,
                   std::shared_ptr<const Factorizer<Scalar>> local)
      : analysis_(analysis), ranks_(ranks), local_(std::move(local)), cost_(analysis->cost()) {
    const Index order = analysis->data().matrices.front()->order;
    cost_.peak_bytes =
        order * (sizeof(double) * (kColumnsPerMessage + 4) + sizeof(Scalar) * 5 * kProbes);
    cost_.flops *= kParts<Scalar>;
  }

  // The ranks' memory is the site's to limit.
  FactorCost cost(const FactorRequest& request) const override {
    return request.precision == Precision::kExtended ? local_->cost(request) : cost_;
  }

  std::unique_ptr<Factorization<Scalar>> factor(
      const FactorRequest& request, Context& context,
      std::unique_ptr<Factorization<Scalar>> spare) const override {
    if (request.precision == Precision::kExtended)
      return local_->factor(request, context, std::move(spare));
    spare.reset();
    if (request.most_bytes != 0 && cost_.peak_bytes > request.most_bytes)
      sparse::refuse_memory(cost_.peak_bytes, request.most_bytes);
    std::call_once(joined_, [&] { session_ = session_for(analysis_, ranks_, context.site()); });
    auto result = std::make_unique<SharedFactorization<Scalar>>(session_, request);
    result->factor(context);
    return result;
  }

 private:
  std::shared_ptr<const Analysis<Scalar>> analysis_;
  int ranks_;
  std::shared_ptr<const Factorizer<Scalar>> local_;
  FactorCost cost_;
  mutable std::once_flag joined_;
  mutable std::shared_ptr<Session<Scalar>> session_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Factorizer<Scalar>> make_factorizer(
    std::shared_ptr<const Analysis<Scalar>> analysis, int ranks,
    std::shared_ptr<const Factorizer<Scalar>> local) {
  if (analysis->data().diagonal || analysis->data().band) return local;
  return std::make_shared<SharedFactorizer<Scalar>>(analysis, ranks > 0 ? ranks : 2,
                                                    std::move(local));
}

template std::shared_ptr<const Factorizer<double>> make_factorizer(
    std::shared_ptr<const Analysis<double>>, int, std::shared_ptr<const Factorizer<double>>);
template std::shared_ptr<const Factorizer<Complex>> make_factorizer(
    std::shared_ptr<const Analysis<Complex>>, int, std::shared_ptr<const Factorizer<Complex>>);

}  // namespace plmr::ranks
