#include "server/store/uploads.h"

#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>

#include "server/base/log.h"
#include "server/base/text.h"
#include "server/engine/translate.h"
#include "server/store/reservation.h"

namespace plmr::server {
namespace {

// It must fit a message together with a job's spec and outcome.
constexpr std::size_t kMostHeaderBytes = std::size_t{2} << 20;

void require_one_header(bool is_header, bool has_begun) {
  if (is_header == has_begun) {
    throw InputError("an upload must have one header, as its first message");
  }
}

// The order of the term's matrix or operator; none for the identity.
std::optional<Index> checked_order(const v1::ProblemHeader& header, int place,
                                   const Limits& limits) {
  const v1::Term& term = header.terms(place);
  check_text(term.label(), "a term's label");
  check_text(term.action().label(), "an operator's label");
  if (term.has_matrix()) return term.matrix().order();
  if (term.identity()) return std::nullopt;
  if (!term.has_action()) {
    throw InputError(term_label(header, place) + " has no matrix, and is not the identity");
  }
  check_order(term.action().order(), matrix_label(header, place), limits);
  return term.action().order();
}

Index common_order(const v1::ProblemHeader& header, const Limits& limits) {
  std::optional<Index> common;
  std::string first;
  for (int place = 0; place < header.terms().size(); ++place) {
    const std::optional<Index> order = checked_order(header, place, limits);
    if (!order || order == common) continue;
    const std::string statement =
        matrix_label(header, place) + " has order " + std::to_string(*order);
    if (common) {
      throw InputError("the matrices differ in size: " + first.append(", but ").append(statement));
    }
    common = order;
    first = statement;
  }
  if (!common) throw InputError("a problem needs a term with a matrix, to give its order");
  return *common;
}

// All that can be known, and refused, before any entry comes.
v1::Problem describe_upload(const v1::ProblemHeader& header, const Limits& limits) {
  check_text(header.name(), "the problem's name");
  if (!header.lambda_is().empty() && header.lambda_is() != "omega" &&
      header.lambda_is() != "omega^2") {
    throw InputError(R"(lambda_is must be "omega" or "omega^2")");
  }
  enforce(limits, &Limits::terms, header.terms().size(), "the number of terms");
  if (header.has_domain() && !(header.domain().low() < header.domain().high())) {
    throw InputError("the domain's low end must be below its high end");
  }
  check_matrices(announced_matrices(header), limits);

  v1::Problem problem;
  problem.set_order(common_order(header, limits));
  if (header.fixed_rows() < 0) throw InputError("the number of fixed rows is negative");
  enforce(limits, &Limits::order, header.fixed_rows(), "the number of fixed rows");
  const Functions functions(header);
  if (const std::optional<int> degree = functions.degree()) problem.set_degree(*degree);
  problem.set_is_linear(problem.has_degree() && problem.degree() <= 1);
  problem.set_is_complex(functions.is_complex());
  for (const v1::Term& term : header.terms()) {
    if (term.matrix().is_complex() || term.action().is_complex()) problem.set_is_complex(true);
    problem.set_entries(problem.entries() + term.matrix().entries());
  }
  *problem.mutable_header() = header;
  problem.DiscardUnknownFields();
  if (problem.ByteSizeLong() > kMostHeaderBytes) {
    throw InputError("the problem's header is longer than " + size_text(kMostHeaderBytes));
  }
  return problem;
}

bool all_finite(std::string_view doubles) {
  for (std::size_t offset = 0; offset < doubles.size(); offset += sizeof(double)) {
    double value = 0;
    std::memcpy(&value, doubles.data() + offset, sizeof value);
    if (!std::isfinite(value)) return false;
  }
  return true;
}

std::string vectors_label(const v1::VectorSetHeader& header) {
  return header.label().empty() ? "the vector set" : header.label();
}

void log_stored(const Entry& entry, const std::string& name) {
  log(Level::kInfo, "stored",
      {{"id", entry.id()}, {"owner", entry.identity().owner}, {"name", name}});
}

}  // namespace

ProblemUpload::ProblemUpload(Catalog& catalog, std::string owner, const std::atomic<bool>& stop,
                             bool passing)
    : catalog_(catalog), owner_(std::move(owner)), stop_(stop), passing_(passing) {}

bool ProblemUpload::take(const Request& request) {
  require_one_header(request.has_header(), problem_ != nullptr);
  if (request.has_header()) begin(request.header());
  if (!intake_) return false;
  if (request.has_fixed_rows()) {
    intake_->add_fixed_rows(request.fixed_rows());
  } else if (!request.has_header()) {
    intake_->add(request.chunk());
  }
  return true;
}

void ProblemUpload::begin(const v1::ProblemHeader& header) {
  Facilities& facilities = catalog_.facilities();
  check_request_id(header.request_id());
  v1::Problem description = describe_upload(header, facilities.settings.limits);
  if (!passing_) problem_ = catalog_.find_uploaded(owner_, header.request_id());
  if (problem_) {
    problem_->touch();
    if (!google::protobuf::util::MessageDifferencer::Equals(problem_->describe().header(),
                                                            description.header())) {
      throw InputError("the request id was used before, for another problem");
    }
    return;
  }

  if (!passing_) catalog_.problems().check_room(owner_, facilities.settings.limits);
  const bool on_disk = !passing_ && !facilities.settings.is_private;
  if (on_disk) facilities.storage.disk().check_room(uploaded_bytes(announced_matrices(header)));
  problem_ = std::make_shared<StoredProblem>(
      facilities, facilities.storage.new_identity("problem", owner_, header.request_id()),
      std::move(description), on_disk);
  lease_.emplace(facilities.memory, 0, std::vector{&problem_->resident()}, "the problem", stop_,
                 owner_);
  intake_ = problem_->make_intake();
}

std::shared_ptr<StoredProblem> ProblemUpload::assemble() {
  require_one_header(false, problem_ != nullptr);
  SharedContext context = catalog_.facilities().context(owner_, stop_);
  if (intake_) problem_->assemble(*intake_, context);
  return problem_;
}

v1::Problem ProblemUpload::finish() {
  assemble();
  if (!intake_) return problem_->describe();
  problem_->complete();
  problem_->touch();
  log_stored(*problem_, problem_->describe().header().name());
  return catalog_.add(problem_)->describe();
}

VectorsUpload::VectorsUpload(Catalog& catalog, std::string owner, const std::atomic<bool>& /*stop*/)
    : catalog_(catalog), owner_(std::move(owner)) {}

bool VectorsUpload::take(const Request& request) {
  require_one_header(request.has_header(), set_ != nullptr);
  if (request.has_header()) {
    begin(request.header());
  } else {
    append(request.data());
  }
  return true;
}

void VectorsUpload::begin(const v1::VectorSetHeader& header) {
  Facilities& facilities = catalog_.facilities();
  const Limits& limits = facilities.settings.limits;
  check_text(header.label(), "the vectors' label");
  check_order(header.order(), vectors_label(header), limits);
  if (header.count() < 1 || header.count() > std::numeric_limits<std::int32_t>::max()) {
    throw InputError(vectors_label(header) + " must hold between 1 and 2147483647 vectors");
  }
  const auto entries = static_cast<std::uint64_t>(header.order() * header.count());
  enforce(limits, &Limits::entries, entries, "the number of entries");
  catalog_.vector_sets().check_room(owner_, limits);
  facilities.storage.disk().check_room(entries *
                                       (header.is_complex() ? sizeof(Complex) : sizeof(double)));
  v1::VectorSet description;
  *description.mutable_header() = header;
  description.DiscardUnknownFields();
  set_ = std::make_shared<StoredVectors>(
      facilities, facilities.storage.new_identity("vectors", owner_, ""), std::move(description));
}

void VectorsUpload::append(std::string_view data) {
  const v1::VectorSetHeader& header = set_->describe().header();
  if (data.size() % sizeof(double) != 0)
    throw InputError("a chunk of vectors ends inside a number");
  if (!all_finite(data))
    throw InputError(vectors_label(header) + " has an entry that is not finite");
  VectorFile& file = set_->vectors();
  while (!data.empty()) {
    if (vector_ == header.count()) {
      throw InputError(vectors_label(header) + " has more entries than were announced");
    }
    const std::string_view part = data.substr(0, file.piece_bytes(piece_) - partial_piece_.size());
    partial_piece_ += part;
    data.remove_prefix(part.size());
    if (partial_piece_.size() < file.piece_bytes(piece_)) break;
    file.write_piece(vector_, piece_, partial_piece_);
    partial_piece_.clear();
    piece_ = (piece_ + 1) % file.pieces();
    if (piece_ == 0) ++vector_;
  }
}

v1::VectorSet VectorsUpload::finish() {
  require_one_header(false, set_ != nullptr);
  const v1::VectorSetHeader& header = set_->describe().header();
  if (vector_ < header.count()) {
    throw InputError(vectors_label(header) + " has " + std::to_string(vector_) + " of the " +
                     std::to_string(header.count()) + " vectors announced");
  }
  set_->complete();
  set_->touch();
  catalog_.vector_sets().add(set_);
  log_stored(*set_, header.label());
  return set_->describe();
}

PreconditionerUpload::PreconditionerUpload(Catalog& catalog, std::string owner,
                                           const std::atomic<bool>& stop)
    : catalog_(catalog), owner_(std::move(owner)), stop_(stop) {}

bool PreconditionerUpload::take(const Request& request) {
  require_one_header(request.has_header(), intake_.has_value());
  if (intake_) {
    intake_->add(request.chunk());
  } else {
    begin(request.header());
  }
  return true;
}

void PreconditionerUpload::begin(const v1::PreconditionerHeader& header) {
  Facilities& facilities = catalog_.facilities();
  const Limits& limits = facilities.settings.limits;
  auto problem = catalog_.problems().find(owner_, header.problem_id());
  check_text(header.name(), "the preconditioner's name");
  if (!std::isfinite(header.shift())) throw InputError("the preconditioner's shift must be finite");
  validate(Options{.stabilize = {}, .refine = {}, .preconditioner = from_proto(header.options())});
  parameters_of(problem->describe().header(), header.parameters());
  check_matrices(announced_matrices(header), limits);
  if (header.has_approximation()) {
    if (header.approximation().order() != problem->describe().order()) {
      throw InputError(
          "the approximating matrix has order " + std::to_string(header.approximation().order()) +
          ", but the problem has order " + std::to_string(problem->describe().order()));
    }
    if (header.approximation().is_complex() && !problem->describe().is_complex()) {
      throw InputError("the approximating matrix is complex, but the problem is real");
    }
  }
  catalog_.preconditioners().check_room(owner_, limits);
  facilities.storage.disk().check_room(uploaded_bytes(announced_matrices(header)));

  v1::Preconditioner description;
  *description.mutable_header() = header;
  description.DiscardUnknownFields();
  preconditioner_ = std::make_shared<StoredPreconditioner>(
      facilities, facilities.storage.new_identity("preconditioner", owner_, ""),
      std::move(description), std::move(problem));
  intake_.emplace(announced_matrices(preconditioner_->describe().header()), 0,
                  &preconditioner_->file(), /*gather=*/false);
}

v1::Preconditioner PreconditionerUpload::finish() {
  if (!intake_) throw InputError("the call has no header");
  intake_->finish();
  Facilities& facilities = catalog_.facilities();
  SharedContext context = facilities.context(owner_, stop_);
  StoredProblem& problem = preconditioner_->problem();
  const Needs needs = {.problem = problem,
                       .purpose = "the preconditioner",
                       .parameters = parameters_of(problem.describe().header()),
                       .preconditioner = preconditioner_.get()};
  const Reservation built(facilities, needs, context,
                          [](const Model&, std::size_t) -> std::size_t { return 0; });
  preconditioner_->complete(built.statistics());
  catalog_.add(preconditioner_);
  log_stored(*preconditioner_, preconditioner_->describe().header().name());
  return preconditioner_->describe();
}

}  // namespace plmr::server
