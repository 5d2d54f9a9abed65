#include "server/store/uploads.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>

#include "server/base/log.h"
#include "server/engine/translate.h"
#include "server/store/engagement.h"

namespace plmr::server {
namespace {

void require_one_header(bool is_header, bool has_begun) {
  if (is_header == has_begun) {
    throw InputError("an upload must have one header, as its first message");
  }
}

void check_term(const v1::Term& term, int place) {
  check_text(term.label(), "a term's label");
  const std::string label =
      term.label().empty() ? "term " + std::to_string(place + 1) : term.label();
  if (!term.has_matrix() && !term.identity()) {
    throw InputError(label + " has no matrix, and is not the identity");
  }
  try {
    const Expression parsed(term.function());
  } catch (const InputError& error) {
    throw InputError(label + ": " + error.what());
  }
}

// All that can be known, and refused, before any entry comes.
v1::Problem describe_upload(const v1::ProblemHeader& header, const Limits& limits) {
  check_text(header.name(), "the problem's name");
  enforce(limits, &Limits::terms, header.terms().size(), "the number of terms");
  for (int place = 0; place < header.terms().size(); ++place)
    check_term(header.terms(place), place);
  if (header.has_domain() && !(header.domain().low() < header.domain().high())) {
    throw InputError("the domain's low end must be below its high end");
  }
  const Announced matrices = announced_matrices(header);
  check_matrices(matrices, limits);

  v1::Problem problem;
  const v1::MatrixHeader* first = nullptr;
  for (const v1::MatrixHeader* matrix : matrices) {
    if (matrix == nullptr) continue;
    if (first == nullptr) first = matrix;
    if (matrix->order() != first->order()) {
      const auto with_order = [](const v1::MatrixHeader& one) {
        return (one.label().empty() ? "a matrix" : one.label()) + " has order " +
               std::to_string(one.order());
      };
      throw InputError("the matrices differ in size: " + with_order(*first) + ", but " +
                       with_order(*matrix));
    }
    problem.set_is_complex(problem.is_complex() || matrix->is_complex());
    problem.set_entries(problem.entries() + matrix->entries());
  }
  if (first == nullptr) throw InputError("a problem needs a term with a matrix, to give its order");
  problem.set_order(first->order());
  *problem.mutable_header() = header;
  problem.DiscardUnknownFields();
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

ProblemUpload::ProblemUpload(Catalog& catalog, std::string owner, const std::atomic<bool>& stop)
    : catalog_(catalog), owner_(std::move(owner)), stop_(stop) {}

bool ProblemUpload::take(const Request& request) {
  require_one_header(request.has_header(), problem_ != nullptr);
  if (request.has_header()) begin(request.header());
  if (!intake_) return false;
  if (request.has_header()) return true;
  if (catalog_.facilities().settings.is_private) {
    intake_->add(request.chunk());
  } else {
    intake_->add_and_store(request.chunk(), problem_->file());
  }
  return true;
}

void ProblemUpload::begin(const v1::ProblemHeader& header) {
  Facilities& facilities = catalog_.facilities();
  check_request_id(header.request_id());
  v1::Problem description = describe_upload(header, facilities.settings.limits);
  problem_ = catalog_.find_uploaded(owner_, header.request_id());
  if (problem_) {
    problem_->touch();
    if (problem_->describe().header().SerializeAsString() !=
        description.header().SerializeAsString()) {
      throw InputError("the request id was used before, for another problem");
    }
    return;
  }

  catalog_.problems().check_room(owner_, facilities.settings.limits);
  if (!facilities.settings.is_private) {
    facilities.storage.disk().check_room(uploaded_bytes(announced_matrices(header)));
  }
  problem_ = std::make_shared<StoredProblem>(
      facilities, facilities.storage.new_identity("problem", owner_, header.request_id()),
      std::move(description));
  lease_.emplace(facilities.memory, 0, std::vector{&problem_->resident()}, "the problem", stop_);
  intake_.emplace(announced_matrices(problem_->describe().header()));
}

v1::Problem ProblemUpload::finish() {
  require_one_header(false, problem_ != nullptr);
  if (!intake_) return problem_->describe();
  SharedContext context(catalog_.facilities().processors, owner_, stop_);
  problem_->complete(*intake_, context);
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
    intake_->add_and_store(request.chunk(), preconditioner_->file());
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
  intake_.emplace(announced_matrices(preconditioner_->describe().header()), /*gather=*/false);
}

v1::Preconditioner PreconditionerUpload::finish() {
  if (!intake_) throw InputError("the call has no header");
  intake_->finish();
  Facilities& facilities = catalog_.facilities();
  SharedContext context(facilities.processors, owner_, stop_);
  const Engagement built(facilities, preconditioner_->problem(), preconditioner_.get(),
                         "the preconditioner", context,
                         [](const Model&, std::size_t) -> std::size_t { return 0; });
  preconditioner_->complete(built.statistics());
  catalog_.add(preconditioner_);
  log_stored(*preconditioner_, preconditioner_->describe().header().name());
  return preconditioner_->describe();
}

}  // namespace plmr::server
