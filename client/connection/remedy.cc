#include "client/connection/remedy.h"

namespace plmr::client {

std::string with_remedy(const std::string& message, v1::Remedy remedy) {
  // The server names its own flag of that name, where its whole budget is the limit.
  const bool named = message.find("--memory") != std::string::npos;
  std::string more = message + (named ? "; raise that" : "; allow more with --memory");
  switch (remedy) {
    case v1::REMEDY_MORE_MEMORY:
      return more;
    case v1::REMEDY_PROBABLE_EVIDENCE:
      return more + ", or use --evidence probable, which factors nothing";
    case v1::REMEDY_FACTOR_ON_DISK:
      return more + ", or keep the factor in files with --factor disk";
    case v1::REMEDY_SKIP_COUNTS:
      return more + ", or do without a certificate: --preconditioner incomplete --no-certify";
    case v1::REMEDY_SMALLER_SUBSPACE:
      return more + ", or lower --block, --group, --window or --depth";
    default:
      return message;
  }
}

}  // namespace plmr::client
