#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace plmr {

struct ValueAndSlope {
  double value = 0;
  double slope = 0;
};

// A real function of lambda, parsed from text. Immutable, cheap to copy, safe on many threads.
class Expression {
 public:
  // Throws InputError, naming the offending word and its position.
  explicit Expression(std::string_view text);

  const std::string& text() const;

  // The value and the exact derivative; not finite where the function is undefined.
  ValueAndSlope evaluate(double lambda) const;

  // Equal for functions that compute the same way, on every machine. The text alone does not say
  // what a table holds.
  std::uint64_t fingerprint() const;

  struct Program;
  explicit Expression(Program program);
  const Program& program() const { return *program_; }

 private:
  std::shared_ptr<const Program> program_;
};

}  // namespace plmr
