#pragma once

#include <memory>
#include <string>

namespace grpc {
class ServerCredentials;
}

namespace plmr::server {

// The server's TLS certificate and key, which can be replaced while it listens.
class Certificates {
 public:
  // Both throw InputError if a file is unreadable or the key does not suit the certificate. After a
  // reload that succeeds, new connections get the new pair.
  Certificates(std::string chain_path, std::string key_path);
  void reload();

  // For one listening port. They refer to this object.
  std::shared_ptr<grpc::ServerCredentials> credentials();

  struct Current;

 private:
  std::string chain_path_;
  std::string key_path_;
  std::shared_ptr<Current> current_;
};

}  // namespace plmr::server
