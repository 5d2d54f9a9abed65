#include "server/engine/model.h"

#include <algorithm>
#include <utility>

#include "core/count/planner.h"
#include "server/engine/branches.h"
#include "server/engine/terms.h"

namespace plmr::server {
namespace {

template <class Scalar>
void read_columns(const Columns& columns, Index first, View<Scalar> block) {
  std::vector<double> reals(kIsComplex<Scalar> && !columns.is_complex ? block.rows : 0);
  for (Index k = 0; k < block.cols; ++k) {
    if (reals.empty()) {
      const auto parts = static_cast<std::size_t>(block.rows) * (kIsComplex<Scalar> ? 2 : 1);
      columns.read(first + k, {reinterpret_cast<double*>(block.column(k)), parts});
    } else {
      columns.read(first + k, reals);
      std::ranges::copy(reals, block.column(k));
    }
  }
}

template <class Scalar>
Block<Scalar> read_all(const Columns& columns, Index order) {
  if (columns.count == 0) return {};
  Block<Scalar> block(order, columns.count);
  read_columns(columns, 0, block.view());
  return block;
}

// What the models of one upload share.
struct Family {
  std::vector<HermitianTerm> terms;  // without their matrices
  std::vector<Index> fixed_rows = {};
  std::vector<std::string> notes = {};
};

template <class Scalar>
class TypedModel final : public Model, public std::enable_shared_from_this<TypedModel<Scalar>> {
 public:
  TypedModel(std::shared_ptr<const Family> family, Parameters parameters,
             std::vector<Term<Scalar>> terms, std::optional<Interval> domain)
      : family_(std::move(family)),
        parameters_(std::move(parameters)),
        problem_(std::move(terms), domain) {
    problem_.set_cache_budget(0);
  }

  std::shared_ptr<const Model> at(const Parameters& parameters) const override {
    if (parameters == parameters_) return this->shared_from_this();
    std::vector<Term<Scalar>> terms = problem_.terms();
    for (std::size_t j = 0; j < terms.size(); ++j) {
      terms[j].function = family_->terms[j].function(parameters);
    }
    return std::make_shared<TypedModel>(family_, parameters, std::move(terms), problem_.domain());
  }

  std::shared_ptr<const Model> with(CallerOperators& operators) const override {
    if (problem_.has_matrices()) return this->shared_from_this();
    std::vector<Term<Scalar>> terms = problem_.terms();
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const HermitianTerm& term = family_->terms[j];
      if (!term.action) continue;
      terms[j].action = operators.action<Scalar>(*term.action, problem_.order(), term.matrix_label);
    }
    return std::make_shared<TypedModel>(family_, parameters_, std::move(terms), problem_.domain());
  }

  std::size_t bytes() const override { return problem_.bytes(); }
  void set_cache_budget(std::size_t bytes) const override { problem_.set_cache_budget(bytes); }
  const std::vector<std::string>& notes() const override { return family_->notes; }

  std::size_t job_bytes(const Options& options, Context& context) const override {
    return plmr::job_bytes(problem_, options, context);
  }

  Summary solve(const Work& work, const Options& options, Observer& observer,
                const ModelAids& given) const override {
    const Block<Scalar> start = read_all<Scalar>(given.start, problem_.order());
    Aids<Scalar> aids = {.start = start.view()};
    if (given.preconditioner) {
      aids.preconditioner =
          std::static_pointer_cast<const Preconditioner<Scalar>>(given.preconditioner->instance);
    }
    Summary summary = std::visit(
        [&](const auto& what) { return plmr::solve(problem_, what, options, observer, aids); },
        work);
    add_notes(summary.certificate.notes);
    return summary;
  }

  Plan plan(const Selection& selection, const Options& options, Index slices, Context& context,
            Statistics& statistics) const override {
    Plan plan = plmr::plan(problem_, selection, options, slices, context, statistics);
    add_notes(plan.notes);
    return plan;
  }

  Cut cut_near(const Slice& slice, double shift, Context& context,
               Statistics& statistics) const override {
    return plmr::cut_near(problem_, slice, shift, context, statistics);
  }

  BranchFollower branch_follower(Index first_unused) const override {
    return
        [branches = std::make_shared<Branches<Scalar>>(first_unused)](
            const Model& model, const Answer& answer, bool complete, std::span<const Index> known) {
          return branches->follow(static_cast<const TypedModel&>(model).problem_, answer, complete,
                                  known);
        };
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

  ModelPreconditioner preconditioner_of(const CallerOperators& operators) const override {
    return {operators.preconditioner<Scalar>()};
  }

 private:
  void add_notes(std::vector<std::string>& notes) const {
    for (const std::string& note : family_->notes) {
      if (std::ranges::find(notes, note) == notes.end()) notes.push_back(note);
    }
  }

  std::shared_ptr<const Family> family_;
  Parameters parameters_;
  Problem<Scalar> problem_;
};

template <class Scalar>
std::shared_ptr<const Model> assemble_model(const v1::Problem& problem, UploadedEntries entries) {
  const v1::ProblemHeader& header = problem.header();
  const Functions functions(header);
  const Parameters parameters = parameters_of(header);
  const auto family = std::make_shared<Family>(
      Family{hermitian_terms(header, functions, std::move(entries.matrices), problem.order())});
  family->notes = functions.notes();
  if (!entries.fixed_rows.empty()) throw InputError("this server cannot fix rows");

  std::vector<Term<Scalar>> terms;
  for (HermitianTerm& term : family->terms) {
    terms.push_back({.function = term.function(parameters), .label = term.label});
    if (term.action) {
      terms.back().action = absent_operator<Scalar>(problem.order(), term.matrix_label);
    } else {
      terms.back().matrix = term.matrix
                                ? assemble<Scalar>(std::move(*term.matrix), term.matrix_label)
                                : identity_matrix<Scalar>(problem.order());
    }
    term.matrix.reset();
  }
  std::optional<Interval> domain;
  if (header.has_domain()) domain = {header.domain().low(), header.domain().high()};
  return std::make_shared<TypedModel<Scalar>>(family, parameters, std::move(terms), domain);
}

}  // namespace

std::shared_ptr<const Model> Model::make(const v1::Problem& problem, UploadedEntries entries) {
  return problem.is_complex() ? assemble_model<Complex>(problem, std::move(entries))
                              : assemble_model<double>(problem, std::move(entries));
}

}  // namespace plmr::server
