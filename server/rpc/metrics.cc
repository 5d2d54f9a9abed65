#include "server/rpc/metrics.h"

#include <prometheus/collectable.h>
#include <prometheus/exposer.h>
#include <prometheus/metric_family.h>

#include <array>
#include <stdexcept>
#include <vector>

#include "server/rpc/address.h"

namespace plmr::server {
namespace {

constexpr std::array<const char*, 17> kStatusNames = {
    "OK",        "CANCELLED",      "UNKNOWN",           "INVALID_ARGUMENT",   "DEADLINE_EXCEEDED",
    "NOT_FOUND", "ALREADY_EXISTS", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION",
    "ABORTED",   "OUT_OF_RANGE",   "UNIMPLEMENTED",     "INTERNAL",           "UNAVAILABLE",
    "DATA_LOSS", "UNAUTHENTICATED"};

class Families {
 public:
  // By Prometheus's convention, a name that ends in _total is a counter's.
  Families& begin(const std::string& name, const std::string& help) {
    families_.push_back(
        {name,
         help,
         name.ends_with("_total") ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge,
         {}});
    return *this;
  }

  Families& add(std::uint64_t amount, const std::string& label = "",
                const std::string& value = "") {
    prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
    if (!label.empty()) metric.label.push_back({label, value});
    metric.counter.value = metric.gauge.value = static_cast<double>(amount);
    return *this;
  }

  std::vector<prometheus::MetricFamily> take() { return std::move(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

class ServerCollector : public prometheus::Collectable {
 public:
  ServerCollector(const Gate& gate, Catalog& catalog, const JobQueue& queue)
      : gate_(gate), catalog_(catalog), queue_(queue) {}

  std::vector<prometheus::MetricFamily> Collect() const override {
    Facilities& facilities = catalog_.facilities();
    const Totals& totals = facilities.totals;
    const JobQueue::Counts counts = queue_.counts();
    Families out;
    out.begin("plmr_jobs", "Unfinished jobs")
        .add(counts.queued, "state", "queued")
        .add(counts.running, "state", "running");
    out.begin("plmr_stored", "What clients have stored")
        .add(catalog_.problems().size(), "kind", "problem")
        .add(catalog_.vector_sets().size(), "kind", "vector_set")
        .add(catalog_.preconditioners().size(), "kind", "preconditioner")
        .add(queue_.jobs().size(), "kind", "job");
    out.begin("plmr_open_calls", "Streams and other calls in flight").add(gate_.open_calls());
    out.begin("plmr_memory_budget_bytes", "The memory budget").add(facilities.memory.total());
    out.begin("plmr_memory_used_bytes", "Its part that is taken").add(facilities.memory.used());
    out.begin("plmr_disk_used_bytes", "Uploads, events, vectors and factors on disk")
        .add(facilities.storage.disk().used());
    out.begin("plmr_eigenpairs_total", "Eigenpairs delivered").add(totals.eigenpairs);
    out.begin("plmr_factorizations_total", "Exact factorizations of finished jobs")
        .add(totals.factorizations);
    out.begin("plmr_jobs_finished_total", "Finished jobs");
    for (int verdict = v1::VERDICT_SUCCEEDED; verdict <= v1::Verdict_MAX; ++verdict) {
      out.add(totals.jobs_by_verdict.at(verdict), "verdict", v1::Verdict_Name(verdict));
    }
    out.begin("plmr_calls_total", "Finished calls");
    for (std::size_t code = 0; code < kStatusNames.size(); ++code) {
      out.add(totals.calls_by_status.at(code), "status", kStatusNames.at(code));
    }
    return out.take();
  }

 private:
  const Gate& gate_;
  Catalog& catalog_;
  const JobQueue& queue_;
};

}  // namespace

struct MetricsEndpoint::Parts {
  explicit Parts(const std::string& address) : exposer(address, /*num_threads=*/2) {}

  std::shared_ptr<prometheus::Collectable> collector;
  prometheus::Exposer exposer;
};

MetricsEndpoint::MetricsEndpoint(const std::string& address, const Gate& gate, Catalog& catalog,
                                 const JobQueue& queue) {
  const Address wanted(address);
  try {
    parts_ = std::make_unique<Parts>(wanted.text());
  } catch (const std::exception&) {
    throw std::runtime_error("cannot serve metrics on " + address +
                             ": it is in use, or not a TCP address of this machine");
  }
  parts_->collector = std::make_shared<ServerCollector>(gate, catalog, queue);
  parts_->exposer.RegisterCollectable(parts_->collector);
  address_ = wanted.with_port(parts_->exposer.GetListeningPorts().front()).text();
}

MetricsEndpoint::~MetricsEndpoint() = default;

}  // namespace plmr::server
