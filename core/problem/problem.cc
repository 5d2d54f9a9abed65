#include "core/problem/problem.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>

#include "core/factor/definite.h"
#include "core/function/polynomial.h"
#include "core/messages.h"
#include "core/problem/caches.h"
#include "core/problem/entries.h"
#include "core/problem/reduction.h"
#include "core/problem/root.h"
#include "core/problem/scales.h"

namespace plmr {
namespace {

template <class Scalar>
std::string term_name(const Term<Scalar>& term, std::size_t index) {
  return term.label.empty() ? "term " + std::to_string(index + 1) : term.label;
}

template <class Scalar>
void complete_terms(std::vector<Term<Scalar>>& terms) {
  if (terms.empty()) throw InputError("the problem has no term");
  Index first_order = 0;
  for (std::size_t j = 0; j < terms.size(); ++j) {
    const Term<Scalar>& term = terms[j];
    if (term.matrix == nullptr && term.action == nullptr) {
      throw InputError(term_name(term, j) + " has neither a matrix nor an action");
    }
    const Index order = term.matrix != nullptr ? term.matrix->order : term.action->order();
    if (order < 1) throw InputError(term_name(term, j) + " has no rows");
    if (term.action != nullptr && term.action->order() != order) {
      throw InputError(term_name(term, j) + " has a matrix and an action of different orders");
    }
    if (j == 0) first_order = order;
    if (order != first_order) {
      throw InputError("the matrices differ in size: " + term_name(terms[0], 0) + " has order " +
                       std::to_string(first_order) + ", but " + term_name(term, j) + " has order " +
                       std::to_string(order));
    }
  }
  for (auto term = terms.begin(); term != terms.end(); ++term) {
    if (term->action != nullptr) continue;
    const auto same = std::ranges::find(terms.begin(), term, term->matrix, &Term<Scalar>::matrix);
    term->action = same != term ? same->action : make_operator(term->matrix);
  }
}

// What is worked out once for a matrix, whatever its function.
struct MatrixFacts {
  MadeOnce<std::vector<double>> majorant;
  MadeOnce<double> definite_share;
  MadeOnce<double> input_rounding;
  MadeOnce<double> entry_noise;
  MadeOnce<std::uint64_t> fingerprint;
};

template <class Value, class Make>
const Value& made_once(MadeOnce<Value>& slot, Make make) {
  Context uncancelled;
  return *slot.get(uncancelled, [&] { return std::make_shared<const Value>(make()); });
}

template <class Scalar>
bool all_linear(const std::vector<Term<Scalar>>& terms) {
  return std::ranges::all_of(terms, [](const Term<Scalar>& term) {
    const auto coefficients = polynomial_coefficients(term.function);
    return coefficients && coefficients->size() <= 2;
  });
}

}  // namespace

template <class Scalar>
struct Problem<Scalar>::Data {
  // Problems that differ in their functions alone have one of these between them.
  struct Shared {
    explicit Shared(std::size_t term_count) : facts(term_count) {}

    std::vector<MatrixFacts> facts;
    MadeOnce<Analysis<Scalar>> analysis;
  };

  std::vector<Term<Scalar>> terms;
  std::vector<double> norms;
  std::optional<Interval> domain;
  bool linear = false;
  std::shared_ptr<Shared> shared;

  // Of the matrices over their norms: the lower triangle, doubled off the diagonal.
  std::vector<double> gram;
  std::once_flag gram_made;

  ShiftCache<Ldl<Scalar>> factorizations;

  std::mutex reduction_mutex;
  std::shared_ptr<const Reduction<Scalar>> reduction;  // guarded by reduction_mutex
  std::uint64_t fixed_fingerprint = 0;

  void require_matrices(const std::string& purpose) const {
    for (std::size_t j = 0; j < terms.size(); ++j) {
      if (terms[j].matrix != nullptr) continue;
      throw InputError(purpose + " needs the entries of every term, and " + term_name(terms[j], j) +
                       " is known only by its products");
    }
  }
};

template <class Scalar>
Problem<Scalar>::Problem(std::vector<Term<Scalar>> terms, std::optional<Interval> domain,
                         std::vector<Index> fixed_rows)
    : data_(std::make_unique<Data>()) {
  if (domain && !(domain->low < domain->high)) {
    throw InputError("the domain [" + exact_text(domain->low) + ", " + exact_text(domain->high) +
                     "] is empty: its first end must be the lower one");
  }
  complete_terms(terms);
  data_->linear = all_linear(terms);
  data_->shared = std::make_shared<typename Data::Shared>(terms.size());
  for (const Term<Scalar>& term : terms) data_->norms.push_back(term.action->norm());
  data_->terms = std::move(terms);
  data_->domain = domain;

  if (!fixed_rows.empty()) data_->require_matrices("fixing unknowns");
  if (!has_matrices()) return;
  std::ranges::sort(fixed_rows);
  fixed_rows.erase(std::unique(fixed_rows.begin(), fixed_rows.end()), fixed_rows.end());
  for (const Index row : fixed_rows) {
    data_->fixed_fingerprint = mix_fingerprint(data_->fixed_fingerprint, std::uint64_t(row));
  }
  data_->reduction = Reduction<Scalar>::of(*this, fixed_rows);
}

template <class Scalar>
Problem<Scalar>::Problem(const Problem& source, std::vector<Expression> functions)
    : data_(std::make_unique<Data>()) {
  data_->terms = source.terms();
  for (std::size_t j = 0; j < functions.size(); ++j) data_->terms[j].function = functions[j];
  data_->norms = source.data_->norms;
  data_->domain = source.data_->domain;
  data_->linear = all_linear(data_->terms);
  data_->shared = source.data_->shared;
  data_->fixed_fingerprint = source.data_->fixed_fingerprint;
  if (const auto present = source.reduction()) {
    data_->reduction = present->with_functions(std::move(functions));
  }
}

template <class Scalar>
Problem<Scalar>::Problem(Problem&&) noexcept = default;

template <class Scalar>
Problem<Scalar> Problem<Scalar>::with_functions(std::vector<Expression> functions) const {
  if (functions.size() != terms().size()) {
    throw InputError("the problem has " + std::to_string(terms().size()) + " terms, but " +
                     std::to_string(functions.size()) + " functions were given");
  }
  return Problem(*this, std::move(functions));
}

template <class Scalar>
Problem<Scalar>::~Problem() = default;

template <class Scalar>
Index Problem<Scalar>::order() const {
  return data_->terms[0].action->order();
}

template <class Scalar>
const std::vector<Term<Scalar>>& Problem<Scalar>::terms() const {
  return data_->terms;
}

template <class Scalar>
const std::optional<Interval>& Problem<Scalar>::domain() const {
  return data_->domain;
}

template <class Scalar>
bool Problem<Scalar>::is_linear() const {
  return data_->linear;
}

template <class Scalar>
bool Problem<Scalar>::has_matrices() const {
  return std::ranges::all_of(terms(), [](const auto& term) { return term.matrix != nullptr; });
}

template <class Scalar>
void Problem<Scalar>::evaluate(double lambda, std::span<double> values,
                               std::span<double> slopes) const {
  for (std::size_t j = 0; j < terms().size(); ++j) {
    const ValueAndSlope at = terms()[j].function.evaluate(lambda);
    if (!values.empty()) values[j] = at.value;
    if (!slopes.empty()) slopes[j] = at.slope;
  }
}

template <class Scalar>
double Problem<Scalar>::magnitude(double lambda) const {
  double sum = 0;
  for (std::size_t j = 0; j < terms().size(); ++j) {
    sum += std::abs(terms()[j].function.evaluate(lambda).value) * data_->norms[j];
  }
  return sum;
}

template <class Scalar>
double Problem<Scalar>::frobenius_norm(double lambda) const {
  data_->require_matrices("the Frobenius norm");
  const std::size_t count = terms().size();
  const std::vector<double>& norms = data_->norms;
  std::call_once(data_->gram_made, [&] {
    data_->gram.assign(count * count, 0.0);
    for (std::size_t j = 0; j < count; ++j) {
      for (std::size_t k = 0; k <= j; ++k) {
        if (norms[j] == 0 || norms[k] == 0) continue;
        data_->gram[j * count + k] =
            (j == k ? 1 : 2) *
            scaled_inner_product(*terms()[j].matrix, norms[j], *terms()[k].matrix, norms[k]);
      }
    }
  });
  // Relative to the magnitude, so that no square overflows.
  const double scale = magnitude(lambda);
  if (scale == 0) return 0;
  std::vector<double> shares(count);
  evaluate(lambda, shares, {});
  double square = 0;
  for (std::size_t j = 0; j < count; ++j) {
    shares[j] = shares[j] * norms[j] / scale;
    for (std::size_t k = 0; k <= j; ++k)
      square += shares[j] * shares[k] * data_->gram[j * count + k];
  }
  return scale * std::sqrt(std::max(square, 0.0));
}

template <class Scalar>
std::optional<double> Problem<Scalar>::rayleigh_functional(std::span<const double> forms,
                                                           double guess, Interval bounds) const {
  const auto sample = [this, &forms](double lambda) {
    RootSample sum{.place = lambda};
    for (std::size_t j = 0; j < terms().size(); ++j) {
      if (forms[j] == 0) continue;  // even at a pole of its function
      const ValueAndSlope at = terms()[j].function.evaluate(lambda);
      sum.value += at.value * forms[j];
      sum.slope += at.slope * forms[j];
      sum.size += std::abs(at.value * forms[j]);
    }
    return sum;
  };
  if (!is_linear()) return find_root(sample, guess, bounds);
  const RootSample at_zero = sample(0);
  const double root = -at_zero.value / at_zero.slope;
  if (std::isfinite(root) && root >= bounds.low && root <= bounds.high) return root;
  return std::nullopt;
}

template <class Scalar>
std::vector<double> Problem<Scalar>::row_weights(std::span<const double> sizes) const {
  if (!has_matrices()) {
    double sum = 0;
    for (std::size_t j = 0; j < terms().size(); ++j) sum += std::abs(sizes[j]) * data_->norms[j];
    return std::vector<double>(order(), std::isnormal(sum) ? sum : 1);
  }
  std::vector<const HermitianMatrix<Scalar>*> matrices;
  for (const Term<Scalar>& term : terms()) matrices.push_back(term.matrix.get());
  return equilibrate<Scalar>(matrices, sizes);
}

template <class Scalar>
const std::vector<double>& Problem<Scalar>::majorant(std::size_t term) const {
  return made_once(data_->shared->facts[term].majorant, [&] {
    const Term<Scalar>& own = terms()[term];
    return own.matrix ? diagonal_majorant(*own.matrix)
                      : std::vector<double>(order(), data_->norms[term]);
  });
}

template <class Scalar>
std::vector<double> Problem<Scalar>::absolute_sum(std::span<const double> sizes) const {
  std::vector<double> sum(order());
  for (std::size_t j = 0; j < sizes.size(); ++j) {
    if (sizes[j] == 0) continue;
    const std::vector<double>& own = majorant(j);
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += std::abs(sizes[j]) * own[i];
  }
  return sum;
}

template <class Scalar>
double Problem<Scalar>::definite_share(std::size_t term, Context& context,
                                       Statistics& statistics) const {
  const Term<Scalar>& own = terms()[term];
  if (own.action->identity_multiple() > 0) return 1;
  if (!own.matrix) return 0;
  return *data_->shared->facts[term].definite_share.get(context, [&] {
    const Stopwatch stopwatch(statistics.analysis_seconds);
    return std::make_shared<const double>(proved_lower_bound(*own.matrix, context));
  });
}

template <class Scalar>
double Problem<Scalar>::input_rounding(std::size_t term) const {
  return made_once(data_->shared->facts[term].input_rounding, [&] {
    const Term<Scalar>& own = terms()[term];
    if (!own.matrix) return 0.0;
    return own.printed_digits > 0 ? printed_rounding(*own.matrix, own.printed_digits)
                                  : carried_rounding(*own.matrix);
  });
}

template <class Scalar>
double Problem<Scalar>::entry_noise(std::size_t term) const {
  constexpr double kNextToNothing = 1e-28;  // what extended precision still resolves
  return made_once(data_->shared->facts[term].entry_noise, [&] {
    const auto& matrix = terms()[term].matrix;
    const bool exact = matrix && input_rounding(term) == 0 && has_long_exact_entries(*matrix);
    return exact ? kNextToNothing : kEpsilon;
  });
}

template <class Scalar>
std::uint64_t Problem<Scalar>::fingerprint() const {
  std::uint64_t sum = mix_fingerprint(data_->fixed_fingerprint, std::uint64_t(order()));
  for (std::size_t j = 0; j < terms().size(); ++j) {
    const Term<Scalar>& term = terms()[j];
    sum = mix_fingerprint(sum, term.function.fingerprint());
    if (!term.matrix) continue;
    sum = mix_fingerprint(sum, made_once(data_->shared->facts[j].fingerprint,
                                         [&] { return matrix_fingerprint(*term.matrix); }));
  }
  return sum == 0 ? 1 : sum;
}

template <class Scalar>
std::shared_ptr<const Reduction<Scalar>> Problem<Scalar>::reduction() const {
  const std::scoped_lock lock(data_->reduction_mutex);
  return data_->reduction;
}

template <class Scalar>
void Problem<Scalar>::remove_rows(const Reduction<Scalar>* present, std::span<const Index> rows,
                                  const std::string& cause) const {
  const std::scoped_lock lock(data_->reduction_mutex);
  if (data_->reduction.get() != present) return;
  data_->reduction = Reduction<Scalar>::further(*this, present, rows, cause);
}

template <class Scalar>
std::shared_ptr<const Analysis<Scalar>> Problem<Scalar>::analysis(Context& context,
                                                                  Statistics& statistics) const {
  data_->require_matrices("a factorization");
  return data_->shared->analysis.get(context, [&] {
    const Stopwatch stopwatch(statistics.analysis_seconds);
    std::vector<std::shared_ptr<const HermitianMatrix<Scalar>>> matrices;
    for (const Term<Scalar>& term : terms()) matrices.push_back(term.matrix);
    return std::make_shared<const Analysis<Scalar>>(std::move(matrices), context);
  });
}

template <class Scalar>
std::shared_ptr<const Ldl<Scalar>> Problem<Scalar>::factorization(double shift, Context& context,
                                                                  Statistics& statistics) const {
  if (auto kept = data_->factorizations.find(shift)) return kept;
  std::vector<double> coefficients(terms().size());
  evaluate(shift, coefficients, {});
  for (std::size_t j = 0; j < coefficients.size(); ++j) {
    if (std::isfinite(coefficients[j] * data_->norms[j])) continue;
    throw InputError(term_name(terms()[j], j) + " with f = " + terms()[j].function.text() +
                     " is not finite at lambda = " + exact_text(shift));
  }
  const auto factor = std::make_shared<Ldl<Scalar>>(analysis(context, statistics));
  {
    const Stopwatch stopwatch(statistics.factor_seconds);
    factor->factor(coefficients, context);
  }
  ++statistics.factorizations;
  data_->factorizations.keep(shift, factor, factor->bytes());
  return factor;
}

template <class Scalar>
void Problem<Scalar>::set_cache_budget(std::size_t bytes) const {
  data_->factorizations.set_budget(bytes);
}

template <class Scalar>
std::size_t Problem<Scalar>::cache_bytes() const {
  return data_->factorizations.bytes();
}

template <class Scalar>
std::size_t Problem<Scalar>::bytes() const {
  const auto made = data_->shared->analysis.peek();
  std::size_t total = made != nullptr ? made->bytes() : 0;
  if (const auto smaller = reduction()) total += smaller->problem().bytes();
  const auto first = terms().begin();
  for (auto term = first; term != terms().end(); ++term) {
    if (std::ranges::find(first, term, term->action, &Term<Scalar>::action) == term) {
      total += term->action->bytes();
    }
    if (term->matrix != nullptr &&
        std::ranges::find(first, term, term->matrix, &Term<Scalar>::matrix) == term) {
      total += matrix_bytes(*term->matrix);
    }
  }
  return total;
}

template class Problem<double>;
template class Problem<Complex>;

}  // namespace plmr
