#pragma once

#include <array>
#include <istream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace plmr::server {

// Who makes a call.
struct User {
  using Digest = std::array<unsigned char, 32>;

  std::string name = {};  // owns what the user makes; empty on a server without tokens
  bool administrator = false;
  Digest token = {};
};

// Bearer tokens, and the user that each stands for.
class Tokens {
 public:
  // Each line is "NAME TOKEN", "NAME TOKEN administrator" or a token alone; '#' begins a comment
  // line. A name keeps its problems and jobs when its token is replaced. Throws InputError, naming
  // `label` and the line.
  Tokens(std::istream& lines, const std::string& label);

  // Takes a time that does not depend on how nearly the token matches one.
  std::optional<User> user_of(std::string_view token) const;

  // With the same name and token.
  bool knows(const User& user) const;

 private:
  std::vector<User> users_;
};

}  // namespace plmr::server
