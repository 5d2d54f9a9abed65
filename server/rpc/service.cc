#include "server/rpc/service.h"

#include <string>
#include <utility>

#include "plmr/v1/eigensolver.grpc.pb.h"
#include "server/base/log.h"
#include "server/jobs/run.h"
#include "server/rpc/reactors.h"
#include "server/store/uploads.h"

namespace plmr::server {
namespace {

using Call = grpc::CallbackServerContext;
using Unary = grpc::ServerUnaryReactor;
using Owner = std::string;
using Stop = std::atomic<bool>;

class EigensolverService final : public v1::Eigensolver::CallbackService {
 public:
  EigensolverService(Gate& gate, Catalog& catalog, JobQueue& queue)
      : gate_(gate), catalog_(catalog), queue_(queue), workers_(catalog.facilities().workers) {}

  Unary* GetServerInfo(Call* call, const v1::GetServerInfoRequest* /*request*/,
                       v1::ServerInfo* info) override {
    return at_once(call, [&](const Owner&) {
      const Facilities& facilities = catalog_.facilities();
      info->set_version(PLMR_SERVER_VERSION);
      info->set_threads(facilities.settings.threads);
      info->set_memory_bytes(facilities.memory.total());
      info->set_memory_used_bytes(facilities.memory.used());
      info->set_durable(!facilities.settings.state_dir.empty());
      for (const LimitFlag& flag : kLimitFlags) {
        (*info->mutable_limits())[flag.name] = facilities.settings.limits.*flag.value;
      }
    });
  }

  grpc::ServerReadReactor<v1::UploadProblemRequest>* UploadProblem(Call* call,
                                                                   v1::Problem* problem) override {
    return new UploadReactor<ProblemUpload>(gate_, catalog_, *call, problem);
  }

  Unary* GetProblem(Call* call, const v1::IdRequest* request, v1::Problem* problem) override {
    return at_once(call, [&](const Owner& owner) {
      *problem = catalog_.problems().find(owner, request->id())->describe();
    });
  }

  Unary* ListProblems(Call* call, const v1::ListRequest* request,
                      v1::ListProblemsResponse* page) override {
    return at_once(call, [&](const Owner& owner) {
      page->set_next_page_token(
          catalog_.problems().list(owner, *request, page->mutable_problems()));
    });
  }

  Unary* DeleteProblem(Call* call, const v1::IdRequest* request,
                       v1::DeleteResponse* /*response*/) override {
    return briefly(call, [this, request](const Owner& owner, const Stop&) {
      const auto problem = catalog_.problems().find(owner, request->id());
      catalog_.remove(*problem);
      log(Level::kInfo, "deleted", {{"id", problem->id()}});
    });
  }

  Unary* MakePlan(Call* call, const v1::MakePlanRequest* request,
                  v1::MakePlanResponse* response) override {
    return at_length(call, [this, request, response](const Owner& owner, const Stop& stop) {
      *response = run_plan(catalog_, owner, *request, stop);
    });
  }

  Unary* FindCuts(Call* call, const v1::FindCutsRequest* request,
                  v1::FindCutsResponse* response) override {
    return at_length(call, [this, request, response](const Owner& owner, const Stop& stop) {
      *response = run_cuts(catalog_, owner, *request, stop);
    });
  }

  Unary* SubmitJob(Call* call, const v1::SubmitJobRequest* request, v1::Job* job) override {
    const auto submit = [this, request, job](const Owner& owner, const Stop&) {
      *job = queue_.submit(owner, *request)->describe();
    };
    return briefly(call, submit, Gate::Brings::kWork);
  }

  Unary* GetJob(Call* call, const v1::IdRequest* request, v1::Job* job) override {
    return at_once(call, [&](const Owner& owner) {
      *job = queue_.jobs().find(owner, request->id())->describe();
    });
  }

  Unary* ListJobs(Call* call, const v1::ListRequest* request, v1::ListJobsResponse* page) override {
    return at_once(call, [&](const Owner& owner) {
      page->set_next_page_token(queue_.jobs().list(owner, *request, page->mutable_jobs()));
    });
  }

  Unary* CancelJob(Call* call, const v1::IdRequest* request, v1::Job* description) override {
    return briefly(call, [this, request, description](const Owner& owner, const Stop&) {
      const auto job = queue_.jobs().find(owner, request->id());
      queue_.cancel(job);
      *description = job->describe();
    });
  }

  Unary* DeleteJob(Call* call, const v1::IdRequest* request,
                   v1::DeleteResponse* /*response*/) override {
    return briefly(call, [this, request](const Owner& owner, const Stop&) {
      queue_.remove(queue_.jobs().find(owner, request->id()));
    });
  }

  grpc::ServerWriteReactor<v1::EventBatch>* WatchJob(Call* call,
                                                     const v1::WatchJobRequest* request) override {
    return new StreamReactor<EventSource>(gate_, workers_, *call, queue_.jobs(), *request);
  }

  grpc::ServerWriteReactor<v1::VectorChunk>* FetchVectors(
      Call* call, const v1::FetchVectorsRequest* request) override {
    return new StreamReactor<VectorSource>(gate_, workers_, *call, queue_.jobs(), *request);
  }

  grpc::ServerReadReactor<v1::UploadVectorsRequest>* UploadVectors(Call* call,
                                                                   v1::VectorSet* set) override {
    return new UploadReactor<VectorsUpload>(gate_, catalog_, *call, set);
  }

  Unary* ListVectorSets(Call* call, const v1::ListRequest* request,
                        v1::ListVectorSetsResponse* page) override {
    return at_once(call, [&](const Owner& owner) {
      page->set_next_page_token(
          catalog_.vector_sets().list(owner, *request, page->mutable_vector_sets()));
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
    return at_once(call, [&](const Owner& owner) {
      page->set_next_page_token(
          catalog_.preconditioners().list(owner, *request, page->mutable_preconditioners()));
    });
  }

  Unary* DeletePreconditioner(Call* call, const v1::IdRequest* request,
                              v1::DeleteResponse* /*response*/) override {
    return delete_from(catalog_.preconditioners(), call, request);
  }

 private:
  // For what only looks at memory.
  Unary* at_once(Call* call, const std::function<void(const Owner&)>& answer) {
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
  Unary* at_length(Call* call, TaskReactor::Task task) {
    return new TaskReactor(gate_, workers_, *call, Gate::Length::kLong, Gate::Brings::kWork,
                           std::move(task));
  }

  template <class Kind>
  Unary* delete_from(Registry<Kind>& registry, Call* call, const v1::IdRequest* request) {
    return briefly(call, [&registry, request](const Owner& owner, const Stop&) {
      const auto entry = registry.find(owner, request->id());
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
