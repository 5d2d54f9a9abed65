#include "tests/core/properties/trials/answer.h"

#include <algorithm>
#include <utility>

namespace plmr::trials {
namespace {

class Collector : public Observer {
 public:
  Collector(Answer& answer, bool complex) : answer_(answer), complex_(complex) {}

  void on_plan(const Plan& plan) override { answer_.plan = plan; }

  void on_eigenpair(const Eigenpair& pair) override {
    const auto place = std::ranges::upper_bound(answer_.pairs, pair.index, {}, &Eigenpair::index);
    std::vector<Complex> vector;
    for (std::size_t i = 0; i < pair.vector.size(); i += complex_ ? 2 : 1) {
      vector.emplace_back(pair.vector[i], complex_ ? pair.vector[i + 1] : 0);
    }
    answer_.vectors.insert(answer_.vectors.begin() + (place - answer_.pairs.begin()),
                           std::move(vector));
    answer_.pairs.insert(place, pair)->vector = {};
  }

 private:
  Answer& answer_;
  bool complex_;
};

template <class Scalar>
Summary solve_as(const std::vector<Expression>& functions, const std::vector<Triplets>& matrices,
                 std::optional<Interval> domain, const Selection& selection, const Options& options,
                 Observer& observer) {
  std::vector<Term<Scalar>> terms;
  for (std::size_t j = 0; j < functions.size(); ++j) {
    terms.push_back({functions[j], assemble<Scalar>(matrices[j], "a term")});
  }
  return solve(Problem<Scalar>(std::move(terms), domain), selection, options, observer);
}

}  // namespace

Answer answer_to(const std::vector<Expression>& functions, const std::vector<Triplets>& matrices,
                 bool complex, std::optional<Interval> domain, const Selection& selection,
                 Options options) {
  Answer answer;
  Collector collector(answer, complex);
  options.vectors = true;
  try {
    answer.summary =
        (complex ? solve_as<Complex> : solve_as<double>)(functions, matrices, domain, selection,
                                                         options, collector);
  } catch (const InputError& error) {
    answer.refusal = error.what();
  }
  return answer;
}

}  // namespace plmr::trials
