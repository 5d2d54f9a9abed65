#include "server/rpc/service.h"

#include <string>
#include <utility>

#include "plmr/v1/eigensolver.grpc.pb.h"
#include "server/base/log.h"
#include "server/jobs/queries.h"
#include "server/jobs/usage.h"
#include "server/rpc/operator_reactor.h"
#include "server/rpc/reactors.h"
#include "server/store/uploads.h"

namespace plmr::server {
namespace {

using Call = grpc::CallbackServerContext;
using Unary = grpc::ServerUnaryReactor;
using Stop = std::atomic<bool>;

// ServerInfo.revision
constexpr int kRevision = 1;

void require_administrator(const User& user) {
  if (!user.administrator)
    throw Refusal(Fault::kNotPermitted, "this needs an administrator's token");
}

Whose listed(const User& user, const v1::ListRequest& request) {
  if (!request.all_owners()) return user.name;
  require_administrator(user);
  return std::nullopt;
}

// The jobs that a user may get and cancel.
Whose overseen(const User& user) { return user.administrator ? std::nullopt : Whose(user.name); }

class EigensolverService final : public v1::Eigensolver::CallbackService {
 public:
  EigensolverService(Gate& gate, Catalog& catalog, JobQueue& queue)
      : gate_(gate), catalog_(catalog), queue_(queue), workers_(catalog.facilities().workers) {}

  Unary* GetServerInfo(Call* call, const v1::GetServerInfoRequest* /*request*/,
                       v1::ServerInfo* info) override {
    return at_once(call, [&](const User& user) {
      const Facilities& facilities = catalog_.facilities();
      info->set_version(PLMR_SERVER_VERSION);
      info->set_revision(kRevision);
      info->set_administrator(user.administrator);
      info->set_threads(facilities.settings.threads);
      info->set_memory_bytes(facilities.memory.total());
      info->set_memory_used_bytes(facilities.memory.used());
      info->set_durable(!facilities.settings.state_dir.empty());
      for (const LimitFlag& flag : kLimitFlags) {
        (*info->mutable_limits())[flag.name] = facilities.settings.limits.*flag.value;
      }
    });
  }

  Unary* GetUsage(Call* call, const v1::GetUsageRequest* /*request*/,
                  v1::GetUsageResponse* response) override {
    return briefly(call, [this, response](const User& user, const Stop&) {
      require_administrator(user);
      *response = usage_by_owner(catalog_, queue_.jobs());
    });
  }

  grpc::ServerReadReactor<v1::UploadProblemRequest>* UploadProblem(Call* call,
                                                                   v1::Problem* problem) override {
    return new UploadReactor<ProblemUpload>(gate_, catalog_, *call, problem);
  }

  Unary* GetProblem(Call* call, const v1::IdRequest* request, v1::Problem* problem) override {
    return at_once(call, [&](const User& user) {
      *problem = catalog_.problems().find(user.name, request->id())->describe();
    });
  }

  Unary* ListProblems(Call* call, const v1::ListRequest* request,
                      v1::ListProblemsResponse* page) override {
    return at_once(call, [&](const User& user) {
      page->set_next_page_token(
          catalog_.problems().list(listed(user, *request), *request, page->mutable_problems()));
    });
  }

  Unary* DeleteProblem(Call* call, const v1::IdRequest* request,
                       v1::DeleteResponse* /*response*/) override {
    return briefly(call, [this, request](const User& user, const Stop&) {
      const auto problem = catalog_.problems().find(user.name, request->id());
      catalog_.remove(*problem);
      log(Level::kInfo, "deleted", {{"id", problem->id()}});
    });
  }

  Unary* MakePlan(Call* call, const v1::MakePlanRequest* request,
                  v1::MakePlanResponse* response) override {
    return query(call, request, response);
  }

  Unary* FindCuts(Call* call, const v1::FindCutsRequest* request,
                  v1::FindCutsResponse* response) override {
    return query(call, request, response);
  }

  Unary* CountBins(Call* call, const v1::CountBinsRequest* request,
                   v1::CountBinsResponse* response) override {
    return query(call, request, response);
  }

  Unary* MergeCertificates(Call* call, const v1::MergeCertificatesRequest* request,
                           v1::Certificate* response) override {
    return query(call, request, response);
  }

  Unary* Forecast(Call* call, const v1::JobSpec* request, v1::ForecastResponse* response) override {
    return query(call, request, response);
  }

  Unary* Solve(Call* call, const v1::SolveRequest* request, v1::SolveResponse* response) override {
    return query(call, request, response);
  }

  Unary* SubmitJob(Call* call, const v1::SubmitJobRequest* request, v1::Job* job) override {
    const auto submit = [this, request, job](const User& user, const Stop&) {
      *job = queue_.submit(user.name, *request)->describe();
    };
    return briefly(call, submit, Gate::Brings::kWork);
  }

  Unary* GetJob(Call* call, const v1::IdRequest* request, v1::Job* job) override {
    return at_once(call, [&](const User& user) {
      *job = queue_.jobs().find(overseen(user), request->id())->describe();
    });
  }

  Unary* ListJobs(Call* call, const v1::ListRequest* request, v1::ListJobsResponse* page) override {
    return at_once(call, [&](const User& user) {
      page->set_next_page_token(
          queue_.jobs().list(listed(user, *request), *request, page->mutable_jobs()));
    });
  }

  Unary* CancelJob(Call* call, const v1::IdRequest* request, v1::Job* description) override {
    return briefly(call, [this, request, description](const User& user, const Stop&) {
      const auto job = queue_.jobs().find(overseen(user), request->id());
      if (job->identity().owner != user.name && !job->finished()) {
        log(Level::kInfo, "cancelled by an administrator",
            {{"job", job->id()}, {"name", user.name}});
      }
      queue_.cancel(job);
      *description = job->describe();
    });
  }

  Unary* DeleteJob(Call* call, const v1::IdRequest* request,
                   v1::DeleteResponse* /*response*/) override {
    return briefly(call, [this, request](const User& user, const Stop&) {
      queue_.remove(queue_.jobs().find(user.name, request->id()));
    });
  }

  grpc::ServerWriteReactor<v1::EventBatch>* WatchJob(Call* call,
                                                     const v1::WatchJobRequest* request) override {
    return new StreamReactor<EventFeed>(gate_, workers_, *call, queue_.jobs(), *request);
  }

  grpc::ServerWriteReactor<v1::VectorChunk>* FetchVectors(
      Call* call, const v1::FetchVectorsRequest* request) override {
    return new StreamReactor<VectorFeed>(gate_, workers_, *call, queue_.jobs(), *request);
  }

  grpc::ServerBidiReactor<v1::OperatorReply, v1::OperatorRequest>* ServeOperators(
      Call* call) override {
    return new OperatorReactor(gate_, catalog_, *call);
  }

  grpc::ServerReadReactor<v1::UploadVectorsRequest>* UploadVectors(Call* call,
                                                                   v1::VectorSet* set) override {
    return new UploadReactor<VectorsUpload>(gate_, catalog_, *call, set);
  }

  Unary* ListVectorSets(Call* call, const v1::ListRequest* request,
                        v1::ListVectorSetsResponse* page) override {
    return at_once(call, [&](const User& user) {
      page->set_next_page_token(catalog_.vector_sets().list(listed(user, *request), *request,
                                                            page->mutable_vector_sets()));
    });
  }

  Unary* DeleteVectorSet(Call* call, const v1::IdRequest* request,
                         v1::DeleteResponse* /*response*/) override {
    return delete_from(catalog_.vector_sets(), call, request);
  }

  grpc::ServerReadReactor<v1::CreatePreconditionerRequest>* CreatePreconditioner(
      Call* call, v1::Preconditioner* preconditioner) override {
    return new UploadReactor<PreconditionerUpload>(gate_, catalog_, *call, preconditioner);
  }

  Unary* ListPreconditioners(Call* call, const v1::ListRequest* request,
                             v1::ListPreconditionersResponse* page) override {
    return at_once(call, [&](const User& user) {
      page->set_next_page_token(catalog_.preconditioners().list(listed(user, *request), *request,
                                                                page->mutable_preconditioners()));
    });
  }

  Unary* DeletePreconditioner(Call* call, const v1::IdRequest* request,
                              v1::DeleteResponse* /*response*/) override {
    return delete_from(catalog_.preconditioners(), call, request);
  }

 private:
  // For what only looks at memory.
  Unary* at_once(Call* call, const std::function<void(const User&)>& answer) {
    grpc::Status status;
    try {
      answer(gate_.authenticate(*call));
    } catch (const std::exception&) {
      status = current_status();
    }
    Unary* reactor = call->DefaultReactor();
    reactor->Finish(gate_.counted(status));
    return reactor;
  }

  // For what waits for the disk.
  Unary* briefly(Call* call, TaskReactor::Task task, Gate::Brings brings = Gate::Brings::kNothing) {
    return new TaskReactor(gate_, workers_, *call, Gate::Length::kShort, brings, std::move(task));
  }

  // For what computes.
  template <class Request, class Response>
  Unary* query(Call* call, const Request* request, Response* response) {
    return new TaskReactor(
        gate_, workers_, *call, Gate::Length::kLong, Gate::Brings::kWork,
        [this, request, response](const User& user, const Stop& stop) {
          *response = answer({catalog_, queue_.jobs(), user.name, stop}, *request);
        });
  }

  template <class Kind>
  Unary* delete_from(Registry<Kind>& registry, Call* call, const v1::IdRequest* request) {
    return briefly(call, [&registry, request](const User& user, const Stop&) {
      const auto entry = registry.find(user.name, request->id());
      registry.remove(*entry);
      log(Level::kInfo, "deleted", {{"id", entry->id()}});
    });
  }

  Gate& gate_;
  Catalog& catalog_;
  JobQueue& queue_;
  Workers& workers_;
};

}  // namespace

std::shared_ptr<grpc::Service> make_service(Gate& gate, Catalog& catalog, JobQueue& queue) {
  return std::make_shared<EigensolverService>(gate, catalog, queue);
}

}  // namespace plmr::server
