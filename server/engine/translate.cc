#include "server/engine/translate.h"

#include <string>
#include <vector>

#include "server/base/text.h"

namespace plmr::server {
namespace {

// Far above any machine's processors; it keeps arithmetic in range.
constexpr int kMostThreads = 4096;

// Enumerations are converted by their numbers.
constexpr bool numbered_alike(auto ours, int theirs) { return static_cast<int>(ours) == theirs; }
static_assert(numbered_alike(Basis::kAssumed, v1::BASIS_ASSUMED) &&
              numbered_alike(Basis::kProved, v1::BASIS_PROVED));
static_assert(numbered_alike(Evidence::kCounts, v1::EVIDENCE_COUNTS) &&
              numbered_alike(Evidence::kProbable, v1::EVIDENCE_PROBABLE));
static_assert(numbered_alike(EvidencePolicy::kAuto, v1::EVIDENCE_POLICY_AUTO) &&
              numbered_alike(EvidencePolicy::kProbable, v1::EVIDENCE_POLICY_PROBABLE));
static_assert(numbered_alike(FactorStorage::kMemory, v1::FACTOR_STORAGE_MEMORY) &&
              numbered_alike(FactorStorage::kDisk, v1::FACTOR_STORAGE_DISK) &&
              numbered_alike(FactorStorage::kMpi, v1::FACTOR_STORAGE_MPI));
static_assert(numbered_alike(Method::kPlmr, v1::METHOD_PLMR) &&
              numbered_alike(Method::kLobpcg, v1::METHOD_LOBPCG) &&
              numbered_alike(Method::kAuto, v1::METHOD_AUTO));
static_assert(numbered_alike(Preset::kPaper, v1::PRESET_PAPER));
static_assert(numbered_alike(PreconditionerKind::kIncomplete, v1::PRECONDITIONER_KIND_INCOMPLETE) &&
              numbered_alike(PreconditionerKind::kDiagonal, v1::PRECONDITIONER_KIND_DIAGONAL) &&
              numbered_alike(PreconditionerKind::kNone, v1::PRECONDITIONER_KIND_NONE) &&
              numbered_alike(PreconditionerKind::kMultigrid, v1::PRECONDITIONER_KIND_MULTIGRID) &&
              numbered_alike(PreconditionerKind::kAuto, v1::PRECONDITIONER_KIND_AUTO));

// These two begin with UNSPECIFIED.
static_assert(numbered_alike(Stage::kChecking, v1::STAGE_CHECKING - 1));
static_assert(numbered_alike(Remedy::kProbableEvidence, v1::REMEDY_PROBABLE_EVIDENCE - 1) &&
              numbered_alike(Remedy::kFactorOnDisk, v1::REMEDY_FACTOR_ON_DISK - 1) &&
              numbered_alike(Remedy::kSmallerSubspace, v1::REMEDY_SMALLER_SUBSPACE - 1));

// A newer client may send a value that this server does not know.
template <class Enum>
Enum known(int value, bool (*is_valid)(int), const std::string& what) {
  if (!is_valid(value)) {
    throw InputError("this server does not know " + what + " " + std::to_string(value));
  }
  return static_cast<Enum>(value);
}

Interval read_interval(const v1::Interval& interval) { return {interval.low(), interval.high()}; }

void write_interval(const Interval& interval, v1::Interval* message) {
  message->set_low(interval.low);
  message->set_high(interval.high);
}

void write_sentences(const std::vector<std::string>& sentences,
                     google::protobuf::RepeatedPtrField<std::string>* field) {
  for (const std::string& sentence : sentences) field->Add(well_formed(sentence));
}

}  // namespace

Selection from_proto(const v1::Selection& selection) {
  using Kind = Selection::Kind;
  switch (selection.kind_case()) {
    case v1::Selection::kInterval:
      return {.kind = Kind::kInterval, .interval = read_interval(selection.interval())};
    case v1::Selection::kLowest:
      return {.kind = Kind::kLowest, .count = selection.lowest()};
    case v1::Selection::kHighest:
      return {.kind = Kind::kHighest, .count = selection.highest()};
    case v1::Selection::kNear:
      return {.kind = Kind::kNear,
              .target = selection.near().target(),
              .count = selection.near().count()};
    case v1::Selection::kAbove:
      return {.kind = Kind::kAbove,
              .target = selection.above().bound(),
              .count = selection.above().count()};
    case v1::Selection::kBelow:
      return {.kind = Kind::kBelow,
              .target = selection.below().bound(),
              .count = selection.below().count()};
    default:
      break;
  }
  throw InputError(
      "say which eigenvalues are wanted: an interval, lowest, highest, near, above or below");
}

PreconditionerOptions from_proto(const v1::PreconditionerOptions& options) {
  PreconditionerOptions result;
  result.kind = known<PreconditionerKind>(options.kind(), v1::PreconditionerKind_IsValid,
                                          "preconditioner kind");
  if (options.has_drop_tolerance()) result.drop_tolerance = options.drop_tolerance();
  result.max_fill = options.max_fill();
  result.absolute = options.absolute();
  result.inner_tolerance = options.inner_tolerance();
  if (options.has_inner_iterations()) result.inner_iterations = options.inner_iterations();
  return result;
}

Options from_proto(const v1::Options& options, int default_threads) {
  Options result;
  if (options.has_tolerance()) result.tolerance = options.tolerance();
  result.threads = options.threads() == 0 ? default_threads : options.threads();
  if (result.threads > kMostThreads) {
    throw InputError("threads must be at most " + std::to_string(kMostThreads));
  }
  result.seed = options.seed();
  if (options.has_certify()) result.certify = options.certify();
  result.vectors = options.vectors();
  result.history = options.history();
  result.method = known<Method>(options.method(), v1::Method_IsValid, "method");
  result.preset = known<Preset>(options.preset(), v1::Preset_IsValid, "preset");
  result.block = options.block();
  result.group = options.group();
  result.window = options.window();
  result.depth = options.depth();
  result.depth_growth = options.depth_growth();
  if (options.has_stabilize()) result.stabilize = options.stabilize();
  if (options.has_refine()) result.refine = options.refine();
  result.preconditioner = from_proto(options.preconditioner());
  result.memory_budget = options.memory_budget();
  result.evidence =
      known<EvidencePolicy>(options.evidence(), v1::EvidencePolicy_IsValid, "evidence policy");
  result.factor = known<FactorStorage>(options.factor(), v1::FactorStorage_IsValid, "storage");
  if (options.ranks() != 0) result.ranks = options.ranks();
  validate(result);
  return result;
}

Slice from_proto(const v1::Slice& slice) {
  return {.low = {slice.low().shift(), slice.low().negatives()},
          .high = {slice.high().shift(), slice.high().negatives()},
          .type = slice.type(),
          .domain = read_interval(slice.domain()),
          .basis = known<Basis>(slice.basis(), v1::Basis_IsValid, "basis"),
          .first_index = slice.first_index(),
          .skip = slice.skip(),
          .take = slice.take()};
}

Plan from_proto(const v1::Plan& plan) {
  Plan result;
  for (const v1::Slice& slice : plan.slices()) result.slices.push_back(from_proto(slice));
  result.interval = read_interval(plan.interval());
  result.expected = plan.expected();
  result.basis = known<Basis>(plan.basis(), v1::Basis_IsValid, "basis");
  result.notes.assign(plan.notes().begin(), plan.notes().end());
  result.doubts.assign(plan.doubts().begin(), plan.doubts().end());
  result.fingerprint = plan.fingerprint();
  if (plan.has_selection()) result.selection = from_proto(plan.selection());
  return result;
}

Statistics from_proto(const v1::Statistics& statistics) {
  return {.iterations = statistics.iterations(),
          .preconditioner_applications = statistics.preconditioner_applications(),
          .factorizations = statistics.factorizations(),
          .incomplete_factorizations = statistics.incomplete_factorizations(),
          .repairs = statistics.repairs(),
          .seconds = statistics.seconds(),
          .analysis_seconds = statistics.analysis_seconds(),
          .factor_seconds = statistics.factor_seconds(),
          .solve_seconds = statistics.solve_seconds(),
          .sparse_seconds = statistics.sparse_seconds(),
          .dense_seconds = statistics.dense_seconds(),
          .projected_seconds = statistics.projected_seconds()};
}

Certificate from_proto(const v1::Certificate& certificate) {
  Certificate result;
  result.complete = certificate.complete();
  result.expected = certificate.expected();
  result.found = certificate.found();
  result.basis = known<Basis>(certificate.basis(), v1::Basis_IsValid, "basis");
  for (const v1::Shortfall& shortfall : certificate.shortfalls()) {
    result.shortfalls.push_back(
        {read_interval(shortfall.interval()), shortfall.expected(), shortfall.found()});
  }
  result.reasons.assign(certificate.reasons().begin(), certificate.reasons().end());
  result.notes.assign(certificate.notes().begin(), certificate.notes().end());
  result.evidence = known<Evidence>(certificate.evidence(), v1::Evidence_IsValid, "evidence");
  result.failure_probability = certificate.failure_probability();
  result.digits = certificate.digits();
  return result;
}

v1::Stage to_proto(Stage stage) { return static_cast<v1::Stage>(static_cast<int>(stage) + 1); }

v1::Remedy to_proto(Remedy remedy) { return static_cast<v1::Remedy>(static_cast<int>(remedy) + 1); }

v1::Selection to_proto(const Selection& selection) {
  using Kind = Selection::Kind;
  v1::Selection result;
  if (selection.kind == Kind::kInterval) {
    write_interval(selection.interval, result.mutable_interval());
  } else if (selection.kind == Kind::kLowest) {
    result.set_lowest(selection.count);
  } else if (selection.kind == Kind::kHighest) {
    result.set_highest(selection.count);
  } else if (selection.kind == Kind::kNear) {
    result.mutable_near()->set_target(selection.target);
    result.mutable_near()->set_count(selection.count);
  } else {
    auto* beyond = selection.kind == Kind::kAbove ? result.mutable_above() : result.mutable_below();
    beyond->set_bound(selection.target);
    beyond->set_count(selection.count);
  }
  return result;
}

v1::Cut to_proto(const Cut& cut) {
  v1::Cut result;
  result.set_shift(cut.shift);
  result.set_negatives(cut.negatives);
  return result;
}

v1::Slice to_proto(const Slice& slice) {
  v1::Slice result;
  *result.mutable_low() = to_proto(slice.low);
  *result.mutable_high() = to_proto(slice.high);
  result.set_type(slice.type);
  write_interval(slice.domain, result.mutable_domain());
  result.set_basis(static_cast<v1::Basis>(slice.basis));
  result.set_first_index(slice.first_index);
  result.set_skip(slice.skip);
  result.set_take(slice.take);
  return result;
}

v1::Plan to_proto(const Plan& plan) {
  v1::Plan result;
  for (const Slice& slice : plan.slices) *result.add_slices() = to_proto(slice);
  write_interval(plan.interval, result.mutable_interval());
  result.set_expected(plan.expected);
  result.set_basis(static_cast<v1::Basis>(plan.basis));
  write_sentences(plan.notes, result.mutable_notes());
  write_sentences(plan.doubts, result.mutable_doubts());
  result.set_fingerprint(plan.fingerprint);
  if (plan.selection) *result.mutable_selection() = to_proto(*plan.selection);
  return result;
}

v1::Eigenpair to_proto(const Eigenpair& pair) {
  v1::Eigenpair result;
  result.set_index(pair.index);
  result.set_value(pair.value);
  result.set_backward_error(pair.backward_error);
  result.set_error_estimate(pair.error_estimate);
  result.set_zero(pair.zero);
  result.set_input_error(pair.input_error);
  result.set_uncertified(!pair.certified);
  if (pair.column) result.set_column(*pair.column);
  return result;
}

v1::Statistics to_proto(const Statistics& statistics) {
  v1::Statistics result;
  result.set_iterations(statistics.iterations);
  result.set_preconditioner_applications(statistics.preconditioner_applications);
  result.set_factorizations(statistics.factorizations);
  result.set_incomplete_factorizations(statistics.incomplete_factorizations);
  result.set_repairs(statistics.repairs);
  result.set_seconds(statistics.seconds);
  result.set_analysis_seconds(statistics.analysis_seconds);
  result.set_factor_seconds(statistics.factor_seconds);
  result.set_solve_seconds(statistics.solve_seconds);
  result.set_sparse_seconds(statistics.sparse_seconds);
  result.set_dense_seconds(statistics.dense_seconds);
  result.set_projected_seconds(statistics.projected_seconds);
  return result;
}

v1::Certificate to_proto(const Certificate& certificate) {
  v1::Certificate result;
  result.set_complete(certificate.complete);
  result.set_expected(certificate.expected);
  result.set_found(certificate.found);
  result.set_basis(static_cast<v1::Basis>(certificate.basis));
  for (const Shortfall& shortfall : certificate.shortfalls) {
    v1::Shortfall* message = result.add_shortfalls();
    write_interval(shortfall.interval, message->mutable_interval());
    message->set_expected(shortfall.expected);
    message->set_found(shortfall.found);
  }
  write_sentences(certificate.reasons, result.mutable_reasons());
  write_sentences(certificate.notes, result.mutable_notes());
  result.set_evidence(static_cast<v1::Evidence>(certificate.evidence));
  result.set_failure_probability(certificate.failure_probability);
  result.set_digits(certificate.digits);
  return result;
}

}  // namespace plmr::server
