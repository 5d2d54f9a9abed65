// The random problems of the property tests, by the random test alone, against a dense oracle.
#include <array>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

#include "tests/core/properties/trials/trial.h"

int main(int argc, char** argv) {
  using namespace plmr;
  using enum PreconditionerKind;
  if (argc != 4) {
    std::fputs(
        "usage: random_ends FIRST_SEED COUNT LARGEST_ORDER\nExits 1 on a wrong certificate.\n",
        stderr);
    return 2;
  }
  const auto number = [&](int place) { return std::strtol(argv[place], nullptr, 10); };
  constexpr std::array kKinds = {kAuto, kAuto, kAuto, kMultigrid, kIncomplete};
  std::map<std::string, std::array<long, 4>> tallies;
  bool right = true;
  for (long seed = number(1); seed < number(1) + number(2); ++seed) {
    trials::Trial trial(seed, std::max(number(3), 1L));
    if (trial.selection().kind == Selection::Kind::kNear) continue;
    trial.options().evidence = EvidencePolicy::kProbable;
    trial.options().preconditioner.kind = kKinds[seed % kKinds.size()];
    const auto [outcome, detail] = trial.judge(trial.solve());
    ++tallies[trial.model().kind][static_cast<int>(outcome)];
    if (outcome == trials::Outcome::kCertified) continue;
    const bool declined = outcome == trials::Outcome::kDeclined;
    right &= declined;
    std::printf("%s %ld %s: %s\n", declined ? "declined" : "WRONG", seed,
                trial.description().c_str(), detail.c_str());
    std::fflush(stdout);
  }
  for (const auto& [kind, tally] : tallies) {
    std::printf("%-20s %5ld certified, %4ld declined, %ld wrong\n", kind.c_str(), tally[0],
                tally[2], tally[1] + tally[3]);
  }
  return right ? 0 : 1;
}
