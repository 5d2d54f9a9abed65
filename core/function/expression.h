#pragma once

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

  struct Program;
  const Program& program() const { return *program_; }

 private:
  std::shared_ptr<const Program> program_;
};

}  // namespace plmr
