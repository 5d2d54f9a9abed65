#include "server/store/facilities.h"

#include <iterator>
#include <sstream>

namespace plmr::server {

Facilities::Facilities(const Settings& chosen, const std::filesystem::path& folder)
    : settings(chosen),
      storage(folder, chosen.limits, !chosen.state_dir.empty()),
      memory(chosen.memory),
      processors(chosen.threads) {
  FactorSite& site = factor_offer.site;
  const bool in_state_folder = settings.scratch_dir.empty() && !settings.state_dir.empty();
  site.scratch = in_state_folder ? storage.disk().folder().string() : settings.scratch_dir;
  site.helper = settings.mpi_helper;
  if (!settings.is_private || !settings.mpi_launcher.empty()) {
    std::istringstream words(settings.mpi_launcher);
    site.launcher.assign(std::istream_iterator<std::string>(words), {});
  }
  factor_offer.claim_disk = [this, in_state_folder](std::uint64_t bytes) {
    return storage.disk().claim(bytes, in_state_folder);
  };
}

}  // namespace plmr::server
