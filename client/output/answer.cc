#include "client/output/answer.h"

#include <array>
#include <cmath>
#include <numbers>

namespace plmr::client {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

}  // namespace

double Unit::shown(double lambda) const {
  return hertz ? std::copysign(std::sqrt(std::abs(lambda)), lambda) / kTurn : lambda;
}

double Unit::to_lambda(double value) const {
  return hertz ? (kTurn * value) * std::abs(kTurn * value) : value;
}

double Unit::shown_error(double lambda, double error) const {
  if (!hertz || error == 0) return error;
  const double size = std::abs(lambda);
  // The root moves furthest toward zero. As a quotient, the difference does not cancel.
  if (error <= size) return error / (std::sqrt(size) + std::sqrt(size - error)) / kTurn;
  return shown(size) + shown(error - size);
}

const char* name_of(Basis basis) {
  constexpr std::array kNames = {"none", "assumed", "proved"};
  return kNames.at(static_cast<std::size_t>(basis));
}

const char* name_of(Verdict verdict) {
  constexpr std::array kNames = {"succeeded", "short",     "cancelled",
                                 "timed_out", "bad_input", "could_not_run"};
  return kNames.at(static_cast<std::size_t>(verdict));
}

}  // namespace plmr::client
