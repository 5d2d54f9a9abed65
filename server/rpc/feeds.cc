#include "server/rpc/feeds.h"

#include <utility>

#include "server/base/refusal.h"

namespace plmr::server {

EventFeed::EventFeed(const Registry<Job>& jobs, const std::string& owner, const Request& request,
                     std::function<void()> wake)
    : job_(jobs.find(owner, request.job_id())),
      subscription_(*job_, std::move(wake)),
      cursor_{.sequence = request.after_sequence()} {
  const v1::Job now = job_->describe();
  if (cursor_.sequence > now.last_sequence()) {
    const std::string& cause = now.outcome().message();
    throw Refusal(Fault::kOutOfRange, "the job has only " + std::to_string(now.last_sequence()) +
                                          " events" + (cause.empty() ? "" : ": " + cause));
  }
  past_outcome_ = now.has_outcome() && cursor_.sequence == now.last_sequence();
}

Flow EventFeed::next(Message& message) {
  if (past_outcome_) return Flow::kEnd;
  message = job_->read(cursor_);
  if (message.events().empty()) return Flow::kWait;
  return message.events().rbegin()->has_outcome() ? Flow::kLast : Flow::kMore;
}

VectorFeed::VectorFeed(const Registry<Job>& jobs, const std::string& owner, const Request& request,
                       const std::function<void()>& /*wake*/)
    : job_(jobs.find(owner, request.job_id())), request_(request) {
  if (!job_->spec().options().vectors()) {
    throw Refusal(Fault::kNotReady, job_->id() + " was not asked to keep its vectors");
  }
  sent_ = job_->answer_sent(request.point());
  for (const Index index : request.indices()) {
    if (!sent_.indices.contains(index)) {
      throw Refusal(Fault::kNotFound, job_->id() + " has no eigenpair " + std::to_string(index));
    }
  }
  advance();
}

Flow VectorFeed::next(Message& message) {
  if (!index_) return Flow::kEnd;
  const VectorFile& file = job_->vectors();
  message.set_index(*index_);
  message.set_offset(static_cast<Index>(piece_ * VectorFile::kPieceBytes / file.entry_bytes()));
  message.mutable_data()->resize(file.piece_bytes(piece_));
  file.read_piece(sent_.offset + *index_, piece_, *message.mutable_data());
  if (++piece_ == file.pieces()) advance();
  return index_ ? Flow::kMore : Flow::kLast;
}

void VectorFeed::advance() {
  piece_ = 0;
  if (request_.indices().empty()) {
    index_ = sent_.indices.first_from(index_ ? *index_ + 1 : 0);
  } else if (requested_ < request_.indices().size()) {
    index_ = request_.indices(requested_++);
  } else {
    index_.reset();
  }
}

}  // namespace plmr::server
