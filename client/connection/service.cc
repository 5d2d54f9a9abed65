#include "client/connection/service.h"

#include <fmt/core.h>

#include <random>

#include "client/connection/channel.h"
#include "client/failure.h"
#include "client/output/console.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

v1::IdRequest id_request(const std::string& id) {
  v1::IdRequest request;
  request.set_id(valid_utf8(id));
  return request;
}

template <class Page, class Item>
std::vector<Item> all_pages(Channel& channel,
                            grpc::Status (Channel::Stub::*method)(grpc::ClientContext*,
                                                                  const v1::ListRequest&, Page*),
                            const google::protobuf::RepeatedPtrField<Item>& (Page::*items)() const,
                            bool all_owners = false) {
  std::vector<Item> all;
  v1::ListRequest request;
  request.set_all_owners(all_owners);
  do {
    const Page page = channel.ask(method, request);
    all.insert(all.end(), (page.*items)().begin(), (page.*items)().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return all;
}

// For calls that take as long as their work.
template <class Request, class Response>
Response compute(Channel& channel,
                 grpc::Status (Channel::Stub::*method)(grpc::ClientContext*, const Request&,
                                                       Response*),
                 const Request& request, double time_limit_seconds) {
  Response response;
  channel.call([&](Channel::Stub& stub, grpc::ClientContext& context) {
    if (time_limit_seconds > 0) Channel::set_deadline(context, time_limit_seconds);
    grpc::Status status = (stub.*method)(&context, request, &response);
    if (status.error_code() == grpc::DEADLINE_EXCEEDED) {
      throw Failure(ExitStatus::kShort,
                    fmt::format("the time limit of {:g} s has passed", time_limit_seconds));
    }
    return status;
  });
  return response;
}

}  // namespace

Service::Service(const Endpoint& endpoint) : channel_(std::make_unique<Channel>(endpoint)) {}

Service::~Service() = default;

v1::ServerInfo Service::server_info() { return channel_->server_info(); }

bool Service::has_current_protocol() { return channel_->server_info().revision() >= 1; }

void Service::require_current_protocol(std::string_view what) {
  if (has_current_protocol()) return;
  throw CouldNotRun(fmt::format("the server, of version {}, is too old for {}",
                                channel_->server_info().version(), what));
}

v1::Problem Service::get_problem(const std::string& id) {
  return channel_->ask(&Channel::Stub::GetProblem, id_request(id));
}

std::vector<v1::Problem> Service::list_problems(bool all_owners) {
  return all_pages(*channel_, &Channel::Stub::ListProblems, &v1::ListProblemsResponse::problems,
                   all_owners);
}

std::vector<v1::Preconditioner> Service::list_preconditioners() {
  return all_pages(*channel_, &Channel::Stub::ListPreconditioners,
                   &v1::ListPreconditionersResponse::preconditioners);
}

std::vector<v1::Job> Service::list_jobs(bool all_owners) {
  return all_pages(*channel_, &Channel::Stub::ListJobs, &v1::ListJobsResponse::jobs, all_owners);
}

v1::GetUsageResponse Service::usage() { return channel_->ask(&Channel::Stub::GetUsage, {}); }

void Service::remove(const std::string& id) {
  for (const auto& [kind, method] :
       {std::pair("problem", &Channel::Stub::DeleteProblem),
        std::pair("job", &Channel::Stub::DeleteJob),
        std::pair("preconditioner", &Channel::Stub::DeletePreconditioner),
        std::pair("vectors", &Channel::Stub::DeleteVectorSet)}) {
    if (is_id_of(kind, id)) {
      channel_->ask(method, id_request(id));
      return;
    }
  }
  throw BadInput(fmt::format("\"{}\" is not the id of a problem, a job or a preconditioner", id));
}

void Service::discard(const std::string& id) {
  try {
    remove(id);
  } catch (const Failure& failure) {
    tell(fmt::format("{} is left on the server: {}", id, failure.what()));
  }
}

v1::MakePlanResponse Service::make_plan(const v1::MakePlanRequest& request,
                                        double time_limit_seconds) {
  return compute(*channel_, &Channel::Stub::MakePlan, request, time_limit_seconds);
}

v1::CountBinsResponse Service::count_bins(const v1::CountBinsRequest& request,
                                          double time_limit_seconds) {
  return compute(*channel_, &Channel::Stub::CountBins, request, time_limit_seconds);
}

v1::ForecastResponse Service::forecast(const v1::JobSpec& spec) {
  return compute(*channel_, &Channel::Stub::Forecast, spec, spec.time_limit_seconds());
}

v1::Job Service::submit_job(const v1::JobSpec& spec) {
  v1::SubmitJobRequest request;
  *request.mutable_spec() = spec;
  request.set_request_id(new_request_id());
  return channel_->ask(&Channel::Stub::SubmitJob, request);
}

v1::Job Service::get_job(const std::string& id) {
  return channel_->ask(&Channel::Stub::GetJob, id_request(id));
}

v1::Job Service::cancel_job(const std::string& id) {
  return channel_->ask(&Channel::Stub::CancelJob, id_request(id));
}

std::string Service::new_request_id() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random());
}

}  // namespace plmr::client
