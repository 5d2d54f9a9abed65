#include "client/commands/translate.h"

namespace plmr::client {
namespace {

Range range_of(const v1::Interval& interval) { return {interval.low(), interval.high()}; }

}  // namespace

Unit unit_of(const v1::JobSpec& spec) {
  const auto found = spec.annotations().find(kUnitAnnotation);
  return {found != spec.annotations().end() && found->second == kHertzAnnotation};
}

Question question_of(const v1::JobSpec& spec, const v1::Problem& problem) {
  const v1::Selection& selection = spec.selection();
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
  result.notes.assign(certificate.notes().begin(), certificate.notes().end());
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
