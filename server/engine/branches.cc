#include "server/engine/branches.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <tuple>
#include <utility>

#include "core/dense/kernels.h"
#include "core/dense/small.h"

namespace plmr::server {
namespace {

constexpr Index kNew = -1;

// Eigenvalues this close, relative to their size or to their errors, have vectors that may mix.
constexpr double kClusterWidth = 1e-7;
constexpr double kClusterWidthInErrors = 10;

// The least share of a mode that must lie in another for the two to be one branch.
constexpr double kLeastShare = 0.1;

// Within a cluster, a pair's own share only breaks ties.
constexpr double kTieWeight = 1e-3;

// A mode's Rayleigh functional misses its own next value by the square of the step, and another
// mode's by about the step.
constexpr double kSecondOrderMiss = 0.01;

double cluster_width(const Eigenpair& a, const Eigenpair& b) {
  return kClusterWidth * std::max(std::abs(a.value), std::abs(b.value)) +
         kClusterWidthInErrors * (a.error_estimate + b.error_estimate);
}

// f[a, b], from f at both.
double divided_difference(double a, ValueAndSlope at_a, double b, ValueAndSlope at_b) {
  const bool close = std::abs(a - b) <= kClusterWidth * std::max(std::abs(a), std::abs(b));
  const double quotient = (at_a.value - at_b.value) / (a - b);
  const bool cancels = std::abs(at_a.value - at_b.value) <= kClusterWidth * std::abs(at_b.value);
  return close || cancels || !std::isfinite(quotient) ? at_b.slope : quotient;
}

template <class Scalar>
Block<Scalar> vectors_of(const Answer& answer, Index order) {
  Block<Scalar> block(order, std::ssize(answer));
  for (Index k = 0; k < block.cols(); ++k) {
    std::memcpy(static_cast<void*>(block.view().column(k)), answer[k].vector.data(),
                order * sizeof(Scalar));
  }
  return block;
}

}  // namespace

// The modes that are carried, u_i, beside a point's, v_j, in that point's problem.
template <class Scalar>
class Branches<Scalar>::Comparison {
 public:
  Comparison(const Problem<Scalar>& problem, const std::vector<Mode>& before,
             View<const Scalar> old_vectors, const std::vector<Mode>& now,
             View<const Scalar> vectors)
      : problem_(problem),
        before_(before),
        now_(now),
        overlaps_(before.size() * now.size()),
        forms_(before.size(), std::vector<double>(problem.terms().size())) {
    if (overlaps_.empty()) return;
    Block<Scalar> images(old_vectors.rows, old_vectors.cols);
    Block<Scalar> products(old_vectors.cols, vectors.cols);
    std::vector<double> forms(before.size());
    for (std::size_t term = 0; term < problem.terms().size(); ++term) {
      problem.terms()[term].action->apply(old_vectors, images.view());
      column_dots<Scalar>(old_vectors, images.view(), forms);
      for (std::size_t i = 0; i < forms.size(); ++i) forms_[i][term] = forms[i];
      adjoint_multiply<Scalar>(images.view(), vectors, products.view());
      add_term(problem.terms()[term].function, products.view());
    }
    normalize();
  }

  // u_i* T[mu_i, lambda_j] v_j, for u_i of length one in that product.
  Scalar overlap(Index i, Index j) const { return overlaps_[i * now_.size() + j]; }

  // The share of u_i that lies in the cluster of v_j.
  double share(Index i, Index j) const {
    const auto [first, end] = cluster_of(now_, j);
    double sum = 0;
    for (Index k = first; k < end; ++k) sum += std::norm(overlap(i, k));
    return sum;
  }

  // For each of the point's modes, the carried one that it continues, or kNew.
  std::vector<Index> origins() const {
    std::vector<Index> origins(now_.size(), kNew);
    std::vector<bool> taken(before_.size());
    const auto join = [&](Index i, Index j) {
      origins[j] = i;
      taken[i] = true;
    };
    for (const auto& [score, i, j] : candidates()) {
      if (!taken[i] && origins[j] == kNew) join(i, j);
    }
    for (Index j = 0; j < std::ssize(now_); ++j) {
      for (Index i = 0; i < std::ssize(before_) && origins[j] == kNew; ++i) {
        if (!taken[i] && keeps_value(i, j)) join(i, j);
      }
    }
    return origins;
  }

  // The first of the run of modes in the same cluster, and one past the last.
  static std::pair<Index, Index> cluster_of(const std::vector<Mode>& modes, Index k) {
    Index first = k;
    Index end = k + 1;
    while (first > 0 && modes[first - 1].cluster == modes[k].cluster) --first;
    while (end < std::ssize(modes) && modes[end].cluster == modes[k].cluster) ++end;
    return {first, end};
  }

 private:
  void add_term(const Expression& function, View<const Scalar> products) {
    std::vector<ValueAndSlope> at_now;
    for (const Mode& mode : now_) at_now.push_back(function.evaluate(mode.pair.value));
    for (Index i = 0; i < products.rows; ++i) {
      const double old_value = before_[i].pair.value;
      const ValueAndSlope at_old = function.evaluate(old_value);
      for (Index j = 0; j < products.cols; ++j) {
        overlaps_[i * products.cols + j] +=
            divided_difference(old_value, at_old, now_[j].pair.value, at_now[j]) * products(i, j);
      }
    }
  }

  // u_i* T(lambda) u_i and its derivative.
  ValueAndSlope form(Index i, double lambda) const {
    ValueAndSlope sum;
    for (std::size_t term = 0; term < forms_[i].size(); ++term) {
      const ValueAndSlope at = problem_.terms()[term].function.evaluate(lambda);
      sum.value += at.value * forms_[i][term];
      sum.slope += at.slope * forms_[i][term];
    }
    return sum;
  }

  // The step has changed the product. Where it is degenerate, a row is only kept within one.
  void normalize() {
    for (Index i = 0; i < std::ssize(before_); ++i) {
      const std::span row(overlaps_.data() + i * now_.size(), now_.size());
      double sum = 0;
      for (Scalar& overlap : row) {
        if (!std::isfinite(std::norm(overlap))) overlap = 0;
        sum += std::norm(overlap);
      }
      const double own = std::abs(form(i, before_[i].pair.value).slope);
      const double length = std::sqrt(std::max(sum, std::isfinite(own) ? own : 1));
      for (Scalar& overlap : row) overlap = length > 0 ? overlap / length : 0;
    }
  }

  // The pairs (i, j) whose clusters share enough, the best first.
  std::vector<std::tuple<double, Index, Index>> candidates() const {
    std::vector<std::tuple<double, Index, Index>> found;
    for (Index old_first = 0; old_first < std::ssize(before_);) {
      const Index old_end = cluster_of(before_, old_first).second;
      for (Index first = 0; first < std::ssize(now_);) {
        const Index end = cluster_of(now_, first).second;
        std::vector<double> shares;
        double common = 0;
        for (Index i = old_first; i < old_end; ++i) common += shares.emplace_back(share(i, first));
        for (Index i = old_first; i < old_end && common >= kLeastShare; ++i) {
          for (Index j = first; j < end; ++j) {
            found.emplace_back(-shares[i - old_first] - kTieWeight * std::norm(overlap(i, j)), i,
                               j);
          }
        }
        first = end;
      }
      old_first = old_end;
    }
    std::ranges::sort(found);
    return found;
  }

  // Where the selection cuts through a multiple eigenvalue, each point has other vectors of it. Its
  // branch is then known by its value alone.
  bool keeps_value(Index i, Index j) const {
    const Eigenpair& old_pair = before_[i].pair;
    const Eigenpair& pair = now_[j].pair;
    if (old_pair.zero && pair.zero) return true;
    const ValueAndSlope at = form(i, pair.value);
    const double allowed =
        kSecondOrderMiss * std::abs(pair.value - old_pair.value) + cluster_width(old_pair, pair);
    return std::abs(at.value) <= allowed * std::abs(at.slope);
  }

  const Problem<Scalar>& problem_;
  const std::vector<Mode>& before_;
  const std::vector<Mode>& now_;
  std::vector<Scalar> overlaps_;
  std::vector<std::vector<double>> forms_;  // u_i* A u_i for each term
};

template <class Scalar>
std::vector<Index> Branches<Scalar>::follow(const Problem<Scalar>& problem, const Answer& answer,
                                            bool complete, std::span<const Index> known) {
  if (answer.empty()) {
    if (complete) modes_.clear();
    return {};
  }
  std::vector<Mode> modes;
  for (const auto& [pair, vector] : answer) {
    const bool apart = modes.empty() || std::abs(pair.value - modes.back().pair.value) >
                                            cluster_width(pair, modes.back().pair);
    modes.push_back({.pair = pair, .cluster = apart ? ++next_cluster_ : next_cluster_});
  }
  Block<Scalar> vectors = vectors_of<Scalar>(answer, problem.order());
  const Comparison comparison(problem, modes_, vectors_.columns(0, std::ssize(modes_)), modes,
                              vectors.view());

  std::vector<Index> origins(modes.size(), kNew);
  if (known.empty()) origins = comparison.origins();
  std::vector<Index> branches;
  for (std::size_t j = 0; j < modes.size(); ++j) {
    if (!known.empty()) {
      const auto origin = std::ranges::find(modes_, known[j], &Mode::branch);
      if (origin != modes_.end()) origins[j] = origin - modes_.begin();
      modes[j].branch = known[j];
    } else {
      modes[j].branch = origins[j] == kNew ? next_branch_++ : modes_[origins[j]].branch;
    }
    branches.push_back(modes[j].branch);
  }
  carry(comparison, std::move(vectors), modes, origins, complete);
  return branches;
}

template <class Scalar>
void Branches<Scalar>::carry(const Comparison& comparison, Block<Scalar> vectors,
                             std::vector<Mode> modes, std::span<const Index> origins,
                             bool complete) {
  const Index count = std::ssize(modes);
  for (Index first = 0, end = 0; first < count; first = end) {
    end = Comparison::cluster_of(modes, first).second;
    const Index size = end - first;
    if (size == 1) continue;
    // The projections of the vectors that came in, made orthonormal; then the rest of the span.
    std::vector<Index> members;
    for (const bool continued : {true, false}) {
      for (Index j = first; j < end; ++j) {
        if ((origins[j] != kNew) == continued) members.push_back(j);
      }
    }
    const Index known = size - std::ranges::count(origins.subspan(first, size), kNew);
    if (known == 0) continue;
    Block<Scalar> projections(size, known);
    for (Index k = 0; k < known; ++k) {
      for (Index j = 0; j < size; ++j) {
        projections.view()(j, k) = conjugate(comparison.overlap(origins[members[k]], first + j));
      }
    }
    Block<Scalar> basis(size, size);
    Block<Scalar> turn(size, size);
    unitary_factor<Scalar>(projections.view(), basis.view());
    for (Index k = 0; k < size; ++k) {
      copy<Scalar>(basis.columns(k, 1), turn.columns(members[k] - first, 1));
    }
    multiply_in_place<Scalar>(vectors.columns(first, size), turn.view(), 0);
  }

  // A vector joined by its value alone may be another mode's, at a crossing with one that is not
  // selected. The next point tells, if the branch keeps the vector that it had.
  for (Index j = 0; j < count; ++j) {
    if (origins[j] == kNew) continue;
    const auto [first, end] = Comparison::cluster_of(modes_, origins[j]);
    if (end - first > 1 || comparison.share(origins[j], j) >= kLeastShare) continue;
    copy<Scalar>(vectors_.columns(origins[j], 1), vectors.columns(j, 1));
  }

  if (!complete && count < std::ssize(modes_)) {
    vectors.grow(std::ssize(modes_));
    for (Index i = 0; i < std::ssize(modes_) && modes.size() < modes_.size(); ++i) {
      if (std::ranges::find(origins, i) != origins.end()) continue;
      copy<Scalar>(vectors_.columns(i, 1), vectors.columns(std::ssize(modes), 1));
      modes.push_back(modes_[i]);
    }
  }
  modes_ = std::move(modes);
  vectors_ = std::move(vectors);
}

template class Branches<double>;
template class Branches<Complex>;

}  // namespace plmr::server
