#include "client/connection/service.h"

#include <fmt/core.h>

#include <random>

#include "client/connection/channel.h"
#include "client/failure.h"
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
                            const google::protobuf::RepeatedPtrField<Item>& (Page::*items)()
                                const) {
  std::vector<Item> all;
  v1::ListRequest request;
  do {
    const Page page = channel.ask(method, request);
    all.insert(all.end(), (page.*items)().begin(), (page.*items)().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return all;
}

}  // namespace

Service::Service(const Endpoint& endpoint) : channel_(std::make_unique<Channel>(endpoint)) {}

Service::~Service() = default;

v1::ServerInfo Service::server_info() { return channel_->ask(&Channel::Stub::GetServerInfo, {}); }

v1::Problem Service::get_problem(const std::string& id) {
  return channel_->ask(&Channel::Stub::GetProblem, id_request(id));
}

std::vector<v1::Problem> Service::list_problems() {
  return all_pages(*channel_, &Channel::Stub::ListProblems, &v1::ListProblemsResponse::problems);
}

std::vector<v1::Preconditioner> Service::list_preconditioners() {
  return all_pages(*channel_, &Channel::Stub::ListPreconditioners,
                   &v1::ListPreconditionersResponse::preconditioners);
}

std::vector<v1::Job> Service::list_jobs() {
  return all_pages(*channel_, &Channel::Stub::ListJobs, &v1::ListJobsResponse::jobs);
}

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

v1::MakePlanResponse Service::make_plan(const v1::MakePlanRequest& request,
                                        double time_limit_seconds) {
  v1::MakePlanResponse response;
  channel_->call([&](Channel::Stub& stub, grpc::ClientContext& context) {
    if (time_limit_seconds > 0) Channel::set_deadline(context, time_limit_seconds);
    grpc::Status status = stub.MakePlan(&context, request, &response);
    if (status.error_code() == grpc::DEADLINE_EXCEEDED) {
      throw Failure(ExitStatus::kShort,
                    fmt::format("the time limit of {:g} s has passed", time_limit_seconds));
    }
    return status;
  });
  return response;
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
