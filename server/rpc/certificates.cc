#include "server/rpc/certificates.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#if __has_include(<grpc/credentials.h>)
#include <grpc/credentials.h>
#endif

#include <fstream>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "core/error.h"

namespace plmr::server {

struct Certificates::Current {
  std::mutex mutex;  // guards all below
  std::string chain;
  std::string key;
  bool fetched = false;
};

namespace {

std::string read_text(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

// OpenSSL would ask the terminal.
int no_password(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; }

// The first certificate, or null unless all of them are whole.
std::shared_ptr<X509> read_chain(const std::string& text) {
  const std::shared_ptr<BIO> input(BIO_new_mem_buf(text.c_str(), -1), BIO_free);
  std::shared_ptr<X509> first;
  ERR_clear_error();
  while (X509* next = PEM_read_bio_X509(input.get(), nullptr, no_password, nullptr)) {
    const std::shared_ptr<X509> owned(next, X509_free);
    if (!first) first = owned;
  }
  return ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE ? first : nullptr;
}

std::shared_ptr<EVP_PKEY> read_key(const std::string& text) {
  const std::shared_ptr<BIO> input(BIO_new_mem_buf(text.c_str(), -1), BIO_free);
  return {PEM_read_bio_PrivateKey(input.get(), nullptr, no_password, nullptr), EVP_PKEY_free};
}

// gRPC calls this before each handshake.
grpc_ssl_certificate_config_reload_status fetch(void* data,
                                                grpc_ssl_server_certificate_config** config) {
  Certificates::Current& current = *static_cast<Certificates::Current*>(data);
  const std::lock_guard lock(current.mutex);
  if (std::exchange(current.fetched, true)) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
  const grpc_ssl_pem_key_cert_pair pair = {current.key.c_str(), current.chain.c_str()};
  // It insists on authorities, though no client is asked for a certificate.
  *config = grpc_ssl_server_certificate_config_create(current.chain.c_str(), &pair, 1);
  return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
}

// Only gRPC's C interface can replace a certificate on request. The C++ base class is abstract in
// older releases, and in newer ones takes the C credentials itself.
template <class Base = grpc::ServerCredentials>
class FetchedCredentials final : public Base {
 public:
  explicit FetchedCredentials(Certificates::Current& current) requires std::is_abstract_v<Base>
      : current_(current) {}
  explicit FetchedCredentials(Certificates::Current& current) requires(!std::is_abstract_v<Base>)
      : Base(nullptr), current_(current) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {
    throw std::logic_error("tokens are checked by the gate");
  }

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(
            GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE, fetch, &current_));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  Certificates::Current& current_;
};

}  // namespace

Certificates::Certificates(std::string chain_path, std::string key_path)
    : chain_path_(std::move(chain_path)),
      key_path_(std::move(key_path)),
      current_(std::make_shared<Current>()) {
  reload();
}

void Certificates::reload() {
  std::string chain = read_text(chain_path_);
  std::string key = read_text(key_path_);
  const std::shared_ptr<X509> certificate = read_chain(chain);
  const std::shared_ptr<EVP_PKEY> secret = read_key(key);
  const bool suits =
      certificate && secret && X509_check_private_key(certificate.get(), secret.get()) == 1;
  ERR_clear_error();
  if (!certificate) throw InputError(chain_path_ + " cannot be read, or is not in PEM form");
  if (!secret) {
    throw InputError(key_path_ + " cannot be read, is not in PEM form, or needs a password");
  }
  if (!suits) {
    throw InputError("the key in " + key_path_ + " does not suit the certificate in " +
                     chain_path_);
  }
  const std::lock_guard lock(current_->mutex);
  current_->chain = std::move(chain);
  current_->key = std::move(key);
  current_->fetched = false;
}

std::shared_ptr<grpc::ServerCredentials> Certificates::credentials() {
  return std::make_shared<FetchedCredentials<>>(*current_);
}

}  // namespace plmr::server
