#include "client/output/wording.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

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

bool is_end(const Question& question) {
  return question.kind == Question::Kind::kLowest || question.kind == Question::Kind::kHighest;
}

// "in [0, 4]", "at the low end"
std::string place_text(const Question& question, Unit unit) {
  switch (question.kind) {
    case Question::Kind::kInterval:
      if (question.interval.low == -HUGE_VAL && std::isfinite(question.interval.high)) {
        return "up to " + point_text(question.interval.high, unit);
      }
      return "in " + range_text(question.interval, unit);
    case Question::Kind::kSlices:
      return "in the given slices of " + range_text(question.interval, unit);
    case Question::Kind::kLowest:
      return "at the low end";
    case Question::Kind::kHighest:
      return "at the high end";
    case Question::Kind::kAbove:
      return "above " + point_text(question.target, unit);
    case Question::Kind::kBelow:
      return "below " + point_text(question.target, unit);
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
  const bool low =
      question.kind == Question::Kind::kLowest || question.kind == Question::Kind::kAbove;
  std::string text = fmt::format("{} {} {}", the, low ? "lowest" : "highest", things);
  if (question.kind == Question::Kind::kNear) {
    text = fmt::format("{} {} nearest {}", the, things, point_text(question.target, unit));
  } else if (!is_end(question)) {
    text += ' ' + place_text(question, unit);
  }
  if (question.domain) text += " in the domain " + range_text(*question.domain, unit);
  return text;
}

// One digit, rounded up, as it is a bound.
std::string probability_text(double probability) {
  if (probability <= 0) return "0";
  constexpr double kRounding = 1e-9;  // so that 1e-12 does not become 2e-12
  const double power = std::pow(10, std::floor(std::log10(probability)));
  return fmt::format("{:.1g}", std::ceil(probability / power - kRounding) * power);
}

// Why a complete answer is believed, and with what reservations. `empty` if it holds nothing.
std::string grounds_text(const Certificate& certificate, bool empty) {
  const bool proved = certificate.basis == Basis::kProved;
  std::string text;
  if (certificate.evidence == Evidence::kProbable) {
    text = "a random test finds none missing, with a failure probability of at most " +
           probability_text(certificate.failure_probability);
    if (!proved) text += ", on the assumption that all eigenvalues there are of one type";
  } else if (proved) {
    text = empty ? "inertia counts prove it" : "inertia counts prove that none is missing";
  } else {
    text = fmt::format("inertia counts agree, but {}", kAssumption);
  }
  if (certificate.digits > 0) {
    text += fmt::format("; some values are right to only {}",
                        counted(certificate.digits, "digit", "digits"));
  }
  return text;
}

std::string certified_statement(const Answer& answer) {
  const std::int64_t found = answer.certificate.found;
  const std::string claim = found == 0
                                ? fmt::format("There is no {} {}", noun(1, answer.unit),
                                              place_text(answer.question, answer.unit))
                                : "Found " + wanted_text(answer.question, found, answer.unit);
  return fmt::format("{}; {}.", claim, grounds_text(answer.certificate, found == 0));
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

std::string sweep_statement(const Sweep& sweep) {
  const Answer& whole = sweep.whole;
  const std::string points = counted(sweep.planned_points, "point", "points");
  const Certificate weakest = weakest_certificate(sweep);
  if (!weakest.complete) {
    const auto certified = std::ranges::count_if(
        sweep.points, [](const Answer& point) { return point.certificate.complete; });
    return fmt::format("{}: reached {} of {}, and certified {}.", ending_text(whole.verdict),
                       grouped(std::ssize(sweep.points)), points, grouped(certified));
  }
  const std::string wanted =
      is_stretch(whole.question)
          ? fmt::format("the {} {}", noun(2, whole.unit), place_text(whole.question, whole.unit))
          : wanted_text(whole.question, whole.question.count, whole.unit);
  return fmt::format("Found {} at {}; {}.", wanted, points, grounds_text(weakest, false));
}

std::string count_statement(const Answer& answer) {
  const Certificate& certificate = answer.certificate;
  const std::string count = fmt::format("{} {}", number_of(certificate.expected, answer.unit),
                                        place_text(answer.question, answer.unit));
  if (!certificate.complete) {
    return fmt::format("Not certified: inertia counts give {}, but that may be wrong.", count);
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

std::vector<std::string> merged_notices(const std::vector<std::string>& notices) {
  std::vector<std::string> merged;
  std::vector<std::string> sentences;  // of each of those
  for (const std::string& notice : notices) {
    const std::size_t colon = notice.find(": ");
    const std::string sentence = colon == std::string::npos ? notice : notice.substr(colon);
    const auto known = std::ranges::find(sentences, sentence);
    if (known == sentences.end()) {
      sentences.push_back(sentence);
      merged.push_back(notice);
    } else if (std::string& line = merged[known - sentences.begin()]; line != notice) {
      line.insert(line.size() - sentence.size(), ", " + notice.substr(0, colon));
    }
  }
  return merged;
}

std::string problem_text(const ProblemSummary& problem) {
  return fmt::format("order {}, {}", grouped(problem.order),
                     problem.is_complex ? "complex Hermitian" : "real symmetric");
}

std::string parameters_text(const std::map<std::string, double>& parameters) {
  std::string text;
  for (const auto& [name, value] : parameters) {
    text += fmt::format("{}{} = {:.12g}", text.empty() ? "" : ", ", name, value);
  }
  return text;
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
  if (!is_end(question)) {
    return fmt::format("{} {}", question.count, place_text(question, unit));
  }
  return fmt::format("{} {}", question.kind == Question::Kind::kLowest ? "lowest" : "highest",
                     question.count);
}

}  // namespace plmr::client
