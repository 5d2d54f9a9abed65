#pragma once

#include <cstdint>
#include <numbers>
#include <string>
#include <vector>

#include "client/output/answer.h"

// A sweep's answer, and the curves that its points make.
namespace plmr::client {

// The unit of a swept speed of rotation.
struct SpeedUnit {
  const char* name = "rad/s";
  double per_hertz = 2 * std::numbers::pi;
};

struct Sweep {
  Answer whole;                    // the job's verdict and work; it holds no eigenpairs
  std::vector<std::string> swept;  // the parameters that change; the first is the curves' axis
  std::int64_t planned_points = 0;
  std::vector<Answer> points;  // as far as the job came

  std::vector<double> engine_orders;  // multiples of the speed that excite the structure
  SpeedUnit speed_unit;

  // The value of the first swept parameter.
  double position(const Answer& point) const { return point.parameters.at(swept.front()); }
};

// A branch over consecutive points.
struct Curve {
  struct Sample {
    double position = 0;
    double value = 0;  // in the sweep's unit
  };
  std::int64_t branch = 0;
  std::vector<Sample> samples;
};

// By branch. One that leaves the selection and comes back has several.
std::vector<Curve> curves_of(const Sweep& sweep);

// Where a branch meets an engine order's line.
struct CriticalSpeed {
  double order = 0;
  std::int64_t branch = 0;
  double speed = 0;
  double frequency = 0;
};

// By speed, from straight lines between the points.
std::vector<CriticalSpeed> critical_speeds(const Sweep& sweep);

// What holds at every planned point, without the points' words.
Certificate weakest_certificate(const Sweep& sweep);

// What the points say, each thing once and with the points that say it.
std::vector<std::string> sweep_notes(const Sweep& sweep);
std::vector<std::string> sweep_complaints(const Sweep& sweep);

}  // namespace plmr::client
