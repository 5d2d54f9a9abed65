#include "server/store/resources.h"

#include <utility>
#include <vector>

#include "server/base/refusal.h"
#include "server/engine/translate.h"

namespace plmr::server {
namespace {

std::string term_label(const v1::Term& term, std::size_t place) {
  if (!term.label().empty()) return term.label();
  if (!term.matrix().label().empty()) return term.matrix().label();
  return "term " + std::to_string(place + 1);
}

std::string approximation_label(const v1::PreconditionerHeader& header) {
  const std::string& label = header.approximation().label();
  return label.empty() ? "the approximating matrix" : label;
}

// Gives up the model's kept factorizations when it is evicted.
class FactorizationAllowance {
 public:
  FactorizationAllowance(std::shared_ptr<const Model> model, std::size_t bytes)
      : model_(std::move(model)) {
    model_->set_cache_budget(bytes);
  }
  FactorizationAllowance(const FactorizationAllowance&) = delete;
  FactorizationAllowance& operator=(const FactorizationAllowance&) = delete;
  ~FactorizationAllowance() { model_->set_cache_budget(0); }

 private:
  std::shared_ptr<const Model> model_;
};

}  // namespace

Announced announced_matrices(const v1::ProblemHeader& header) {
  Announced matrices;
  for (const v1::Term& term : header.terms()) {
    matrices.push_back(term.has_matrix() ? &term.matrix() : nullptr);
  }
  return matrices;
}

Announced announced_matrices(const v1::PreconditionerHeader& header) {
  return header.has_approximation() ? Announced{&header.approximation()} : Announced{};
}

StoredProblem::StoredProblem(Facilities& facilities, Identity identity, v1::Problem description)
    : Entry(facilities.storage, std::move(identity)),
      description_(std::move(description)),
      file_(add_file(".matrices")),
      resident_(facilities.memory,
                assembly_bytes(announced_matrices(description_.header()), description_.order(),
                               description_.is_complex()),
                /*evictable=*/!facilities.settings.is_private),
      factorizations_(facilities.memory, 0, true, &resident_) {
  description_.set_id(id());
  description_.set_create_time(this->identity().create_time());
}

void StoredProblem::complete(Intake& intake, SharedContext& context) {
  const auto content = resident_.get([&] { return build(intake, context); }, context.stop());
  description_.set_is_linear(std::static_pointer_cast<const Model>(content)->is_linear());
  save(description_.SerializeAsString());
}

std::shared_ptr<const Model> StoredProblem::model(SharedContext& context) {
  touch();
  const auto reload = [&] {
    Intake intake(announced_matrices(description_.header()));
    try {
      intake.replay(file_, context.stop());
    } catch (const Refusal& error) {
      damaged_ = error.fault() == Fault::kDamaged;
      throw;
    }
    return build(intake, context);
  };
  return std::static_pointer_cast<const Model>(resident_.get(reload, context.stop()));
}

void StoredProblem::keep_factorizations(const std::shared_ptr<const Model>& model,
                                        std::size_t bytes) {
  factorizations_.keep_if_room(
      bytes, [&] { return std::make_shared<FactorizationAllowance>(model, bytes); });
}

std::shared_ptr<const Model> StoredProblem::build(Intake& intake, SharedContext& context) {
  const v1::ProblemHeader& header = description_.header();
  std::vector<std::optional<Triplets>> matrices = intake.finish();
  std::vector<TermInput> terms;
  for (const v1::Term& term : header.terms()) {
    const std::string label = term_label(term, terms.size());
    terms.push_back({term.function(), label, std::move(matrices[terms.size()]),
                     term.matrix().label().empty() ? label : term.matrix().label()});
  }
  std::optional<Interval> domain;
  if (header.has_domain()) domain = {header.domain().low(), header.domain().high()};

  std::shared_ptr<const Model> built;
  context.compute([&] {
    built = Model::make(std::move(terms), description_.order(), description_.is_complex(), domain);
  });
  resident_.resize(built->bytes());
  return built;
}

StoredVectors::StoredVectors(Facilities& facilities, Identity identity, v1::VectorSet description)
    : Entry(facilities.storage, std::move(identity)),
      description_(std::move(description)),
      vectors_(add_file(".vectors"), description_.header().order(),
               description_.header().is_complex()) {
  description_.set_id(id());
  description_.set_create_time(this->identity().create_time());
}

StoredPreconditioner::StoredPreconditioner(Facilities& facilities, Identity identity,
                                           v1::Preconditioner description,
                                           std::shared_ptr<StoredProblem> problem)
    : Entry(facilities.storage, std::move(identity)),
      description_(std::move(description)),
      problem_(std::move(problem)),
      file_(add_file(".matrices")),
      resident_(facilities.memory, 0, true, &problem_->resident()) {
  description_.set_id(id());
  description_.set_create_time(this->identity().create_time());
  resident_.resize(description_.bytes());
}

std::size_t StoredPreconditioner::sizing_bytes() const {
  return assembly_bytes(announced_matrices(description_.header()), problem_->describe().order(),
                        problem_->describe().is_complex());
}

std::size_t StoredPreconditioner::build_bytes(const Model& model, SharedContext& context) {
  if (build_bytes_ != 0) return build_bytes_;
  const PreconditionerOptions options = from_proto(description_.header().options());
  std::optional<Triplets> approximation = read_approximation(context);
  context.compute([&] {
    if (!approximation) {
      build_bytes_ = model.preconditioner_bytes(options, context);
      return;
    }
    // Its fill is its own, and as a rule far less than the problem's.
    const std::string label = approximation_label(description_.header());
    std::vector<TermInput> terms;
    terms.push_back({"1", label, std::move(approximation), label});
    const v1::Problem& problem = problem_->describe();
    const auto alone = Model::make(std::move(terms), problem.order(), problem.is_complex(), {});
    build_bytes_ = sizing_bytes() + alone->preconditioner_bytes(options, context);
  });
  return build_bytes_;
}

std::shared_ptr<const ModelPreconditioner> StoredPreconditioner::get(const Model& model,
                                                                     SharedContext& context,
                                                                     Statistics& statistics) {
  touch();
  const auto build = [&] {
    const v1::PreconditionerHeader& header = description_.header();
    std::optional<Triplets> approximation = read_approximation(context);
    auto built = std::make_shared<ModelPreconditioner>();
    context.compute([&] {
      *built = model.make_preconditioner(header.shift(), from_proto(header.options()),
                                         std::move(approximation), approximation_label(header),
                                         context, statistics);
    });
    resident_.resize(built->bytes);
    return built;
  };
  return std::static_pointer_cast<const ModelPreconditioner>(resident_.get(build, context.stop()));
}

void StoredPreconditioner::complete(const Statistics& statistics) {
  description_.set_bytes(resident_.bytes());
  *description_.mutable_statistics() = to_proto(statistics);
  save(description_.SerializeAsString());
}

std::optional<Triplets> StoredPreconditioner::read_approximation(SharedContext& context) {
  if (!description_.header().has_approximation()) return std::nullopt;
  Intake intake(announced_matrices(description_.header()));
  intake.replay(file_, context.stop());
  return std::move(intake.finish().front());
}

}  // namespace plmr::server
