#include "core/factor/band.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "core/factor/assembly_tree.h"
#include "core/factor/denormals.h"
#include "core/factor/kernels.h"

namespace plmr::sparse {
namespace {

// Every piece needs rows of its own besides its joints.
constexpr Index kShortestBand = Index{2} * (kWidestBand + 1) * kWidestVector;

// About what threshold pivoting gives on a hard matrix.
constexpr double kLargestBandGrowth = 1e4;

// A scaled diagonal entry's terms add up to less than this.
constexpr double kScaledMagnitude = 2;

void add_diagonals(const HermitianMatrix<double>& matrix, int term, BandPlan& plan) {
  std::array<double*, kWidestBand + 1> values = {};
  for (Index row = 0; row < plan.order; ++row) {
    const Index place = plan.place_of(row);
    for (Index at = matrix.column_starts[row]; at < matrix.column_starts[row + 1]; ++at) {
      const Index offset = row - matrix.rows[at] + (row < matrix.rows[at] ? plan.order : 0);
      if (offset > plan.width) continue;  // a mirror image
      if (values[offset] == nullptr) {
        BandPlan::Diagonal& diagonal = plan.diagonals[offset].emplace_back();
        diagonal.term = term;
        values[offset] = diagonal.values.reserve<double>(plan.order + kWidestVector);
        std::fill_n(values[offset], plan.order + kWidestVector, 0.0);
      }
      values[offset][place] = matrix.values[at];
    }
  }
}

}  // namespace

std::optional<BandPlan> BandPlan::make(const Matrices<double>& matrices) {
  BandPlan plan;
  plan.order = matrices.front()->order;
  plan.width = cyclic_bandwidth(matrices, kWidestBand);
  if (plan.order < kShortestBand || plan.width == 0 || plan.width > kWidestBand)
    return std::nullopt;
  plan.kernels = &band_kernels();
  plan.pieces = plan.kernels->lanes;
  plan.piece = plan.order / plan.pieces;
  for (int term = 0; term < std::ssize(matrices); ++term)
    add_diagonals(*matrices[term], term, plan);
  plan.joint_variables.resize(plan.joints());
  std::iota(plan.joint_variables.begin(), plan.joint_variables.end(), 0);
  return plan;
}

FactorCost BandPlan::cost() const {
  const Index column = 2 * width + 2;
  return {
      .entries = order * column,
      .flops = static_cast<double>(order * column * column),
      .peak_bytes = (order * (vectors_per_step(width) + 1 + kBandSolveColumns) +
                     Front<double>::words_for(joints())) *
                    sizeof(double),
  };
}

std::size_t BandPlan::bytes() const {
  std::size_t total = 0;
  for (const auto& at_offset : diagonals) total += at_offset.size() * order * sizeof(double);
  return total;
}

bool BandFactor::factor(const BandPlan& plan, std::span<const double> coefficients,
                        Context& context) {
  context.poll();
  plan_ = &plan;
  steps_.reserve<double>(plan.rows_in_pieces() * vectors_per_step(plan.width));
  scaling_.reserve<double>(plan.order + kWidestVector);
  const FlushDenormals flush;
  PieceOutcome outcome;
  plan.kernels->eliminate(plan, coefficients, steps_.data<double>(), scaling_.data<double>(),
                          outcome);
  // Whether a pivot this small has cancelled takes the general method's bookkeeping.
  const double noise = kPivotNoise * (kScaledMagnitude + 2 * plan.width * outcome.growth);
  if (!(outcome.growth <= kLargestBandGrowth && outcome.smallest_pivot > noise)) return false;
  if (!factor_joints(outcome, coefficients, context)) return false;
  inertia_ = joints_.pivots.inertia;
  inertia_.negative += outcome.negative;
  inertia_.positive += plan.steps() * plan.pieces - outcome.negative;
  growth_ = std::max(outcome.growth, joints_.pivots.growth);
  return growth_ <= kLargestBandGrowth;
}

bool BandFactor::factor_joints(const PieceOutcome& outcome, std::span<const double> coefficients,
                               Context& context) {
  const BandPlan& plan = *plan_;
  const int order = plan.joints();
  joints_.reset(plan.joint_variables, triangle_size(order));
  std::ranges::fill(joints_.scaling, 1.0);
  std::array<int, (kWidestBand + 2) * kWidestVector> variables;
  std::iota(variables.begin(), variables.end(), 0);
  const Front<double> front(order, order, variables.data(),
                            front_.reserve<double>(Front<double>::words_for(order)));
  Team alone(context, 1);
  front_kernels<double>().clear(front, alone);
  std::fill_n(front.magnitudes, order, kScaledMagnitude);

  double sizes = 0;
  const auto add = [&](int row, int column, double value) {
    front.column(std::min(row, column))[std::max(row, column)] += value;
    sizes += std::abs(value);
  };
  for (int lane = 0; lane < plan.pieces; ++lane) {
    for (int i = 0; i <= 2 * plan.width; ++i) {
      for (int j = 0; j <= i; ++j) {
        const int row = plan.joint_of(lane, i);
        const int column = plan.joint_of(lane, j);
        // A single piece meets itself, so both mirror images can fall on the diagonal.
        add(row, column, outcome.complements[i][j][lane] * (row == column && i != j ? 2 : 1));
      }
    }
  }
  const double* const scaling = scaling_.data<double>();
  for (Index row = plan.rows_in_pieces(); row < plan.order; ++row) {
    const int joint = order - static_cast<int>(plan.order - row);
    for (int offset = 0; offset <= plan.width; ++offset) {
      double value = 0;
      for (const BandPlan::Diagonal& diagonal : plan.diagonals[offset]) {
        value += coefficients[diagonal.term] * diagonal.values.data<double>()[row];
      }
      add(joint, joint - offset, value * scaling[row] * scaling[plan.place_of(row - offset)]);
    }
  }
  if (!std::isfinite(sizes)) return false;
  const std::function<void(int, int)> keep = [&](int first, int end) {
    joints_.last_run().add_columns(front, first, end);
  };
  front_kernels<double>().eliminate(front, {0, joints_.pivots, alone, keep});
  return true;
}

void BandFactor::solve(View<double> block, bool absolute) const {
  static thread_local Buffer rows;
  const BufferLoan loan(rows);
  const FlushDenormals flush;
  const BandPlan& plan = *plan_;
  std::array<double, kBandSolveColumns*(kWidestBand + 2) * kWidestVector> at_joints;
  for (Index done = 0; done < block.cols;) {
    const auto columns = static_cast<Index>(
        std::bit_floor<std::size_t>(std::min(block.cols - done, kBandSolveColumns)));
    const BandSolve task = {
        .plan = plan,
        .steps = steps_.data<double>(),
        .scaling = scaling_.data<double>(),
        .absolute = absolute,
        .block = block.columns(done, columns),
        .joints = {at_joints.data(), plan.joints(), columns, plan.joints()},
        .rows = rows.reserve<double>(plan.rows_in_pieces() * columns),
    };
    plan.kernels->forward(task);
    joints_.solve(task.joints, absolute);
    plan.kernels->backward(task);
    done += columns;
  }
}

std::size_t BandFactor::bytes() const {
  if (plan_ == nullptr) return 0;
  return plan_->order * (vectors_per_step(plan_->width) + 1) * sizeof(double) + joints_.bytes();
}

}  // namespace plmr::sparse
