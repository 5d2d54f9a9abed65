#include "client/output/wording.h"

#include <fmt/core.h>

#include "client/output/text.h"

namespace plmr::client {
namespace {

constexpr std::string_view kAssumption =
    "it is assumed, not proved, that all eigenvalues there are of one type";

// Rounding to 15 digits gives back what was typed, also after a round trip through hertz.
std::string point_text(double lambda, Unit unit) {
  return fmt::format("{:.15g}{}", unit.shown(lambda), unit.hertz ? " Hz" : "");
}

std::string range_text(Range range, Unit unit) {
  return fmt::format("[{:.15g}, {:.15g}]{}", unit.shown(range.low), unit.shown(range.high),
                     unit.hertz ? " Hz" : "");
}

const char* noun(std::int64_t number, Unit unit) {
  if (unit.hertz) return number == 1 ? "frequency" : "frequencies";
  return number == 1 ? "eigenvalue" : "eigenvalues";
}

std::string number_of(std::int64_t number, Unit unit) {
  return fmt::format("{} {}", grouped(number), noun(number, unit));
}

bool is_stretch(const Question& question) {
  return question.kind == Question::Kind::kInterval || question.kind == Question::Kind::kSlices;
}

// "in [0, 4]", "at the low end"
std::string place_text(const Question& question, Unit unit) {
  switch (question.kind) {
    case Question::Kind::kInterval:
      return "in " + range_text(question.interval, unit);
    case Question::Kind::kSlices:
      return "in the given slices of " + range_text(question.interval, unit);
    case Question::Kind::kLowest:
      return "at the low end";
    case Question::Kind::kHighest:
      return "at the high end";
    case Question::Kind::kNear:
      break;
  }
  return "near " + point_text(question.target, unit);
}

// "the 5 lowest eigenvalues", "the 12 eigenvalues in [0, 4]"
std::string wanted_text(const Question& question, std::int64_t number, Unit unit) {
  const std::string the = number == 1 ? "the" : "the " + grouped(number);
  const char* things = noun(number, unit);
  if (is_stretch(question)) {
    return fmt::format("{} {} {}", number == 1 ? "the one" : the, things,
                       place_text(question, unit));
  }
  std::string text =
      question.kind == Question::Kind::kNear
          ? fmt::format("{} {} nearest {}", the, things, point_text(question.target, unit))
          : fmt::format("{} {} {}", the,
                        question.kind == Question::Kind::kLowest ? "lowest" : "highest", things);
  if (question.domain) text += " in the domain " + range_text(*question.domain, unit);
  return text;
}

std::string certified_statement(const Answer& answer) {
  const std::int64_t found = answer.certificate.found;
  const bool proved = answer.certificate.basis == Basis::kProved;
  const std::string claim = found == 0
                                ? fmt::format("There is no {} {}", noun(1, answer.unit),
                                              place_text(answer.question, answer.unit))
                                : "Found " + wanted_text(answer.question, found, answer.unit);
  if (!proved) return fmt::format("{}; inertia counts agree, but {}.", claim, kAssumption);
  return claim + (found == 0 ? "; inertia counts prove it."
                             : "; inertia counts prove that none is missing.");
}

const char* ending_text(Verdict verdict) {
  if (verdict == Verdict::kCancelled) return "Interrupted, so not certified";
  if (verdict == Verdict::kTimedOut) return "Out of time, so not certified";
  return "Not certified";
}

}  // namespace

std::string statement(const Answer& answer) {
  const Certificate& certificate = answer.certificate;
  if (certificate.complete) return certified_statement(answer);
  if (certificate.found < certificate.expected) {
    return fmt::format("{}: found {} of {}.", ending_text(answer.verdict),
                       grouped(certificate.found),
                       wanted_text(answer.question, certificate.expected, answer.unit));
  }
  return fmt::format("{}: found {} {}, but some may be missing.", ending_text(answer.verdict),
                     number_of(certificate.found, answer.unit),
                     place_text(answer.question, answer.unit));
}

std::string count_statement(const Answer& answer) {
  const Certificate& certificate = answer.certificate;
  const std::string count = fmt::format("{} {}", number_of(certificate.expected, answer.unit),
                                        place_text(answer.question, answer.unit));
  if (!certificate.complete) {
    return fmt::format("Not certified: inertia counts give {}, but there may be more.", count);
  }
  if (certificate.basis == Basis::kProved) {
    return fmt::format("Inertia counts prove that there {} exactly {}.",
                       certificate.expected == 1 ? "is" : "are", count);
  }
  return fmt::format("Inertia counts give {}, but {}.", count, kAssumption);
}

std::vector<std::string> complaints(const Answer& answer) {
  std::vector<std::string> lines = answer.certificate.reasons;
  // A job that was stopped is short wherever it had not been yet, which tells nothing.
  if (answer.verdict != Verdict::kShort) return lines;
  for (const Shortfall& shortfall : answer.certificate.shortfalls) {
    lines.push_back(fmt::format("found {} of {} in {}", grouped(shortfall.found),
                                number_of(shortfall.expected, answer.unit),
                                range_text(shortfall.interval, answer.unit)));
  }
  return lines;
}

std::string problem_text(const ProblemSummary& problem) {
  return fmt::format("order {}, {}", grouped(problem.order),
                     problem.is_complex ? "complex Hermitian" : "real symmetric");
}

std::string work_text(const Statistics& statistics) {
  std::string factorizations =
      counted(statistics.factorizations, "factorization", "factorizations");
  if (statistics.incomplete_factorizations > 0) {
    factorizations = fmt::format(
        "{} incomplete and {}", grouped(statistics.incomplete_factorizations),
        counted(statistics.factorizations, "exact factorization", "exact factorizations"));
  }
  return fmt::format("{}, {}, {}, {}", counted(statistics.iterations, "iteration", "iterations"),
                     counted(statistics.preconditioner_applications, "solve", "solves"),
                     factorizations, duration_text(statistics.seconds));
}

std::string question_text(const Question& question, Unit unit) {
  if (is_stretch(question)) return place_text(question, unit);
  if (question.kind == Question::Kind::kNear) {
    return fmt::format("{} {}", question.count, place_text(question, unit));
  }
  return fmt::format("{} {}", question.kind == Question::Kind::kLowest ? "lowest" : "highest",
                     question.count);
}

}  // namespace plmr::client
