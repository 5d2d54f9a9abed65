#pragma once

#include <array>
#include <istream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace plmr::server {

// Bearer tokens, and the owner that each stands for.
class Tokens {
 public:
  // Each line is "NAME TOKEN", or a token alone; '#' begins a comment line. A name keeps its
  // problems and jobs when its token is replaced. Throws InputError, naming `label` and the line.
  Tokens(std::istream& lines, const std::string& label);

  // Takes a time that does not depend on how nearly the token matches one.
  std::optional<std::string> owner_of(std::string_view token) const;

 private:
  using Digest = std::array<unsigned char, 32>;
  struct Holder {
    std::string name;
    Digest digest;
  };

  static Digest digest_of(std::string_view token);

  std::vector<Holder> holders_;
};

}  // namespace plmr::server
