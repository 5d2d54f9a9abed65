#include "server/store/resources.h"

#include <list>
#include <utility>
#include <vector>

#include "server/base/refusal.h"
#include "server/base/text.h"
#include "server/engine/translate.h"

namespace plmr::server {
namespace {

// A term with its adjoint becomes two, and a factor i gives a real matrix imaginary parts.
std::size_t problem_assembly_bytes(const v1::Problem& problem) {
  Announced matrices = announced_matrices(problem.header());
  std::list<v1::MatrixHeader> rewritten;
  std::size_t bytes = static_cast<std::size_t>(problem.header().fixed_rows()) * sizeof(Index);
  for (int place = 0; place < problem.header().terms().size(); ++place) {
    const v1::Term& term = problem.header().terms(place);
    if (!term.plus_adjoint()) {
      const bool may_turn = problem.is_complex() && !term.matrix().is_complex();
      if (may_turn) bytes += static_cast<std::size_t>(term.matrix().entries()) * sizeof(double);
      continue;
    }
    v1::MatrixHeader& part = rewritten.emplace_back(term.matrix());
    part.set_mirrored(true);
    part.set_is_complex(problem.is_complex());
    matrices[place] = &part;
    matrices.push_back(&part);
  }
  return bytes + assembly_bytes(matrices, problem.order(), problem.is_complex());
}

std::string approximation_label(const v1::PreconditionerHeader& header) {
  const std::string& label = header.approximation().label();
  return label.empty() ? "the approximating matrix" : label;
}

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

StoredProblem::StoredProblem(Facilities& facilities, Identity identity, v1::Problem description,
                             bool on_disk)
    : Entry(facilities.storage, std::move(identity)),
      description_(std::move(description)),
      on_disk_(on_disk),
      file_(add_file(".matrices")),
      resident_(facilities.memory, problem_assembly_bytes(description_), /*evictable=*/on_disk) {
  description_.set_id(id());
  description_.set_owner(well_formed(this->identity().owner));
  description_.set_create_time(this->identity().create_time());
}

Intake StoredProblem::make_intake() {
  const v1::ProblemHeader& header = description_.header();
  return Intake(announced_matrices(header), header.fixed_rows(), on_disk_ ? &file_ : nullptr);
}

void StoredProblem::assemble(Intake& intake, SharedContext& context) {
  resident_.get([&] { return build(intake, context); }, context.stop());
}

std::shared_ptr<const Model> StoredProblem::model(SharedContext& context) {
  touch();
  const auto reload = [&] {
    Intake intake(announced_matrices(description_.header()), description_.header().fixed_rows());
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

std::shared_ptr<const Model> StoredProblem::build(Intake& intake, SharedContext& context) {
  std::shared_ptr<const Model> built;
  context.compute([&] { built = Model::make(description_, intake.finish()); });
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

Columns StoredVectors::columns() const {
  return {description_.header().count(), vectors_.is_complex(),
          [this](Index column, std::span<double> values) { vectors_.read(column, values); }};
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
      build_bytes_ = at_own_parameters(model)->preconditioner_bytes(options, context);
      return;
    }
    // Its fill is its own, and as a rule far less than the problem's.
    v1::Problem problem;
    problem.set_order(problem_->describe().order());
    problem.set_is_complex(problem_->describe().is_complex());
    v1::Term* term = problem.mutable_header()->add_terms();
    term->set_function("1");
    term->mutable_matrix()->set_label(approximation_label(description_.header()));
    UploadedEntries entries;
    entries.matrices.push_back(std::move(approximation));
    const auto alone = Model::make(problem, std::move(entries));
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
      *built = at_own_parameters(model)->make_preconditioner(
          header.shift(), from_proto(header.options()), std::move(approximation),
          approximation_label(header), context, statistics);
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

std::shared_ptr<const Model> StoredPreconditioner::at_own_parameters(const Model& model) const {
  return model.at(parameters_of(problem_->describe().header(), description_.header().parameters()));
}

std::optional<Triplets> StoredPreconditioner::read_approximation(SharedContext& context) {
  if (!description_.header().has_approximation()) return std::nullopt;
  Intake intake(announced_matrices(description_.header()));
  intake.replay(file_, context.stop());
  return std::move(intake.finish().matrices.front());
}

}  // namespace plmr::server
