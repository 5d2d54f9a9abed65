#include "core/solve/admission.h"

#include <algorithm>
#include <array>

#include "core/messages.h"
#include "core/sweep/window_inverse.h"

namespace plmr {
namespace {

// Blocks to which the default window may narrow. It then takes more shifts and solves.
constexpr std::array<Index, 3> kWidestBlocks = {16, 8, 4};

// For a count's test of distance, and the rows' weights.
constexpr Index kOtherColumns = 16;

template <class Scalar>
class Admitter {
 public:
  Admitter(const Problem<Scalar>& problem, const Options& options, const Aids<Scalar>& aids,
           Context& context, Statistics& statistics)
      : problem_(problem), aids_(aids), context_(context), result_{options, {}} {
    PreconditionerOptions& wanted = result_.options.preconditioner;
    // A job that counts has the exact inverse for nothing.
    if (wanted.kind == PreconditionerKind::kAuto && problem.has_matrices()) {
      wanted.kind = PreconditionerKind::kExact;
    }
    traits_ = {problem.order(),
               kIsComplex<Scalar>,
               problem.is_linear() && aids.start.cols == 0,
               is_exact(result_.options, aids),
               {}};
    result_.uses_counts = options.certify || traits_.exact;
    result_.column_bytes = std::size_t(problem.order()) * sizeof(Scalar);
    if (!result_.uses_counts) return;
    if (!problem.has_matrices()) {
      throw InputError(
          "a matrix-free problem cannot be factored or counted: allow the random test, or turn "
          "certification off and give a preconditioner or choose none");
    }
    analysis_ = problem.analysis(context, statistics);
    traits_.factor = analysis_->cost();
  }

  Admission run() {
    const FactorStorage asked = result_.options.factor;
    const bool automatic = asked == FactorStorage::kAuto;
    if (!try_storage(automatic ? FactorStorage::kMemory : asked) && automatic && analysis_) {
      const Admission in_memory = result_;
      if (!try_storage(FactorStorage::kDisk) &&
          in_memory.window_bytes() <= result_.window_bytes()) {
        result_ = in_memory;
      }
    }
    const std::size_t budget = result_.options.memory_budget;
    const std::size_t fit = budget == 0 ? result_.options.threads : budget / result_.window_bytes();
    const bool shared = result_.uses_counts && result_.storage == FactorStorage::kMemory;
    result_.windows = shared ? int(std::clamp<std::size_t>(fit, 1, result_.options.threads)) : 1;
    return result_;
  }

 private:
  bool try_storage(FactorStorage storage) {
    const Options& options = result_.options;
    result_.storage = storage;
    for (const Index block : kWidestBlocks) {
      traits_.widest_block = block;
      result_.settings = choose_settings(options, traits_);
      const Index columns = result_.settings.vectors(std::ssize(problem_.terms())) + kOtherColumns;
      result_.vector_bytes = std::size_t(columns) * result_.column_bytes;
      if (!traits_.exact && !aids_.preconditioner) {
        result_.vector_bytes += preconditioner_bytes(problem_, options.preconditioner, context_);
      }
      if (analysis_) {
        const TaskMemory memory = {.bytes = result_.limit(), .vector_bytes = result_.vector_bytes};
        result_.factor = make_factorizer(analysis_, storage, options.ranks)
                             ->cost({.coefficients = {},
                                     .threads = options.threads,
                                     .most_bytes = memory.left_for_factor()});
      }
      result_.settings.factor = result_.factor;
      if (result_.limit() == 0 || result_.window_bytes() <= result_.limit()) return true;
    }
    return false;
  }

  const Problem<Scalar>& problem_;
  const Aids<Scalar>& aids_;
  Context& context_;
  Admission result_;
  Traits traits_;
  std::shared_ptr<const Analysis<Scalar>> analysis_;
};

}  // namespace

FactorLimits Admission::limits(int tasks) const {
  // Fill or extended precision may still send a factor to disk, unless more memory can be had.
  const bool may_spill = storage == FactorStorage::kMemory &&
                         options.factor == FactorStorage::kAuto && options.memory_budget >= limit();
  return {.threads = std::max(options.threads / tasks, 1),
          .memory = {options.memory_budget / tasks, factor.peak_bytes, vector_bytes, column_bytes,
                     tasks},
          .storage = may_spill ? FactorStorage::kAuto : storage,
          .ranks = options.ranks};
}

std::vector<std::string> Admission::notes() const {
  if (storage != FactorStorage::kDisk || options.factor != FactorStorage::kAuto) return {};
  return {
      "the factorization does not fit the memory allowed, and is kept on disk, where it takes " +
      bytes_text(factor.disk_bytes)};
}

void Admission::require_one_window(bool at_an_end) const {
  const std::size_t needed = window_bytes();
  if (options.memory_budget == 0 || needed <= options.memory_budget) return;
  const std::string sizes = "the job needs " + bytes_text(needed) + " of memory, and " +
                            bytes_text(options.memory_budget) + " is allowed";
  if (needed <= limit()) throw MemoryError(sizes, Remedy::kMoreMemory, needed);
  if (vector_bytes > limit() || !uses_counts) {
    const bool chosen =
        options.block > 0 || options.group > 0 || options.window > 0 || options.depth > 0;
    throw MemoryError(sizes + "; its vectors take " + bytes_text(vector_bytes),
                      chosen || !uses_counts ? Remedy::kSmallerSubspace : Remedy::kMoreMemory,
                      needed);
  }
  const Remedy remedy = at_an_end && options.evidence == EvidencePolicy::kCounts
                            ? Remedy::kProbableEvidence
                        : options.factor == FactorStorage::kMemory ? Remedy::kFactorOnDisk
                                                                   : Remedy::kSkipCounts;
  throw MemoryError(sizes + "; the exact factorization takes " + bytes_text(factor.peak_bytes) +
                        (storage == FactorStorage::kDisk ? " even with its factor on disk" : ""),
                    remedy, needed);
}

template <class Scalar>
Admission admit(const Problem<Scalar>& problem, const Options& options, const Aids<Scalar>& aids,
                Context& context, Statistics& statistics) {
  validate(options);
  return Admitter<Scalar>(problem, options, aids, context, statistics).run();
}

template Admission admit(const Problem<double>&, const Options&, const Aids<double>&, Context&,
                         Statistics&);
template Admission admit(const Problem<Complex>&, const Options&, const Aids<Complex>&, Context&,
                         Statistics&);

}  // namespace plmr
