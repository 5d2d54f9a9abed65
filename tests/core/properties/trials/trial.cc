#include "tests/core/properties/trials/trial.h"

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <sstream>
#include <utility>

namespace plmr::trials {
namespace {

// What rounding may do to an eigenvalue of a well-scaled model, in the oracle or in the disguise.
// The large eigenvalues of a buckling problem are reciprocals of small ones.
double oracle_error(double point) { return 1e-13 * (1 + point * point); }

// Whether an eigenvalue this near to an end or a tie counts is left open.
double undecided(double point) { return 100 * oracle_error(point); }

void add_product(const Triplets& matrix, double factor, const std::vector<Complex>& vector,
                 std::vector<Complex>& sum) {
  for (std::size_t k = 0; k < matrix.real.size(); ++k) {
    const Complex entry(matrix.real[k], matrix.imaginary.empty() ? 0 : matrix.imaginary[k]);
    sum[matrix.rows[k]] += factor * entry * vector[matrix.columns[k]];
  }
}

double one_norm(const Triplets& matrix) {
  std::vector<double> sums(matrix.order);
  for (std::size_t k = 0; k < matrix.real.size(); ++k) {
    sums[matrix.columns[k]] +=
        std::hypot(matrix.real[k], matrix.imaginary.empty() ? 0 : matrix.imaginary[k]);
  }
  return std::ranges::max(sums);
}

Complex dot(const std::vector<Complex>& left, const std::vector<Complex>& right) {
  Complex sum = 0;
  for (std::size_t i = 0; i < left.size(); ++i) sum += std::conj(left[i]) * right[i];
  return sum;
}

}  // namespace

Trial::Trial(std::uint64_t seed, Index largest_order)
    : seed_(seed), model_(random_model(seed, largest_order)), oracle_(model_) {
  Random random(~seed);
  disguise(random);
  choose_selection(random);
  threads_ = 1 + static_cast<int>(random.below(3));
}

void Trial::vary_options() {
  Random random(seed_ ^ 0x5bd1e995U);
  options_.seed = 1 + random.below(1000);
  const bool one_vector = random.chance(0.15);
  if (random.chance(0.5)) options_.block = 1 + random.below(12);
  if (one_vector) {
    options_.method = Method::kPlmr;
    options_.block = 0;
  }
  if (random.chance(0.5)) options_.group = 1 + random.below(12);
  if (random.chance(0.3)) options_.window = 1 + random.below(4);
  if (random.chance(0.2)) options_.depth = 1 + static_cast<int>(random.below(4));
  if (random.chance(0.2)) options_.stabilize = random.chance(0.5);
  if (random.chance(0.2)) options_.refine = random.chance(0.5);
  if (random.chance(0.2)) {
    options_.preconditioner.kind = PreconditionerKind::kIncomplete;
    options_.preconditioner.drop_tolerance = random.logarithmic(1e-6, 1e-1);
  }
}

void Trial::disguise(Random& random) {
  if (random.chance(0.3)) stretch_ = random.logarithmic(1e-12, 1e12);
  if (random.chance(0.3)) offset_ = stretch_ * random.uniform(-3, 3);
  if (random.chance(0.3)) size_ = random.logarithmic(1e-20, 1e20);
  if (random.chance(0.3)) grading_ = random.logarithmic(1, 1e5);
  const Index order = model_.terms.front().matrix.order;
  std::vector<std::int32_t> places(order);
  std::iota(places.begin(), places.end(), 0);
  const bool permuted = random.chance(0.5);
  std::vector<double> factors(order);
  for (Index i = 0; i < order; ++i) {
    if (permuted) std::swap(places[i], places[random.below(i + 1)]);
    factors[i] = random.logarithmic(1 / grading_, grading_);
  }
  const std::string variable = "((lambda - " + literal(offset_) + ")/" + literal(stretch_) + ")";
  for (const auto& [function, dense] : model_.terms) {
    functions_.emplace_back(substituted(function, variable));
    Triplets& matrix = matrices_.emplace_back();
    matrix.order = order;
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i < order; ++i) {
        const Complex entry =
            (dense(i, j) + std::conj(dense(j, i))) * (factors[i] * factors[j] * size_ / 2);
        if (entry == Complex(0)) continue;
        matrix.rows.push_back(places[i]);
        matrix.columns.push_back(places[j]);
        matrix.real.push_back(entry.real());
        if (model_.complex) matrix.imaginary.push_back(entry.imag());
      }
    }
  }
}

// On the eigenvalue, which is then noted in `hit`, or near it.
double Trial::choose_point(Random& random, Index index, Index& hit) {
  const double value = oracle_.eigenvalue(index);
  if (random.chance(0.3)) {
    hit = index;
    return value;
  }
  const double point = value + random.uniform(-1, 1) * random.logarithmic(1e-6, 1);
  return model_.domain ? std::clamp(point, model_.domain->low, model_.domain->high) : point;
}

void Trial::choose_selection(Random& random) {
  const Index total = oracle_.total();
  const Interval whole = model_.domain.value_or(Interval{-50, 50});
  selection_.interval = {disguised(whole.low), disguised(whole.high)};
  if (total == 0 || random.chance(0.05)) return;
  selection_.count = static_cast<Index>(random.logarithmic(1, static_cast<double>(total) + 1));
  const Index first = random.below(total - selection_.count + 1);
  selection_.kind = static_cast<Selection::Kind>(random.chance(0.5) ? 0 : 1 + random.below(3));
  if (selection_.kind == Selection::Kind::kNear) {
    selection_.target = disguised(choose_point(random, first, on_low_end_));
  } else if (selection_.kind == Selection::Kind::kInterval) {
    const double low = choose_point(random, first, on_low_end_);
    const double high = choose_point(random, first + selection_.count - 1, on_high_end_);
    if (high < low) std::swap(on_low_end_, on_high_end_);
    // An end on a multiple eigenvalue takes in all of it. So near, the oracle's counts may waver.
    const double top = std::max(low, high);
    if (on_low_end_ >= 0) on_low_end_ = std::min(on_low_end_, oracle_.below(std::min(low, high)));
    const double beyond = top + 2 * kEpsilon * std::max(0.1, std::abs(top));
    if (on_high_end_ >= 0) on_high_end_ = std::max(on_high_end_, oracle_.below(beyond) - 1);
    selection_.interval = {disguised(std::min(low, high)), disguised(std::max(low, high))};
  }
}

std::string Trial::description() const {
  std::ostringstream text;
  text << model_.kind << (model_.complex ? ", complex" : "") << ", n " << matrices_[0].order
       << ", size " << size_ << ", grading " << grading_ << ", lambda = " << offset_ << " + "
       << stretch_ << " x, threads " << threads_ << ": ";
  if (options_.seed != 0) {
    text << "(method " << static_cast<int>(options_.method) << ", block " << options_.block
         << ", group " << options_.group << ", window " << options_.window << ", depth "
         << options_.depth << ", refine " << options_.refine.value_or(false) << ", preconditioner "
         << static_cast<int>(options_.preconditioner.kind) << ") ";
  }
  text.precision(17);
  if (selection_.kind == Selection::Kind::kInterval) {
    text << "interval " << selection_.interval.low << " " << selection_.interval.high;
  } else if (selection_.kind == Selection::Kind::kNear) {
    text << selection_.count << " near " << selection_.target;
  } else {
    text << selection_.count
         << (selection_.kind == Selection::Kind::kLowest ? " lowest" : " highest");
  }
  return text.str();
}

Answer Trial::solve(const Selection& selection, int threads) const {
  std::optional<Interval> domain;
  if (model_.domain) domain = {disguised(model_.domain->low), disguised(model_.domain->high)};
  Options options = options_;
  options.threads = threads;
  return answer_to(functions_, matrices_, model_.complex, domain, selection, options);
}

// Whether the selection could mean the eigenvalues from `first` on, as many as were returned.
bool Trial::selection_allows(Index first, const Answer& answer) {
  const Index last = first + std::ssize(answer.pairs);
  const auto fewest = [&](double point) { return oracle_.below(point - undecided(point)); };
  const auto most = [&](double point) { return oracle_.below(point + undecided(point)); };
  if (selection_.kind == Selection::Kind::kInterval) {
    const double low = plain(selection_.interval.low);
    const double high = plain(selection_.interval.high);
    const auto holds = [&](Index index) { return index < 0 || (first <= index && index < last); };
    return fewest(low) <= first && first <= most(low) && fewest(high) <= last &&
           last <= most(high) && holds(on_low_end_) && holds(on_high_end_);
  }
  if (last - first != selection_.count) return false;
  if (selection_.kind == Selection::Kind::kLowest) return first == 0;
  if (selection_.kind == Selection::Kind::kHighest) return last == oracle_.total();
  const double target = plain(selection_.target);
  if (last > oracle_.total()) return false;
  const double radius =
      std::max(target - oracle_.eigenvalue(first), oracle_.eigenvalue(last - 1) - target) -
      2e-8 * std::abs(selection_.target) / stretch_;
  return most(target - radius) >= first && fewest(target + radius) <= last;
}

bool Trial::is_within(Index index, double value, double error) {
  const double point = plain(value);
  const double reach = error / stretch_ + oracle_error(point);
  return oracle_.below(point - reach) <= index && index < oracle_.below(point + reach);
}

Verdict Trial::judge_values(Index first, const Answer& answer) {
  for (Index i = 0; i < std::ssize(answer.pairs); ++i) {
    const Eigenpair& pair = answer.pairs[i];
    const double promised = 1e-8 * std::abs(pair.value);
    if (pair.index != i || (i > 0 && pair.value < answer.pairs[i - 1].value)) {
      return {Outcome::kWrong, "value " + std::to_string(i) + " is out of order"};
    }
    if (is_within(first + i, pair.value, std::min(promised, pair.error_estimate))) continue;
    if (first + i >= oracle_.total()) return {Outcome::kWrong, "more values than exist"};
    const std::string detail = "value " + std::to_string(i) + " is " + literal(pair.value) +
                               " +- " + literal(pair.error_estimate) + ", not " +
                               literal(true_value(first + i));
    return {Outcome::kWrong, detail};
  }
  return {};
}

std::string Trial::vector_fault(const Answer& answer) const {
  std::vector<double> norms(matrices_.size());
  std::ranges::transform(matrices_, norms.begin(), one_norm);
  for (std::size_t i = 0; i < answer.pairs.size(); ++i) {
    const double value = answer.pairs[i].value;
    const std::vector<Complex>& vector = answer.vectors[i];
    std::vector<Complex> residual(vector.size());
    std::vector<Complex> derivative(vector.size());
    double magnitude = 0;
    for (std::size_t j = 0; j < functions_.size(); ++j) {
      const ValueAndSlope f = functions_[j].evaluate(value);
      add_product(matrices_[j], f.value, vector, residual);
      add_product(matrices_[j], f.slope, vector, derivative);
      magnitude += std::abs(f.value) * norms[j];
    }
    if (!(std::sqrt(dot(residual, residual).real()) <=
          2e-10 * magnitude * std::sqrt(dot(vector, vector).real()))) {
      return "vector " + std::to_string(i) + " has too large a backward error";
    }
    // Vectors of one multiple eigenvalue must at least be independent.
    for (std::size_t k = 0; k <= i; ++k) {
      if (!model_.orthonormal && std::abs(answer.pairs[k].value - value) > 1e-12 * stretch_)
        continue;
      const double product = std::abs(dot(answer.vectors[k], derivative));
      if (!(std::abs(product - (k == i ? 1 : 0)) <=
            (model_.orthonormal || k == i ? 1e-6 : 0.999))) {
        return "vectors " + std::to_string(k) + " and " + std::to_string(i) + " have the product " +
               literal(product);
      }
    }
  }
  return "";
}

Frozen Trial::freeze(const Answer& answer) {
  Frozen frozen = {functions_, matrices_, model_.complex, {}, selection_, options_, {}, {}};
  if (model_.domain)
    frozen.domain = {disguised(model_.domain->low), disguised(model_.domain->high)};
  frozen.options.threads = threads_;
  const Index count = std::ssize(answer.pairs);
  Index first = 0;
  while (first + count < oracle_.total() &&
         !(selection_allows(first, answer) &&
           judge_values(first, answer).outcome == Outcome::kCertified)) {
    ++first;
  }
  for (Index k = first; k < first + count; ++k) {
    frozen.values.push_back(true_value(k));
    frozen.slacks.push_back(stretch_ * oracle_error(oracle_.eigenvalue(k)));
  }
  return frozen;
}

Verdict Trial::judge(const Answer& answer) {
  const Certificate& certificate = answer.summary.certificate;
  if (!answer.refusal.empty()) return {Outcome::kDeclined, "refused: " + answer.refusal};
  if (!certificate.complete) {
    if (certificate.reasons.empty()) return {Outcome::kWrong, "short without a reason"};
    return {Outcome::kDeclined, certificate.reasons.front()};
  }
  if (certificate.found != std::ssize(answer.pairs) || certificate.found != certificate.expected) {
    return {Outcome::kWrong, "the certificate's numbers disagree"};
  }
  // The first value tells its index only to within its cluster.
  const double start = answer.pairs.empty() ? selection_.interval.low : answer.pairs.front().value;
  const double reach = 1e-8 * std::abs(start) / stretch_ + undecided(plain(start));
  Verdict best = {Outcome::kWrong, "these " + std::to_string(certificate.found) +
                                       " are not the eigenvalues asked for"};
  const Index last_first = oracle_.below(plain(start) + reach);
  for (Index first = oracle_.below(plain(start) - reach); first <= last_first; ++first) {
    if (!selection_allows(first, answer)) continue;
    if (Verdict verdict = judge_values(first, answer); verdict.outcome <= best.outcome)
      best = std::move(verdict);
    if (best.outcome == Outcome::kCertified) break;
  }
  if (best.outcome == Outcome::kWrong) return best;
  const std::string fault = vector_fault(answer);
  return fault.empty() ? best : Verdict{Outcome::kWrong, fault};
}

}  // namespace plmr::trials
