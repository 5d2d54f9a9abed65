// The long run of the property tests: random problems against a dense oracle.
#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <map>
#include <string>
#include <string_view>

#include "tests/core/properties/trials/trial.h"

namespace plmr::trials {
namespace {

constexpr const char* kUsage =
    "usage: random_problems [--count 5000] [--first 0] [--largest 400] [--vary 0]\n"
    "       random_problems --seed SEED [--largest 400] [--vary 0]     one, in detail\n"
    "With --vary 1 the method, its sizes and its preconditioner are drawn too.\n"
    "Exits 1 on a wrong certificate, or if under 99.9% of the definite-type problems are "
    "certified.\n";

constexpr std::array kOutcomeNames = {"certified", "poor estimate", "declined", "WRONG"};

constexpr Index kMostListed = 40;

struct Tally {
  std::array<long, kOutcomeNames.size()> outcomes = {};
  long assumed = 0;
};

int show_one(Index seed, Index largest_order, bool vary) {
  Trial trial(seed, largest_order);
  if (vary) trial.vary_options();
  std::printf("%s\n", trial.description().c_str());
  for (const ModelTerm& term : trial.model().terms) std::printf("term %s\n", term.function.c_str());
  const Answer answer = trial.solve();
  for (const Slice& slice : answer.plan.slices) {
    std::printf("slice %.17g %.17g: type %d, count %ld, skip %ld, take %ld, domain %g %g\n",
                slice.low.shift, slice.high.shift, slice.type, slice.count(), slice.skip,
                slice.take, slice.domain.low, slice.domain.high);
  }
  for (const Eigenpair& pair : answer.pairs) {
    std::printf("%4ld %.17g +- %.1e, backward error %.1e\n", pair.index, pair.value,
                pair.error_estimate, pair.backward_error);
  }
  if (trial.total() <= kMostListed) {
    for (Index k = 0; k < trial.total(); ++k) std::printf("true %.17g\n", trial.true_value(k));
  }
  const auto& [certificate, statistics, cancelled] = answer.summary;
  for (const std::string& note : certificate.notes) std::printf("note: %s\n", note.c_str());
  for (const std::string& reason : certificate.reasons) std::printf("reason: %s\n", reason.c_str());
  const Verdict verdict = trial.judge(answer);
  std::printf("%ld factorizations, %ld iterations\n%s %s\n", statistics.factorizations,
              statistics.iterations, kOutcomeNames[static_cast<int>(verdict.outcome)],
              verdict.detail.c_str());
  return verdict.outcome == Outcome::kCertified ? 0 : 1;
}

int run_many(Index first, Index count, Index largest_order, bool vary) {
  std::map<std::string, Tally> tallies;
  long definite = 0;
  long certified = 0;
  long wrong = 0;
  for (Index seed = first; seed < first + count; ++seed) {
    Trial trial(seed, largest_order);
    if (vary) trial.vary_options();
    const Answer answer = trial.solve();
    const auto [outcome, detail] = trial.judge(answer);
    Tally& tally = tallies[trial.model().kind];
    ++tally.outcomes[static_cast<int>(outcome)];
    tally.assumed += outcome < Outcome::kDeclined && answer.plan.basis == Basis::kAssumed ? 1 : 0;
    definite += trial.model().definite ? 1 : 0;
    certified += trial.model().definite && outcome < Outcome::kDeclined ? 1 : 0;
    wrong += outcome == Outcome::kWrong ? 1 : 0;
    if (outcome == Outcome::kCertified ||
        (outcome == Outcome::kDeclined && !trial.model().definite))
      continue;
    std::printf("seed %ld %s: %s\n    %s\n", seed, kOutcomeNames[static_cast<int>(outcome)],
                trial.description().c_str(), detail.c_str());
    std::fflush(stdout);
  }
  std::printf("%-16s %9s %13s %8s %5s %7s\n", "", "certified", "poor estimate", "declined", "wrong",
              "assumed");
  for (const auto& [kind, tally] : tallies) {
    std::printf("%-16s %9ld %13ld %8ld %5ld %7ld\n", kind.c_str(), tally.outcomes[0],
                tally.outcomes[1], tally.outcomes[2], tally.outcomes[3], tally.assumed);
  }
  std::printf("%ld problems, %ld wrong; %ld of %ld of definite type certified\n", count, wrong,
              certified, definite);
  return wrong == 0 && 1000 * certified >= 999 * definite ? 0 : 1;
}

}  // namespace
}  // namespace plmr::trials

int main(int argc, char** argv) {
  std::map<std::string_view, plmr::Index> flags = {
      {"--count", 5000}, {"--first", 0}, {"--largest", 400}, {"--seed", -1}, {"--vary", 0}};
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
  const plmr::Index largest = std::max<plmr::Index>(flags["--largest"], 1);
  const bool vary = flags["--vary"] != 0;
  if (flags["--seed"] >= 0) return plmr::trials::show_one(flags["--seed"], largest, vary);
  return plmr::trials::run_many(flags["--first"], flags["--count"], largest, vary);
}
