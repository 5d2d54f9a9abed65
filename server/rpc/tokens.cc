#include "server/rpc/tokens.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <iterator>
#include <sstream>

#include "core/error.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

// Of its digest, which names the owner of a token that has no name.
constexpr std::size_t kNamingBytes = 8;

}  // namespace

Tokens::Tokens(std::istream& lines, const std::string& label) {
  std::string line;
  for (int number = 1; std::getline(lines, line); ++number) {
    if (line.starts_with(kByteOrderMark)) line.erase(0, kByteOrderMark.size());
    std::istringstream stream(line);
    const std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
    if (words.empty() || words.front().starts_with('#')) continue;

    const std::string place = label + ":" + std::to_string(number) + ": ";
    if (words.size() > 2) throw InputError(place + "expected NAME TOKEN, or a token alone");
    const std::string& token = words.back();
    if (!std::ranges::all_of(token, [](char letter) { return letter > ' ' && letter <= '~'; })) {
      throw InputError(place + "a token must be printable ASCII");
    }
    const Digest digest = digest_of(token);
    const std::string name =
        words.size() == 2
            ? words.front()
            : "token-" + hexadecimal(std::string(digest.begin(), digest.begin() + kNamingBytes));
    for (const Holder& holder : holders_) {
      if (holder.digest == digest) throw InputError(place + "this token is listed twice");
      if (holder.name == name) throw InputError(place + "this name is listed twice");
    }
    holders_.push_back({name, digest});
  }
  if (holders_.empty()) throw InputError(label + " holds no token");
}

std::optional<std::string> Tokens::owner_of(std::string_view token) const {
  // Digests have one length, so not even a token's length shows.
  const Digest digest = digest_of(token);
  std::optional<std::string> owner;
  for (const Holder& holder : holders_) {
    if (CRYPTO_memcmp(holder.digest.data(), digest.data(), digest.size()) == 0) owner = holder.name;
  }
  return owner;
}

Tokens::Digest Tokens::digest_of(std::string_view token) {
  Digest digest = {};
  if (SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data()) ==
      nullptr) {
    throw std::runtime_error("OpenSSL cannot compute SHA-256");
  }
  return digest;
}

}  // namespace plmr::server
