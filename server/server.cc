#include "server/server.h"

#include <malloc.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <optional>
#include <thread>

#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/text.h"
#include "server/rpc/listener.h"
#include "server/rpc/metrics.h"
#include "server/rpc/service.h"

namespace plmr::server {
namespace {

// What is old is deleted ten times in the time that things are kept, and at least this often.
constexpr double kTidyingsPerKeepTime = 10;
constexpr double kLongestTidyingPause = 10;

// Past the second in which a job must stop.
constexpr int kStoppingTicks = 60;
constexpr std::chrono::milliseconds kStoppingTick(20);

}  // namespace

struct Server::Parts {
  Parts(const Settings& settings, const std::filesystem::path& folder)
      : facilities(settings, folder),
        gate(facilities.settings, facilities.totals),
        catalog(facilities),
        queue(catalog),
        service(make_service(gate, catalog, queue)) {}
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  ~Parts() {
    listener.reset();
    facilities.workers.wait();
    facilities.storage.set_erasing(false);
  }

  void recover() {
    Recovered recovered;
    for (const Record& record : facilities.storage.recover()) {
      const std::string& id = record.identity.id;
      auto entry = id.starts_with("job-") ? queue.recover(record, recovered)
                                          : catalog.recover(record, recovered);
      if (!entry) log(Level::kError, "skipped a record that cannot be used", {{"id", id}});
      recovered[id] = std::move(entry);
    }
    facilities.storage.set_erasing(true);
  }

  void tidy() {
    try {
      if (const double keep = facilities.settings.keep_seconds; keep > 0) {
        queue.expire(wall_time() - keep);
        catalog.expire(wall_time() - keep);
      }
    } catch (const std::exception& error) {
      log(Level::kWarning, "cannot expire old results", {{"cause", error.what()}});
    }
    // The allocator would keep what finished jobs have freed.
    if (queue.counts().running == 0) malloc_trim(0);
    tidying = false;
  }

  Facilities facilities;
  Gate gate;
  Catalog catalog;
  JobQueue queue;
  std::shared_ptr<grpc::Service> service;
  std::unique_ptr<MetricsEndpoint> metrics;
  std::unique_ptr<Listener> listener;
  double last_tidying = wall_time();
  std::atomic<bool> tidying = false;
};

Server::Server(const Settings& settings, const std::filesystem::path& folder)
    : parts_(std::make_unique<Parts>(settings, folder)) {
  Parts& parts = *parts_;
  parts.recover();
  if (!settings.metrics_listen.empty()) {
    parts.metrics = std::make_unique<MetricsEndpoint>(settings.metrics_listen, parts.gate,
                                                      parts.catalog, parts.queue);
  }
  parts.listener = std::make_unique<Listener>(settings, parts.gate, *parts.service);
  log(Level::kInfo, "listening",
      {{"address", address()},
       {"metrics", parts.metrics ? parts.metrics->address() : ""},
       {"threads", std::to_string(settings.threads)},
       {"memory", size_text(settings.memory)},
       {"state", settings.state_dir}});
  parts.queue.open();
}

Server::~Server() {
  Parts& parts = *parts_;
  drain();
  parts.queue.stop_all();
  for (int i = 0; i < kStoppingTicks && parts.queue.counts().running > 0; ++i) {
    std::this_thread::sleep_for(kStoppingTick);
    parts.queue.tick();
  }
  parts.queue.dismiss_readers();
  parts.listener->shut_down();
}

const std::string& Server::address() const { return parts_->listener->address(); }

void Server::tick() {
  Parts& parts = *parts_;
  parts.queue.tick();
  const Settings& settings = parts.facilities.settings;
  if (settings.is_private) return;  // its client may be suspended, and it keeps nothing anyway
  parts.gate.expire_idle_calls();
  const double period =
      settings.keep_seconds > 0
          ? std::min(kLongestTidyingPause, settings.keep_seconds / kTidyingsPerKeepTime)
          : kLongestTidyingPause;
  if (wall_time() - parts.last_tidying < period || parts.tidying.exchange(true)) return;
  parts.last_tidying = wall_time();
  parts.facilities.workers.run([&parts] { parts.tidy(); });
}

void Server::reload() {
  const auto attempt = [](const std::string& file, const auto& read) {
    if (file.empty()) return;
    try {
      read();
      log(Level::kInfo, "reloaded", {{"file", file}});
    } catch (const std::exception& error) {
      log(Level::kError, "cannot reload, so the old content stays in use",
          {{"file", file}, {"cause", error.what()}});
    }
  };
  const Settings& settings = parts_->facilities.settings;
  attempt(settings.tokens, [&] { parts_->gate.reload(); });
  attempt(settings.tls_certificate, [&] { parts_->listener->reload_certificate(); });
}

void Server::drain() {
  parts_->listener->report_not_serving();
  parts_->gate.drain();
  parts_->queue.close();
}

bool Server::idle() const {
  return parts_->queue.counts().running == 0 && parts_->gate.open_calls() == 0;
}

}  // namespace plmr::server
