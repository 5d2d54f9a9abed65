#include "client/commands/serve.h"

#include <fmt/core.h>

#include <chrono>
#include <filesystem>
#include <utility>

#include "client/commands/request.h"
#include "client/commands/translate.h"
#include "client/connection/triangle.h"
#include "client/modal/masses.h"
#include "client/output/console.h"
#include "client/output/text.h"
#include "client/output/vector_files.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

void tell_notices(const formats::Notices& notices) {
  for (const std::string& notice : merged_notices(notices)) tell(notice);
}

void check_mesh_for_shapes(const Arguments& arguments, const Model& model) {
  for (const std::string& path : arguments.vectors_files) {
    if (vector_format_of(path) == VectorFormat::kVtk && !model.mesh_has(Movement::kTranslation)) {
      throw BadInput(path + " would show no motion: no unknown moves a node of the mesh");
    }
  }
}

// CalculiX's .dof does not tell the nodes that it made up from the user's, but its deck does.
std::optional<formats::Mesh> deck_beside(const formats::DofMap& dofs, formats::Notices& notices) {
  const std::string deck = deck_path(dofs);
  std::error_code ignored;
  if (deck.empty() || !std::filesystem::is_regular_file(deck, ignored)) return std::nullopt;
  try {
    return formats::read_mesh(deck, notices);
  } catch (const formats::FileError& error) {
    notices.push_back(fmt::format("{}; going on without a mesh", error.what()));
    return std::nullopt;
  }
}

Model model_of(const Arguments& arguments, std::int64_t order, formats::DofMap dofs, bool weighs,
               formats::Notices& notices) {
  if (!arguments.dofs_file.empty()) dofs = formats::read_dofs(arguments.dofs_file, order, notices);
  std::optional<formats::Mesh> mesh;
  if (!arguments.mesh_file.empty()) {
    show_status("reading the mesh");
    mesh = formats::read_mesh(arguments.mesh_file, notices);
  } else if (weighs) {
    mesh = deck_beside(dofs, notices);
  }
  Model model(std::move(dofs), std::move(mesh));
  check_mesh_for_shapes(arguments, model);
  return model;
}

// The lowest eigenvalues of M v = lambda K v lie in a dense cluster, and take very long.
void hint_if_swapped(const Arguments& arguments, const formats::Problem& problem) {
  if (arguments.operands.size() != 2 || arguments.highest) return;
  if (!arguments.unit.hertz && !arguments.lowest) return;
  const formats::Term& first = problem.terms.front();
  const formats::Term& second = problem.terms.back();
  if (first.matrix && second.matrix && looks_swapped(*first.matrix, *second.matrix)) {
    tell(
        fmt::format("{} looks like a mass and {} like a stiffness; the stiffness should come first",
                    first.label, second.label));
  }
}

void note_what_lambda_is(const v1::Problem& problem, Unit unit) {
  if (unit.takes_root() && !problem.is_linear() && problem.header().lambda_is().empty()) {
    tell(
        "the problem is neither linear nor quadratic, and --hz takes lambda for the square of the "
        "angular frequency; the problem file can say lambda_is = \"omega\", or \"omega^2\"");
  }
}

}  // namespace

std::string deck_path(const formats::DofMap& dofs) {
  std::filesystem::path path = dofs.source;
  return path.extension() == ".dof" ? path.replace_extension(".inp").string() : "";
}

Inputs read_inputs(const Arguments& arguments, bool weighs) {
  show_status("reading the problem");
  Inputs inputs;
  formats::Problem& problem = inputs.problem = formats::read_problem(arguments.operands);
  formats::Notices& notices = problem.notices;
  const bool wants_dofs = weighs || !(arguments.mesh_file + arguments.fixed_file).empty();
  if (wants_dofs && arguments.dofs_file.empty() && problem.dofs.rows.empty()) {
    if (const auto beside = formats::find_dofs_beside(arguments.operands.front())) {
      problem.dofs = formats::read_dofs(*beside, problem.order, notices);
    }
  }
  inputs.model = model_of(arguments, problem.order, std::move(problem.dofs), weighs, notices);
  if (!arguments.fixed_file.empty()) {
    inputs.fixed_rows =
        formats::read_fixed_rows(arguments.fixed_file, problem.order, inputs.model.dofs(), notices);
  }
  tell_notices(notices);
  hint_if_swapped(arguments, problem);
  return inputs;
}

Model read_model(const Arguments& arguments, std::int64_t order) {
  formats::Notices notices;
  Model model = model_of(arguments, order, {}, /*weighs=*/false, notices);
  tell_notices(notices);
  return model;
}

v1::Problem upload_inputs(Service& service, const Arguments& arguments, Inputs& inputs,
                          bool reuse) {
  show_status("handing the problem to the server");
  for (formats::Term& term : inputs.problem.terms) {
    if (term.matrix && !term.plus_adjoint) keep_one_triangle(*term.matrix);
  }
  const auto upload = [&](Unit unit) {
    if (const auto& domain = arguments.domain) {
      inputs.problem.domain = {unit.to_lambda(domain->low), unit.to_lambda(domain->high)};
    }
    return service.upload_problem(inputs.problem, inputs.fixed_rows, reuse);
  };
  const Unit guess{arguments.unit.hertz, inputs.problem.lambda_is == formats::LambdaIs::kOmega};
  v1::Problem uploaded = upload(guess);
  // Only the server can tell a quadratic, which gives a domain in hertz other ends.
  const Unit unit = unit_of(guess.hertz, uploaded);
  if (arguments.domain && unit.takes_root() != guess.takes_root()) return upload(unit);
  return uploaded;
}

ServedProblem serve_problem(Service& service, const Arguments& arguments,
                            const std::function<void(const Inputs&)>& inspect) {
  const std::vector<std::string>& operands = arguments.operands;
  ServedProblem served;
  if (operands.size() == 1 && names_resource("problem", operands.front(), arguments)) {
    if (arguments.domain || !arguments.fixed_file.empty()) {
      throw BadInput("--domain and --fixed are part of a problem: give them to plmr upload");
    }
    served.problem = service.get_problem(operands.front());
    served.model = read_model(arguments, served.problem.order());
  } else {
    using Clock = std::chrono::steady_clock;
    using Seconds = std::chrono::duration<double>;
    const Clock::time_point start = Clock::now();
    Inputs inputs = read_inputs(arguments, /*weighs=*/inspect != nullptr);
    if (inspect) inspect(inputs);
    const Clock::time_point read = Clock::now();
    served.problem =
        upload_inputs(service, arguments, inputs, /*reuse=*/!arguments.endpoint.is_private());
    served.model = std::move(inputs.model);
    served.timings = {
        {"read_seconds", "reading the files", Seconds(read - start).count()},
        {"upload_seconds", "connecting, uploading", Seconds(Clock::now() - read).count()}};
  }
  served.unit = unit_of(arguments.unit.hertz, served.problem);
  note_what_lambda_is(served.problem, served.unit);
  return served;
}

v1::Preconditioner build_preconditioner(Service& service, const Arguments& arguments,
                                        const v1::Problem& problem, double shift) {
  v1::PreconditionerHeader header;
  header.set_problem_id(problem.id());
  header.set_shift(shift);
  header.set_name(valid_utf8(arguments.name));
  *header.mutable_options() = arguments.options.preconditioner();
  header.mutable_parameters()->insert(arguments.parameters.begin(), arguments.parameters.end());
  if (!arguments.parameters.empty()) service.require_current_protocol("--set");
  const std::string& file = arguments.preconditioner_matrix;
  std::optional<formats::Matrix> matrix;
  if (!file.empty()) {
    formats::Notices notices;
    matrix = formats::read_matrix(file, notices);
    tell_notices(notices);
  }
  show_status("building the preconditioner");
  return service.create_preconditioner(header, matrix ? &*matrix : nullptr, file);
}

}  // namespace plmr::client
