// The long runs of the property tests: random problems against a dense oracle, or against spectra
// known by construction.
#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <iostream>
#include <map>
#include <string>
#include <string_view>

#include "tests/core/properties/trials/constructed_trial.h"

namespace plmr::trials {
namespace {

constexpr const char* kUsage =
    "usage: random_problems [--count 5000] [--first 0] [--largest 400] [--vary 0] [--stiff 0]\n"
    "       random_problems --seed SEED ...     one, in detail; with --freeze 1, as a regression "
    "test\n"
    "With --vary 1 the method, its sizes and its preconditioner are drawn too. With --stiff 1 the\n"
    "problems are stiff, degenerate or constrained, and may be far larger.\n"
    "Exits 1 on a wrong certificate, or if under 99.9% of the definite-type problems are "
    "certified\n"
    "(99% of the stiff ones).\n";

constexpr std::array kOutcomeNames = {"certified", "declined", "WRONG"};

// A trial that takes longer is listed.
constexpr double kSlowSeconds = 10;

using Flags = std::map<std::string_view, Index>;

struct Judged {
  std::string description;
  std::string kind;
  bool definite = true;
  Answer answer;
  Verdict verdict;
};

Judged run_trial(Index seed, const Flags& flags) {
  const Index largest = std::max<Index>(flags.at("--largest"), 1);
  if (flags.at("--stiff") != 0) {
    const ConstructedTrial trial(seed, std::max<Index>(largest, 13));
    const Answer answer = trial.solve();
    return {trial.description(), trial.model().kind, true, answer, trial.judge(answer)};
  }
  Trial trial(seed, largest);
  if (flags.at("--vary") != 0) trial.vary_options();
  const Answer answer = trial.solve();
  return {trial.description(), trial.model().kind, trial.model().definite, answer,
          trial.judge(answer)};
}

int freeze(const Flags& flags) {
  Trial trial(flags.at("--seed"), flags.at("--largest"));
  if (flags.at("--vary") != 0) trial.vary_options();
  write(trial.freeze(trial.solve()), std::cout);
  return 0;
}

int show_one(const Flags& flags) {
  const auto [description, kind, definite, answer, verdict] = run_trial(flags.at("--seed"), flags);
  std::printf("%s\n", description.c_str());
  for (const Slice& slice : answer.plan.slices) {
    std::printf("slice %.17g %.17g: type %d, count %ld, skip %ld, take %ld, domain %g %g\n",
                slice.low.shift, slice.high.shift, slice.type, slice.count(), slice.skip,
                slice.take, slice.domain.low, slice.domain.high);
  }
  for (const Eigenpair& pair : answer.pairs) {
    std::printf("%4ld %.17g +- %.1e, backward error %.1e\n", pair.index, pair.value,
                pair.error_estimate, pair.backward_error);
  }
  const auto& [certificate, statistics, cancelled] = answer.summary;
  for (const std::string& note : certificate.notes) std::printf("note: %s\n", note.c_str());
  for (const std::string& reason : certificate.reasons) std::printf("reason: %s\n", reason.c_str());
  std::printf("%ld factorizations, %ld iterations, %ld solves, %ld repairs, %.2f s\n%s %s\n",
              statistics.factorizations, statistics.iterations,
              statistics.preconditioner_applications, statistics.repairs, statistics.seconds,
              kOutcomeNames.at(int(verdict.outcome)), verdict.detail.c_str());
  return verdict.outcome == Outcome::kCertified ? 0 : 1;
}

int run_many(const Flags& flags) {
  std::map<std::string, std::array<long, kOutcomeNames.size()>> tallies;
  long definite = 0;
  long certified = 0;
  long wrong = 0;
  double longest = 0;
  const Index first = flags.at("--first");
  const Index count = flags.at("--count");
  for (Index seed = first; seed < first + count; ++seed) {
    const Judged judged = run_trial(seed, flags);
    const Outcome outcome = judged.verdict.outcome;
    const double seconds = judged.answer.summary.statistics.seconds;
    ++tallies[judged.kind].at(int(outcome));
    definite += judged.definite ? 1 : 0;
    certified += judged.definite && outcome == Outcome::kCertified ? 1 : 0;
    wrong += outcome == Outcome::kWrong ? 1 : 0;
    longest = std::max(longest, seconds);
    const bool as_expected =
        outcome == Outcome::kCertified || (outcome == Outcome::kDeclined && !judged.definite);
    if (as_expected && seconds < kSlowSeconds) continue;
    std::printf("seed %ld %s in %.1f s: %s\n    %s\n", seed, kOutcomeNames.at(int(outcome)),
                seconds, judged.description.c_str(), judged.verdict.detail.c_str());
    std::fflush(stdout);
  }
  std::printf("%-16s %9s %8s %5s\n", "", "certified", "declined", "wrong");
  for (const auto& [kind, tally] : tallies) {
    std::printf("%-16s %9ld %8ld %5ld\n", kind.c_str(), tally[0], tally[1], tally[2]);
  }
  std::printf(
      "%ld problems, %ld wrong; %ld of %ld of definite type certified; the longest took %.1f s\n",
      count, wrong, certified, definite, longest);
  const long per_thousand = flags.at("--stiff") != 0 ? 990 : 999;
  return wrong == 0 && 1000 * certified >= per_thousand * definite ? 0 : 1;
}

}  // namespace
}  // namespace plmr::trials

int main(int argc, char** argv) {
  plmr::trials::Flags flags = {{"--count", 5000}, {"--first", 0}, {"--largest", 400},
                               {"--seed", -1},    {"--vary", 0},  {"--stiff", 0},
                               {"--freeze", 0}};
  for (int i = 1; i < argc; i += 2) {
    const std::string_view text = i + 1 < argc ? argv[i + 1] : "";
    const auto flag = flags.find(argv[i]);
    const char* const end = text.data() + text.size();
    if (flag == flags.end() || text.empty() ||
        std::from_chars(text.data(), end, flag->second).ptr != end || flag->second < 0) {
      std::fputs(plmr::trials::kUsage, stderr);
      return 2;
    }
  }
  if (flags["--freeze"] != 0) return plmr::trials::freeze(flags);
  return flags["--seed"] >= 0 ? plmr::trials::show_one(flags) : plmr::trials::run_many(flags);
}
