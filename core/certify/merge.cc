#include "core/certify/merge.h"

#include <algorithm>

#include "core/certify/report.h"

namespace plmr {

Certificate merge(const Plan& plan, std::span<const Certificate> parts, Index found_before) {
  Plan whole = plan;
  Report sum;
  sum.found = found_before;
  std::vector<Shortfall> shortfalls;
  bool has_input_note = false;
  int digits = 0;
  for (const Certificate& part : parts) {
    whole.basis = std::min(whole.basis, part.basis);
    sum.found += part.found;
    sum.reasons.insert(sum.reasons.end(), part.reasons.begin(), part.reasons.end());
    if (!part.complete && part.basis != Basis::kNone && part.reasons.empty()) {
      sum.reasons.emplace_back("a part of the plan was not completed");
    }
    for (const std::string& note : part.notes) {
      const bool on_input = note.starts_with(kInputDigitsNote);
      if (!on_input || !has_input_note) sum.notes.push_back(note);
      has_input_note = has_input_note || on_input;
    }
    shortfalls.insert(shortfalls.end(), part.shortfalls.begin(), part.shortfalls.end());
    if (part.digits > 0) digits = digits == 0 ? part.digits : std::min(digits, part.digits);
  }
  // The parts' reasons and notes have put these two in words already.
  const Evidence evidence = whole.basis == Basis::kNone ? Evidence::kNone : Evidence::kCounts;
  Certificate certificate = conclude(whole, plan.expected, {&sum, 1}, evidence, {});
  std::ranges::sort(shortfalls, {}, [](const Shortfall& one) { return one.interval.low; });
  certificate.complete = certificate.complete && shortfalls.empty();
  certificate.shortfalls = std::move(shortfalls);
  certificate.digits = digits;
  return certificate;
}

}  // namespace plmr
