// plmr modes: a solve of K v = lambda M v, with what its vectors say of the structure.
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "client/commands/commands.h"
#include "client/commands/deliver.h"
#include "client/commands/request.h"
#include "client/commands/submission.h"
#include "client/connection/interrupt.h"
#include "client/modal/masses.h"
#include "client/modal/picture.h"
#include "client/output/console.h"
#include "client/output/modal_table.h"

namespace plmr::client {
namespace {

constexpr std::size_t kMostPictures = 12;

// --mass-fraction asks for this many modes, and then for twice as many each time, so that all the
// rounds together cost at most about twice the last.
constexpr std::int64_t kFirstRoundModes = 24;

// What is kept of the files once they are uploaded.
struct Structure {
  std::optional<ModalMasses> masses;
  formats::DenseBlock rigid_vectors;  // for multigrid; none unless all six are known
  std::int64_t most_modes = 0;        // the free unknowns that have mass
  std::vector<std::string> notes;
};

std::int64_t free_rows_with_mass(const formats::Matrix& mass,
                                 const std::vector<std::int32_t>& fixed_rows) {
  std::vector<bool> counted(mass.order);
  for (std::size_t entry = 0; entry < mass.real.size(); ++entry) {
    if (mass.real[entry] != 0) counted[mass.rows[entry]] = true;
  }
  for (const std::int32_t row : fixed_rows) counted[row] = false;
  return std::count(counted.begin(), counted.end(), true);
}

formats::DenseBlock block_of(const std::vector<Motions>& motions) {
  formats::DenseBlock block{std::ssize(motions), 0, {}, {}};
  for (std::size_t motion = 0; motion < kMotionNames.size(); ++motion) {
    if (std::ranges::any_of(motions, [&](const Motions& row) { return std::isnan(row[motion]); })) {
      return {};
    }
    // A plane model has only three.
    if (std::ranges::all_of(motions, [&](const Motions& row) { return row[motion] == 0; }))
      continue;
    for (const Motions& row : motions) block.real.push_back(row[motion]);
    ++block.columns;
  }
  return block;
}

Structure structure_of(const Arguments& arguments, const Inputs& inputs) {
  const std::optional<formats::Matrix>& stiffness = inputs.problem.terms.front().matrix;
  const std::optional<formats::Matrix>& mass = inputs.problem.terms.back().matrix;
  if (!stiffness || !mass) throw BadInput("modes needs two files, of the stiffness and the mass");
  Structure structure;
  const bool real = stiffness->imaginary.empty() && mass->imaginary.empty();
  if (!real || !inputs.model.has_dofs()) {
    const std::string need =
        real ? "the node and direction of each unknown: give --dofs FILE" : "real matrices";
    if (arguments.mass_fraction) throw BadInput("--mass-fraction needs " + need);
    structure.notes.push_back("effective masses need " + need);
    return structure;
  }
  const std::vector<Motions> motions = rigid_motions(inputs.model, inputs.fixed_rows);
  const Motions& total = structure.masses.emplace(*mass, motions).total();
  if (arguments.mass_fraction && !(std::max({total[0], total[1], total[2]}) > 0)) {
    throw BadInput(fmt::format("--mass-fraction: no unknown of {} has mass in x, y or z",
                               inputs.model.dofs().source));
  }
  if (inputs.model.is_expanded()) {
    structure.notes.emplace_back(
        "CalculiX has expanded shells or beams into points that the mesh lacks, so there are no "
        "effective masses about the axes, and shapes show each cross-section's mean");
  } else if (inputs.model.mesh() == nullptr && !inputs.model.dofs().follows_node_axes) {
    structure.notes.emplace_back(
        "the effective masses are wrong if CalculiX has added nodes, for knots or incompatible "
        "modes; give --mesh to tell those apart");
  }
  structure.rigid_vectors = block_of(motions);
  structure.most_modes = free_rows_with_mass(*mass, inputs.fixed_rows);
  return structure;
}

void add_work(Statistics& sum, const Statistics& earlier) {
  sum.iterations += earlier.iterations;
  sum.preconditioner_applications += earlier.preconditioner_applications;
  sum.factorizations += earlier.factorizations;
  sum.incomplete_factorizations += earlier.incomplete_factorizations;
  sum.repairs += earlier.repairs;
  sum.seconds += earlier.seconds;
  for (const Timing& part : earlier.parts) {
    const auto same =
        std::ranges::find(sum.parts, std::string_view(part.key),
                          [](const Timing& other) -> std::string_view { return other.key; });
    if (same == sum.parts.end()) {
      sum.parts.push_back(part);
    } else {
      same->seconds += part.seconds;
    }
  }
}

// The lowest few of a certified set of lowest modes are certified too.
void keep_lowest(Answer& answer, Modal& modal, std::size_t count) {
  answer.eigenpairs.resize(count);
  modal.participation.resize(count);
  answer.question.kind = Question::Kind::kLowest;
  answer.question.count = answer.certificate.found = answer.certificate.expected =
      std::ssize(answer.eigenpairs);
}

std::string reach_text(const Modal& modal) {
  const std::vector<Motions> sums = running_mass_fractions(modal);
  std::string text;
  for (std::size_t motion = 0; motion < 3; ++motion) {
    const double reached = sums.empty() ? 0 : sums.back()[motion];
    if (std::isnan(reached)) continue;
    text += fmt::format("{}{:.2f}% in {}", text.empty() ? "" : ", ", 100 * reached,
                        kMotionNames.at(motion));
  }
  return text;
}

class ModalAnalysis {
 public:
  ModalAnalysis(Service& service, const Arguments& arguments, const ServedProblem& served,
                const Structure& structure, v1::JobSpec& spec)
      : service_(service),
        arguments_(arguments),
        served_(served),
        structure_(structure),
        spec_(spec) {}

  Followed run() {
    followed_ = solve(served_.timings);
    weigh();
    if (arguments_.mass_fraction) reach_fraction(*arguments_.mass_fraction);
    if (!arguments_.report_file.empty()) draw();
    Answer& answer = followed_.answer;
    answer.modal = std::move(modal_);
    answer.certificate.notes.insert(answer.certificate.notes.end(), structure_.notes.begin(),
                                    structure_.notes.end());
    return std::move(followed_);
  }

 private:
  Followed solve(const std::vector<Timing>& timings) {
    return follow_job(service_, service_.submit_job(spec_), arguments_,
                      {OnInterrupt::kCancelJob, /*print_lines=*/false, timings});
  }

  // If the vectors cannot be had, the frequencies are still printed.
  bool visit(std::span<const Eigenpair> eigenpairs, const VectorStream::Visitor& visitor) {
    try {
      if (!eigenpairs.empty()) vectors_of(service_, followed_, eigenpairs).visit(visitor);
      return true;
    } catch (const Failure& failure) {
      const bool interrupted = failure.status() == ExitStatus::kInterrupted;
      fall_short(interrupted ? Verdict::kCancelled : Verdict::kCouldNotRun,
                 fmt::format("the shapes are missing: {}", failure.what()));
      return false;
    }
  }

  void fall_short(Verdict verdict, const std::string& reason) {
    Answer& answer = followed_.answer;
    if (answer.verdict == Verdict::kSucceeded) answer.verdict = verdict;
    answer.certificate.complete = false;
    answer.certificate.reasons.push_back(reason);
  }

  void weigh() {
    modal_ = {};
    if (!structure_.masses) return;
    const ModalMasses& masses = *structure_.masses;
    const auto add = [&](std::span<const double> mode) {
      modal_.participation.push_back(masses.participation(mode));
    };
    if (visit(followed_.answer.eigenpairs, add)) modal_.total_mass = masses.total();
  }

  // Each round is a whole job, so that the last one's modes are orthogonal and have one
  // certificate.
  void reach_fraction(double fraction) {
    std::size_t enough = modes_reaching(modal_, fraction);
    while (enough == 0 && ask_for_more()) {
      Followed next = solve({});
      if (next.answer.verdict == Verdict::kBadInput && spec_.selection().has_lowest()) {
        forget(next);
        continue;
      }
      // A round that was stopped early must not cost the modes of the one before.
      if (next.answer.eigenpairs.size() < followed_.answer.eigenpairs.size()) {
        const std::vector<std::string>& reasons = next.answer.certificate.reasons;
        fall_short(next.answer.verdict, reasons.empty() ? "the search ended" : reasons.front());
        followed_.server_answers = next.server_answers;
        break;
      }
      add_work(next.answer.statistics, followed_.answer.statistics);
      forget(std::exchange(followed_, std::move(next)));
      weigh();
      enough = modes_reaching(modal_, fraction);
    }
    Answer& answer = followed_.answer;
    if (enough > 0 && answer.verdict == Verdict::kSucceeded) {
      keep_lowest(answer, modal_, enough);
    } else if (enough == 0 && modal_.total_mass && !answer.eigenpairs.empty()) {
      fall_short(Verdict::kShort, fmt::format("these modes reach {}, not {:g}% of the mass",
                                              reach_text(modal_), 100 * fraction));
    }
  }

  // Widens the spec's selection, if there is time and more to find.
  bool ask_for_more() {
    const Answer& answer = followed_.answer;
    if (!spec_.selection().has_lowest() || interrupt_count() > 0) return false;
    if (answer.verdict != Verdict::kSucceeded && answer.verdict != Verdict::kBadInput) return false;
    if (arguments_.time_limit_seconds > 0) {
      const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
      if (spent.count() >= arguments_.time_limit_seconds) return false;
      spec_.set_time_limit_seconds(arguments_.time_limit_seconds - spent.count());
    }
    // A singular mass has fewer modes than rows, so a round may be refused for asking too many.
    const std::int64_t asked = spec_.selection().lowest();
    if (asked > std::ssize(answer.eigenpairs) || 2 * asked >= structure_.most_modes) {
      spec_.mutable_selection()->mutable_interval()->set_low(-HUGE_VAL);
      spec_.mutable_selection()->mutable_interval()->set_high(HUGE_VAL);
    } else {
      spec_.mutable_selection()->set_lowest(2 * asked);
    }
    if (answer.verdict == Verdict::kSucceeded) spec_.set_start_job_id(followed_.job.id());
    return true;
  }

  void forget(const Followed& round) { service_.discard(round.job.id()); }

  void draw() {
    const Model& model = served_.model;
    if (!model.mesh_has(Movement::kTranslation)) return;
    std::vector<Eigenpair> drawn;
    for (const Eigenpair& pair : followed_.answer.eigenpairs) {
      if (!pair.zero && drawn.size() < kMostPictures) drawn.push_back(pair);
    }
    show_status("drawing the modes");
    const Surface surface = surface_of(*model.mesh());
    const std::size_t stride = served_.problem.is_complex() ? 2 : 1;
    visit(drawn, [&](std::span<const double> mode) {
      modal_.pictures.push_back({drawn[modal_.pictures.size()].index,
                                 draw_mode(*model.mesh(), surface,
                                           model.at_nodes(Movement::kTranslation, mode, stride))});
    });
  }

  Service& service_;
  const Arguments& arguments_;
  const ServedProblem& served_;
  const Structure& structure_;
  v1::JobSpec& spec_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Followed followed_;  // the latest round
  Modal modal_;        // of that round
};

// Multigrid is chosen only where nothing is factored, or on request.
bool may_use_multigrid(const v1::Options& options) {
  const v1::PreconditionerKind kind = options.preconditioner().kind();
  return kind == v1::PRECONDITIONER_KIND_MULTIGRID ||
         (kind == v1::PRECONDITIONER_KIND_AUTO && options.evidence() != v1::EVIDENCE_POLICY_COUNTS);
}

}  // namespace

ExitStatus run_modes(const Arguments& given) {
  Arguments arguments = given;
  arguments.unit.hertz = true;
  if (arguments.operands.size() != 2) {
    throw BadInput(
        "modes needs two files, of the stiffness and the mass; for others, use solve --hz");
  }
  if (!arguments.mass_fraction) {
    selection_of(arguments, arguments.unit);  // fails before any file is read
  } else if (selections_given(arguments) > 0) {
    throw BadInput("--mass-fraction chooses the modes itself, so it takes no other selection");
  }
  v1::JobSpec spec = spec_of(arguments);
  check_output_files(arguments);
  Service service(any_server(arguments));
  Structure structure;
  const ServedProblem served = serve_problem(service, arguments, [&](const Inputs& inputs) {
    structure = structure_of(arguments, inputs);
  });

  if (arguments.mass_fraction) {
    arguments.lowest = std::clamp<std::int64_t>(structure.most_modes, 1, kFirstRoundModes);
  }
  *spec.mutable_selection() = selection_of(arguments, served.unit);
  const bool draws = !arguments.report_file.empty() && served.model.mesh() != nullptr;
  if (structure.masses || draws) spec.mutable_options()->set_vectors(true);
  spec.mutable_options()->set_history(!arguments.history_file.empty());

  Submission submission(service, arguments, served, std::move(spec));
  if (structure.rigid_vectors.columns > 0 && may_use_multigrid(submission.spec().options())) {
    submission.spec().set_near_null_vectors_id(submission.upload_vectors(
        std::exchange(structure.rigid_vectors, {}), "rigid-body motions"));
  }
  if (arguments.dry_run) return submission.print_forecast();
  submission.upload_aids();
  const DeferredInterrupts deferred;
  return deliver(service, arguments, served.model,
                 ModalAnalysis(service, arguments, served, structure, submission.spec()).run());
}

}  // namespace plmr::client
