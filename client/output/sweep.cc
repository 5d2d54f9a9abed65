#include "client/output/sweep.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

// Remarks that hold numbers differ at every point, and would bury the answer.
constexpr std::size_t kMostRemarks = 8;

template <class RemarksOf>
std::vector<std::string> gather(const Sweep& sweep, std::vector<std::string> lines,
                                const RemarksOf& remarks_of) {
  struct Sayers {
    double first_position = 0;
    std::int64_t count = 0;
  };
  std::vector<std::string> remarks;
  std::map<std::string, Sayers> sayers;
  for (const Answer& point : sweep.points) {
    for (const std::string& remark : remarks_of(point)) {
      const auto [entry, added] = sayers.try_emplace(remark, Sayers{sweep.position(point), 0});
      if (added) remarks.push_back(remark);
      ++entry->second.count;
    }
  }
  std::erase_if(lines, [&](const std::string& line) { return sayers.contains(line); });
  for (std::size_t place = 0; place < std::min(remarks.size(), kMostRemarks); ++place) {
    const std::string& remark = remarks[place];
    const auto [position, count] = sayers[remark];
    if (count >= std::ssize(sweep.points)) {
      lines.push_back(remark);
      continue;
    }
    const std::string others =
        count > 1 ? " and " + counted(count - 1, "other point", "other points") : "";
    lines.push_back(
        fmt::format("at {} = {:.9g}{}: {}", sweep.swept.front(), position, others, remark));
  }
  if (remarks.size() > kMostRemarks) {
    lines.push_back(fmt::format("and {} more, which --format json gives with their points",
                                remarks.size() - kMostRemarks));
  }
  return lines;
}

void add_crossings(const Curve& curve, double order, double slope,
                   std::vector<CriticalSpeed>& found) {
  // Either sense of rotation excites either sense of whirl.
  const auto excess = [&](const Curve::Sample& sample) {
    return std::abs(sample.value) - slope * std::abs(sample.position);
  };
  const auto add = [&](double speed) {
    if (speed != 0) found.push_back({order, curve.branch, speed, slope * std::abs(speed)});
  };
  for (std::size_t place = 0; place < curve.samples.size(); ++place) {
    const Curve::Sample& here = curve.samples[place];
    if (excess(here) == 0) add(here.position);
    if (place == 0) continue;
    const Curve::Sample& before = curve.samples[place - 1];
    if (excess(before) * excess(here) < 0) {
      add(std::lerp(before.position, here.position,
                    excess(before) / (excess(before) - excess(here))));
    }
  }
}

}  // namespace

std::vector<Curve> curves_of(const Sweep& sweep) {
  std::vector<Curve> curves;
  std::map<std::int64_t, std::size_t> open;  // the curves that reached the point before, by branch
  for (const Answer& point : sweep.points) {
    std::map<std::int64_t, std::size_t> reached;
    for (const Eigenpair& pair : point.eigenpairs) {
      if (!pair.branch) continue;
      const auto known = open.find(*pair.branch);
      const std::size_t curve = known == open.end() ? curves.size() : known->second;
      if (known == open.end()) curves.push_back({*pair.branch, {}});
      const double value = pair.zero ? 0 : point.unit.shown(pair.value);
      curves[curve].samples.push_back({sweep.position(point), value});
      reached[*pair.branch] = curve;
    }
    open = std::move(reached);
  }
  std::ranges::stable_sort(curves, {}, &Curve::branch);
  return curves;
}

std::vector<CriticalSpeed> critical_speeds(const Sweep& sweep) {
  std::vector<CriticalSpeed> found;
  for (const Curve& curve : curves_of(sweep)) {
    for (const double order : sweep.engine_orders) {
      add_crossings(curve, order, order / sweep.speed_unit.per_hertz, found);
    }
  }
  std::ranges::stable_sort(found, {}, &CriticalSpeed::speed);
  return found;
}

Certificate weakest_certificate(const Sweep& sweep) {
  Certificate weakest;
  weakest.complete = std::ssize(sweep.points) == sweep.planned_points;
  weakest.basis = sweep.points.empty() ? Basis::kNone : Basis::kProved;
  for (const Answer& point : sweep.points) {
    const Certificate& certificate = point.certificate;
    weakest.complete = weakest.complete && certificate.complete;
    weakest.basis = std::min(weakest.basis, certificate.basis);
    weakest.evidence = std::max(weakest.evidence, certificate.evidence);
    weakest.failure_probability += certificate.failure_probability;
    if (certificate.digits > 0 && (weakest.digits == 0 || certificate.digits < weakest.digits)) {
      weakest.digits = certificate.digits;
    }
  }
  return weakest;
}

std::vector<std::string> sweep_notes(const Sweep& sweep) {
  return gather(sweep, sweep.whole.certificate.notes,
                [](const Answer& point) { return point.certificate.notes; });
}

std::vector<std::string> sweep_complaints(const Sweep& sweep) {
  return gather(sweep, sweep.whole.certificate.reasons, complaints);
}

}  // namespace plmr::client
