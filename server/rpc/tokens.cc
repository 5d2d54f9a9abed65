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

User::Digest digest_of(std::string_view token) {
  User::Digest digest = {};
  if (SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data()) ==
      nullptr) {
    throw std::runtime_error("OpenSSL cannot compute SHA-256");
  }
  return digest;
}

}  // namespace

Tokens::Tokens(std::istream& lines, const std::string& label) {
  std::string line;
  for (int number = 1; std::getline(lines, line); ++number) {
    if (line.starts_with(kByteOrderMark)) line.erase(0, kByteOrderMark.size());
    std::istringstream stream(line);
    std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
    if (words.empty() || words.front().starts_with('#')) continue;

    const std::string place = label + ":" + std::to_string(number) + ": ";
    const bool administrator = words.size() == 3 && words.back() == "administrator";
    if (administrator) words.pop_back();
    if (words.size() > 2 || words.back() == "administrator") {
      throw InputError(place + "expected NAME TOKEN, NAME TOKEN administrator, or a token alone");
    }
    const std::string& token = words.back();
    if (!std::ranges::all_of(token, [](char letter) { return letter > ' ' && letter <= '~'; })) {
      throw InputError(place + "a token must be printable ASCII");
    }
    const User::Digest digest = digest_of(token);
    const std::string name =
        words.size() == 2
            ? words.front()
            : "token-" + hexadecimal(std::string(digest.begin(), digest.begin() + kNamingBytes));
    for (const User& user : users_) {
      if (user.token == digest) throw InputError(place + "this token is listed twice");
      if (user.name == name) throw InputError(place + "this name is listed twice");
    }
    users_.push_back({name, administrator, digest});
  }
  if (users_.empty()) throw InputError(label + " holds no token");
}

std::optional<User> Tokens::user_of(std::string_view token) const {
  // Digests have one length, so not even a token's length shows.
  const User::Digest digest = digest_of(token);
  std::optional<User> found;
  for (const User& user : users_) {
    if (CRYPTO_memcmp(user.token.data(), digest.data(), digest.size()) == 0) found = user;
  }
  return found;
}

bool Tokens::knows(const User& user) const {
  return std::ranges::any_of(users_, [&](const User& known) {
    return known.name == user.name && known.token == user.token;
  });
}

}  // namespace plmr::server
