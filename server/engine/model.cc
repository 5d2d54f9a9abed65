#include "server/engine/model.h"

#include <utility>

#include "core/count/planner.h"

namespace plmr::server {
namespace {

template <class Scalar>
Block<Scalar> read_start(const StartVectors& start, Index order) {
  if (start.count == 0) return {};
  Block<Scalar> block(order, start.count);
  std::vector<double> values(static_cast<std::size_t>(start.is_complex ? 2 * order : order));
  for (Index column = 0; column < start.count; ++column) {
    start.read(column, values);
    for (Index row = 0; row < order; ++row) {
      if constexpr (kIsComplex<Scalar>) {
        block.view()(row, column) =
            start.is_complex ? Complex(values[2 * row], values[2 * row + 1]) : values[row];
      } else {
        block.view()(row, column) = values[row];
      }
    }
  }
  return block;
}

template <class Scalar>
std::vector<Term<Scalar>> assemble_terms(std::vector<TermInput> inputs, Index order) {
  std::vector<Term<Scalar>> terms;
  terms.reserve(inputs.size());
  for (TermInput& input : inputs) {
    terms.push_back({.function = Expression(input.function),
                     .matrix = input.matrix
                                   ? assemble<Scalar>(std::move(*input.matrix), input.matrix_label)
                                   : identity_matrix<Scalar>(order),
                     .label = input.label});
  }
  return terms;
}

template <class Scalar>
class TypedModel : public Model, public std::enable_shared_from_this<TypedModel<Scalar>> {
 public:
  TypedModel(std::vector<TermInput> terms, Index order, std::optional<Interval> domain)
      : problem_(assemble_terms<Scalar>(std::move(terms), order), domain) {
    problem_.set_cache_budget(0);
  }

  bool is_linear() const override { return problem_.is_linear(); }
  std::size_t bytes() const override { return problem_.bytes(); }
  void set_cache_budget(std::size_t bytes) const override { problem_.set_cache_budget(bytes); }

  std::size_t job_bytes(const Options& options, Context& context) const override {
    return plmr::job_bytes(problem_, options, context);
  }

  Summary solve(const Work& work, const Options& options, Observer& observer,
                const StartVectors& start,
                const ModelPreconditioner* preconditioner) const override {
    const Block<Scalar> start_block = read_start<Scalar>(start, problem_.order());
    Aids<Scalar> aids = {.start = start_block.view()};
    if (preconditioner != nullptr) {
      aids.preconditioner =
          std::static_pointer_cast<const Preconditioner<Scalar>>(preconditioner->instance);
    }
    return std::visit(
        [&](const auto& what) { return plmr::solve(problem_, what, options, observer, aids); },
        work);
  }

  Plan plan(const Selection& selection, const Options& options, Index slices, Context& context,
            Statistics& statistics) const override {
    return plmr::plan(problem_, selection, options, slices, context, statistics);
  }

  Cut cut_near(const Slice& slice, double shift, Context& context,
               Statistics& statistics) const override {
    return plmr::cut_near(problem_, slice, shift, context, statistics);
  }

  std::size_t preconditioner_bytes(const PreconditionerOptions& options,
                                   Context& context) const override {
    return plmr::preconditioner_bytes(problem_, options, context);
  }

  ModelPreconditioner make_preconditioner(double shift, const PreconditionerOptions& options,
                                          std::optional<Triplets> approximation,
                                          const std::string& label, Context& context,
                                          Statistics& statistics) const override {
    struct WithProblem {
      std::shared_ptr<const Model> model;
      std::shared_ptr<const Preconditioner<Scalar>> preconditioner;
    };
    const auto made = std::make_shared<WithProblem>(WithProblem{
        this->shared_from_this(),
        plmr::make_preconditioner<Scalar>(
            problem_, shift, options, context, statistics,
            approximation ? assemble<Scalar>(std::move(*approximation), label) : nullptr)});
    return {std::shared_ptr<const void>(made, made->preconditioner.get()),
            made->preconditioner->bytes()};
  }

 private:
  Problem<Scalar> problem_;
};

}  // namespace

std::shared_ptr<const Model> Model::make(std::vector<TermInput> terms, Index order, bool is_complex,
                                         std::optional<Interval> domain) {
  if (is_complex) return std::make_shared<TypedModel<Complex>>(std::move(terms), order, domain);
  return std::make_shared<TypedModel<double>>(std::move(terms), order, domain);
}

}  // namespace plmr::server
