#include "client/output/answer.h"

#include <array>
#include <cmath>
#include <numbers>

namespace plmr::client {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

}  // namespace

double Unit::shown(double lambda) const {
  if (!hertz) return lambda;
  return (lambda_is_omega ? lambda : std::copysign(std::sqrt(std::abs(lambda)), lambda)) / kTurn;
}

double Unit::to_lambda(double value) const {
  if (!hertz) return value;
  const double omega = kTurn * value;
  return lambda_is_omega ? omega : omega * std::abs(omega);
}

double Unit::shown_error(double lambda, double error) const {
  if (!takes_root() || error == 0) return shown(error);
  const double size = std::abs(lambda);
  // The root moves furthest toward zero. As a quotient, the difference does not cancel.
  if (error <= size) return error / (std::sqrt(size) + std::sqrt(size - error)) / kTurn;
  return shown(size) + shown(error - size);
}

const char* name_of(Basis basis) {
  constexpr std::array kNames = {"none", "assumed", "proved"};
  return kNames.at(static_cast<std::size_t>(basis));
}

const char* name_of(Evidence evidence) {
  constexpr std::array kNames = {"none", "counts", "probable"};
  return kNames.at(static_cast<std::size_t>(evidence));
}

const char* name_of(Verdict verdict) {
  constexpr std::array kNames = {"succeeded", "short",     "cancelled",
                                 "timed_out", "bad_input", "could_not_run"};
  return kNames.at(static_cast<std::size_t>(verdict));
}

}  // namespace plmr::client
