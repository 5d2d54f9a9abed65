#include "server/engine/model.h"

#include <algorithm>
#include <utility>

#include "core/count/planner.h"
#include "core/problem/reduction.h"
#include "core/solve/admission.h"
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
  std::vector<Index> fixed_rows =
      {};  // only of a problem with operators, which is made anew for each job
  std::vector<std::string> notes = {};
};

template <class Scalar>
class TypedModel final : public Model, public std::enable_shared_from_this<TypedModel<Scalar>> {
 public:
  TypedModel(std::shared_ptr<const Family> family, Parameters parameters, Problem<Scalar> problem)
      : family_(std::move(family)),
        parameters_(std::move(parameters)),
        problem_(std::move(problem)) {}

  std::shared_ptr<const Model> at(const Parameters& parameters) const override {
    if (parameters == parameters_) return this->shared_from_this();
    std::vector<Expression> functions;
    for (const HermitianTerm& term : family_->terms) functions.push_back(term.function(parameters));
    return std::make_shared<TypedModel>(family_, parameters,
                                        problem_.with_functions(std::move(functions)));
  }

  std::shared_ptr<const Model> with(CallerOperators& operators) const override {
    if (problem_.has_matrices()) return this->shared_from_this();
    std::vector<Term<Scalar>> terms = problem_.terms();
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const HermitianTerm& term = family_->terms[j];
      if (!term.action) continue;
      terms[j].action = operators.action<Scalar>(*term.action, problem_.order(), term.matrix_label);
    }
    return std::make_shared<TypedModel>(
        family_, parameters_,
        Problem<Scalar>(std::move(terms), problem_.domain(), family_->fixed_rows));
  }

  std::size_t bytes() const override { return problem_.bytes(); }
  const std::vector<std::string>& notes() const override { return family_->notes; }

  std::size_t job_bytes(const Options& options, Context& context) const override {
    return plmr::job_bytes(problem_, options, context);
  }

  Summary solve(const Work& work, const Options& options, Observer& observer,
                const ModelAids& given) const override {
    const Block<Scalar> start = read_all<Scalar>(given.start, problem_.order());
    const Block<Scalar> near_null = read_all<Scalar>(given.near_null, problem_.order());
    Aids<Scalar> aids = {.start = start.view(), .near_null = near_null.view()};
    if (given.preconditioner) {
      aids.preconditioner =
          std::static_pointer_cast<const Preconditioner<Scalar>>(given.preconditioner->instance);
    }
    Summary summary =
        std::visit([&](const auto& what) { return run(what, options, observer, aids); }, work);
    add_notes(summary.certificate.notes);
    return summary;
  }

  Plan plan(const Selection& selection, const Options& options, Index slices, Context& context,
            Statistics& statistics) const override {
    Plan plan = plmr::plan(problem_, selection, options, slices, context, statistics);
    add_notes(plan.notes);
    return plan;
  }

  std::vector<Cut> cuts_near(const Slice& slice, std::span<const double> shifts,
                             const Options& options, Context& context,
                             Statistics& statistics) const override {
    const auto reduction = problem_.reduction();
    const Admission admission = admit<Scalar>(reduction ? reduction->problem() : problem_, options,
                                              {}, context, statistics);
    admission.require_one_window(/*at_an_end=*/false);
    const auto tasks =
        static_cast<int>(std::clamp<Index>(std::ssize(shifts), 1, admission.windows));
    std::vector<Cut> cuts(shifts.size());
    std::vector<Statistics> work(shifts.size());
    context.run_parallel(std::ssize(shifts), tasks, [&](Index i) {
      cuts[i] = cut_near(problem_, slice, shifts[i], context, work[i], admission.limits(tasks));
    });
    for (const Statistics& part : work) statistics += part;
    return cuts;
  }

  std::vector<Index> count_bins(std::span<const double> edges, const Options& options,
                                Context& context, Statistics& statistics,
                                Certificate& certificate) const override {
    auto counts = plmr::count_bins(problem_, edges, options, context, statistics, certificate);
    add_notes(certificate.notes);
    return counts;
  }

  Forecast forecast(const Selection& selection, const Options& options,
                    Context& context) const override {
    return plmr::forecast(problem_, selection, options, context);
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
  template <class What>
  Summary run(const What& what, const Options& options, Observer& observer,
              const Aids<Scalar>& aids) const {
    return plmr::solve(problem_, what, options, observer, aids);
  }

  Summary run(const Verification& what, const Options& options, Observer& observer,
              const Aids<Scalar>& /*aids*/) const {
    const VectorSource<Scalar> source = {what.vectors.count, [&](Index column, View<Scalar> into) {
                                           read_columns(what.vectors, column, into);
                                         }};
    return verify(problem_, what.selection, source, options, observer);
  }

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

  std::vector<TermTriplets> inputs;
  for (HermitianTerm& term : family->terms) {
    inputs.push_back({term.function(parameters), std::exchange(term.matrix, std::nullopt),
                      term.label, term.matrix_label});
  }
  auto [terms, fixed_rows] =
      assemble_terms<Scalar>(std::move(inputs), problem.order(), std::move(entries.fixed_rows));
  for (std::size_t j = 0; j < terms.size(); ++j) {
    if (!family->terms[j].action) continue;
    terms[j].matrix = nullptr;
    terms[j].action = absent_operator<Scalar>(problem.order(), family->terms[j].matrix_label);
    family->fixed_rows = fixed_rows;
  }
  std::optional<Interval> domain;
  if (header.has_domain()) domain = {header.domain().low(), header.domain().high()};
  return std::make_shared<TypedModel<Scalar>>(
      family, parameters, Problem<Scalar>(std::move(terms), domain, std::move(fixed_rows)));
}

}  // namespace

std::shared_ptr<const Model> Model::make(const v1::Problem& problem, UploadedEntries entries) {
  return problem.is_complex() ? assemble_model<Complex>(problem, std::move(entries))
                              : assemble_model<double>(problem, std::move(entries));
}

}  // namespace plmr::server
