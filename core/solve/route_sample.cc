#include "core/solve/route_sample.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/factor/ordering.h"

namespace plmr {
namespace {

constexpr Index kFirstBall = 250;
constexpr Index kGrowth = 4;
constexpr double kEnoughShare = 1.0 / 32;

}  // namespace

template <class Scalar>
FactorSample<Scalar>::FactorSample(sparse::Matrices<Scalar> matrices, Context& context)
    : matrices_(std::move(matrices)),
      context_(context),
      order_(matrices_.front()->order),
      places_(order_),
      next_root_(order_ / 2) {
  for (const auto& matrix : matrices_) {
    surplus_ = std::max(surplus_, double(matrix->rows.size()) / double(order_) - 3);
  }
  take_ball(std::min(kFirstBall, order_));
}

template <class Scalar>
bool FactorSample<Scalar>::grow() {
  const bool is_enough = is_typical() && share() > kEnoughShare && last_ball_.flops > 0;
  if (is_enough || kGrowth * size_ > order_ / kGrowth) return false;
  take_ball(kGrowth * size_);
  return true;
}

template <class Scalar>
void FactorSample<Scalar>::take_ball(Index size) {
  const auto visit = [&](int vertex) {
    if (places_[vertex] > 0) return;
    vertices_.push_back(vertex);
    places_[vertex] = static_cast<int>(vertices_.size());
  };
  const auto graph = std::make_shared<sparse::Graph>(sparse::Graph{{0}, {}});
  std::vector<int>& neighbours = graph->neighbours;
  for (int place = 0; place < size; ++place) {
    if (place % sparse::kColumnsPerPoll == 0) context_.poll();
    while (place == std::ssize(vertices_)) visit(static_cast<int>(next_root_++ % order_));
    const int vertex = vertices_[place];
    for (const auto& matrix : matrices_) {
      for (Index at = matrix->column_starts[vertex]; at < matrix->column_starts[vertex + 1]; ++at) {
        visit(matrix->rows[at]);
        const int other = places_[matrix->rows[at]] - 1;
        if (other < size && other != place) neighbours.push_back(other);
      }
    }
    const auto first = neighbours.begin() + graph->starts.back();
    std::sort(first, neighbours.end());
    neighbours.erase(std::unique(first, neighbours.end()), neighbours.end());
    graph->starts.push_back(static_cast<int>(neighbours.size()));
  }
  size_ = size;
  ball_surplus_ = double(neighbours.size()) / double(size) - 2;
  const sparse::Elimination elimination = sparse::choose_elimination(graph, context_);
  last_ball_ = ball_;
  ball_ = {elimination.flops + double(size),
           std::accumulate(elimination.counts.begin(), elimination.counts.end(), 0.0)};
}

template <class Scalar>
bool FactorSample<Scalar>::is_typical() const {
  constexpr double kLeastShareOfCycles = 0.6;
  constexpr double kFewCycles = 0.05;
  return surplus_ <= kFewCycles || ball_surplus_ >= kLeastShareOfCycles * surplus_;
}

template <class Scalar>
FactorSize FactorSample<Scalar>::extended(double less_growth) const {
  const auto extend = [&](double last, double now, double less, double most) {
    const double power = std::log(now / last) / std::log(double(kGrowth)) - less;
    return now * std::pow(share(), -std::clamp(power, 1.0, most));
  };
  // A ball has shorter separators than a box of its size.
  constexpr double kShape = 1.5;
  FactorSize size = {kShape * extend(last_ball_.flops, ball_.flops, less_growth, 3),
                     extend(last_ball_.entries, ball_.entries, less_growth / 2, 2)};
  // A large ball with a larger rim and few cycles is part of an expander. No order keeps the long
  // cycles from ending in one dense block.
  constexpr double kLargeShare = 1.0 / 16;
  constexpr double kDenseShare = 1.0 / 8;
  if (!is_typical() && share() >= kLargeShare && std::ssize(vertices_) > 3 * size_ / 2) {
    const double block = kDenseShare * double(order_) * std::min(1.0, surplus_ - ball_surplus_);
    size = {std::max(size.flops, block * block * block / 3),
            std::max(size.entries, block * block / 2)};
  }
  return size;
}

template <class Scalar>
FactorSize FactorSample<Scalar>::likely() const {
  return extended(0);
}

// Small balls grow faster than large ones.
template <class Scalar>
FactorSize FactorSample<Scalar>::least() const {
  constexpr double kLessGrowth = 0.3;
  return extended(kLessGrowth);
}

template class FactorSample<double>;
template class FactorSample<Complex>;

}  // namespace plmr
