#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/connection/endpoint.h"
#include "client/connection/id.h"
#include "client/formats/read.h"
#include "plmr/v1/eigensolver.pb.h"

namespace plmr::client {

class Channel;

// The server's calls, with chunks, pages and broken connections taken care of. Every method throws
// Failure.
class Service {
 public:
  // Called about ten times a second while a stream is open. It may make calls, or throw.
  using Tick = std::function<void()>;

  explicit Service(const Endpoint& endpoint);
  ~Service();

  v1::ServerInfo server_info();

  // Whether the server knows more of the protocol than release 0.1 did, which would silently
  // ignore the rest. The second throws, naming `what` needs it.
  bool has_current_protocol();
  void require_current_protocol(std::string_view what);

  v1::Problem get_problem(const std::string& id);
  std::vector<v1::Problem> list_problems(bool all_owners);
  std::vector<v1::Preconditioner> list_preconditioners();
  std::vector<v1::Job> list_jobs(bool all_owners);
  v1::GetUsageResponse usage();

  // Deletes whatever the id names.
  void remove(const std::string& id);

  // The same for what is no longer needed: a failure is only mentioned.
  void discard(const std::string& id);

  // A time limit of zero is none.
  v1::MakePlanResponse make_plan(const v1::MakePlanRequest& request, double time_limit_seconds);
  v1::CountBinsResponse count_bins(const v1::CountBinsRequest& request, double time_limit_seconds);
  v1::ForecastResponse forecast(const v1::JobSpec& spec);

  v1::Job submit_job(const v1::JobSpec& spec);
  v1::Job get_job(const std::string& id);
  v1::Job cancel_job(const std::string& id);

  // With `reuse`, the server keeps one copy however often the same problem is sent.
  v1::Problem upload_problem(const formats::Problem& problem,
                             std::span<const std::int32_t> fixed_rows, bool reuse);
  v1::VectorSet upload_vectors(const formats::DenseBlock& vectors, const std::string& label);

  // `approximation` may be null.
  v1::Preconditioner create_preconditioner(v1::PreconditionerHeader header,
                                           const formats::Matrix* approximation,
                                           const std::string& label);

  // Hands over each event of the job once, in order, up to its outcome.
  void watch_job(const std::string& id, const std::function<void(const v1::Event&)>& on_event,
                 const Tick& tick);

  // Hands over each of these vectors once, in order. `point` is zero unless the job is a sweep.
  void fetch_vectors(const v1::Job& job, std::int64_t point,
                     const std::vector<std::int64_t>& indices,
                     const std::function<void(std::span<const double>)>& on_vector,
                     const Tick& tick);

 private:
  static std::string new_request_id();

  std::unique_ptr<Channel> channel_;
};

}  // namespace plmr::client
