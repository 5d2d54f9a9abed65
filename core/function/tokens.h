#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "core/function/program.h"

namespace plmr {

// A word of an expression.
struct Token {
  enum class Kind { kOperand, kFunction, kSymbol, kEnd };
  Kind kind = Kind::kEnd;
  Step step = {};   // of an operand or a function
  char symbol = 0;  // one of + - * / ^ ( ) ,
  std::string_view word = {};
  std::size_t position = 0;  // in characters, from one
};

// The last token is of kind kEnd. Throws InputError.
std::vector<Token> split_tokens(std::string_view text, const Symbols& symbols);

// Throws InputError unless a parameter or a table may have this name.
void check_new_name(std::string_view name);

std::string_view function_name(Operation operation);

// Throws InputError: `fault`, the token's place in `text`, then `advice` if there is any.
[[noreturn]] void reject_token(std::string_view text, const Token& token, const std::string& fault,
                               const std::string& advice = "");

// The text in quotes, fit for a message: shortened, and without control or broken characters.
std::string quoted_text(std::string_view text);

}  // namespace plmr
