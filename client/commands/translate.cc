#include "client/commands/translate.h"

#include "client/connection/uploads.h"

namespace plmr::client {
namespace {

constexpr const char* kUnitAnnotation = "unit";
constexpr const char* kLambdaAnnotation = "lambda_is";
constexpr const char* kHertz = "Hz";

Range range_of(const v1::Interval& interval) { return {interval.low(), interval.high()}; }

}  // namespace

Unit unit_of(bool hertz, const v1::Problem& problem) {
  const std::string& stated = problem.header().lambda_is();
  return {hertz, stated.empty() ? problem.degree() == 2 : stated == kOmega};
}

void annotate(v1::JobSpec& spec, Unit unit) {
  if (!unit.hertz) return;
  (*spec.mutable_annotations())[kUnitAnnotation] = kHertz;
  (*spec.mutable_annotations())[kLambdaAnnotation] = unit.lambda_is_omega ? kOmega : kOmegaSquared;
}

Unit unit_of(const v1::JobSpec& spec, const v1::Problem& problem) {
  const auto annotation = [&](const char* name) {
    const auto found = spec.annotations().find(name);
    return found == spec.annotations().end() ? std::string() : found->second;
  };
  if (annotation(kUnitAnnotation) != kHertz) return unit_of(false, problem);
  // Release 0.1 noted no meaning, and always took the square of omega.
  return {true, annotation(kLambdaAnnotation) == kOmega};
}

std::map<std::string, double> parameters_of(const v1::JobSpec& spec, const v1::Problem& problem) {
  std::map<std::string, double> values(spec.parameters().begin(), spec.parameters().end());
  values.insert(problem.header().parameters().begin(), problem.header().parameters().end());
  for (const v1::Sweep::Axis& axis : spec.sweep().axes()) values.erase(axis.parameter());
  return values;
}

std::int64_t planned_points(const v1::JobSpec& spec) {
  return spec.sweep().axes().empty() ? 0 : spec.sweep().axes(0).values_size();
}

Eigenpair eigenpair_of(const v1::Eigenpair& pair) {
  Eigenpair result{pair.index(), pair.value(),       pair.backward_error(), pair.error_estimate(),
                   pair.zero(),  pair.input_error(), pair.uncertified()};
  if (pair.has_column()) result.column = pair.column();
  if (pair.has_branch()) result.branch = pair.branch();
  return result;
}

Forecast forecast_of(const v1::ForecastResponse& response) {
  return {response.route(),          response.bytes(),
          response.allowed_bytes(),  response.factor_flops(),
          response.factor_entries(), response.factorizations(),
          response.solves(),         {response.notes().begin(), response.notes().end()}};
}

Question question_of(const v1::JobSpec& spec, const v1::Problem& problem) {
  const v1::Selection& selection = spec.has_verify() ? spec.verify().selection() : spec.selection();
  Question question;
  if (problem.header().has_domain()) question.domain = range_of(problem.header().domain());
  if (spec.has_plan()) {
    question.kind = Question::Kind::kSlices;
    question.interval = range_of(spec.plan().interval());
  } else if (selection.has_lowest()) {
    question.kind = Question::Kind::kLowest;
    question.count = selection.lowest();
  } else if (selection.has_highest()) {
    question.kind = Question::Kind::kHighest;
    question.count = selection.highest();
  } else if (selection.has_near()) {
    question.kind = Question::Kind::kNear;
    question.target = selection.near().target();
    question.count = selection.near().count();
  } else if (selection.has_above() || selection.has_below()) {
    const bool above = selection.has_above();
    const v1::Selection::Beyond& beyond = above ? selection.above() : selection.below();
    question.kind = above ? Question::Kind::kAbove : Question::Kind::kBelow;
    question.target = beyond.bound();
    question.count = beyond.count();
  } else {
    question.interval = range_of(selection.interval());
  }
  return question;
}

Basis basis_of(v1::Basis basis) {
  if (basis == v1::BASIS_PROVED) return Basis::kProved;
  return basis == v1::BASIS_ASSUMED ? Basis::kAssumed : Basis::kNone;
}

Verdict verdict_of(v1::Verdict verdict) {
  switch (verdict) {
    case v1::VERDICT_SUCCEEDED:
      return Verdict::kSucceeded;
    case v1::VERDICT_SHORT:
      return Verdict::kShort;
    case v1::VERDICT_CANCELLED:
      return Verdict::kCancelled;
    case v1::VERDICT_TIMED_OUT:
      return Verdict::kTimedOut;
    case v1::VERDICT_BAD_INPUT:
      return Verdict::kBadInput;
    default:
      return Verdict::kCouldNotRun;
  }
}

Certificate certificate_of(const v1::Certificate& certificate) {
  Certificate result;
  result.complete = certificate.complete();
  result.expected = certificate.expected();
  result.found = certificate.found();
  result.basis = basis_of(certificate.basis());
  for (const v1::Shortfall& shortfall : certificate.shortfalls()) {
    result.shortfalls.push_back(
        {range_of(shortfall.interval()), shortfall.expected(), shortfall.found()});
  }
  result.reasons.assign(certificate.reasons().begin(), certificate.reasons().end());
  for (const std::string& note : certificate.notes()) {
    // The server's words name no flags.
    result.notes.push_back(note.ends_with("eigenvalues above 0") ? note + " (--above 0)" : note);
  }
  if (certificate.evidence() == v1::EVIDENCE_PROBABLE) {
    result.evidence = Evidence::kProbable;
  } else if (certificate.evidence() == v1::EVIDENCE_COUNTS || certificate.complete()) {
    result.evidence = Evidence::kCounts;  // release 0.1 had no other, and did not name it
  }
  result.failure_probability = certificate.failure_probability();
  result.digits = certificate.digits();
  return result;
}

Statistics statistics_of(const v1::Statistics& statistics) {
  Statistics result;
  result.iterations = statistics.iterations();
  result.preconditioner_applications = statistics.preconditioner_applications();
  result.factorizations = statistics.factorizations();
  result.incomplete_factorizations = statistics.incomplete_factorizations();
  result.repairs = statistics.repairs();
  result.seconds = statistics.seconds();
  result.parts = {{"analysis_seconds", "ordering and analysis", statistics.analysis_seconds()},
                  {"factor_seconds", "factorizations", statistics.factor_seconds()},
                  {"solve_seconds", "preconditioner solves", statistics.solve_seconds()},
                  {"sparse_seconds", "sparse products", statistics.sparse_seconds()},
                  {"dense_seconds", "dense kernels", statistics.dense_seconds()},
                  {"projected_seconds", "projected problems", statistics.projected_seconds()}};
  return result;
}

ProblemSummary summary_of(const v1::Problem& problem, bool shared) {
  return {shared ? problem.id() : "", problem.header().name(), problem.order(),
          problem.is_complex()};
}

}  // namespace plmr::client
